"""The job that reads rejects again."""

import dagster as dg
from pydantic import Field

from dagster_project.session import Session
from ingestion.landing import replay
from meterhouse.errors import MeterhouseError


class ReplayOptions(dg.Config):
    source: str | None = Field(default=None, description="Default: every source of files.")


@dg.op(description="Reads the rejects again under today's settings, and accepts those that now pass.")
def replay_rejects(config: ReplayOptions, session: dg.ResourceParam[Session]) -> None:
    gaps: list[str] = []
    of_files = [name for name, source in session.workspace.settings.sources.items() if source.type == "files"]
    for name in [config.source] if config.source else of_files:
        landing = replay(
            session.paths, name, session.workspace.settings.source(name), session.act.as_of, session.report.progress
        )
        session.report.notes.append(f"{name}: {landing.received - landing.rejected:,} of its rejects accepted")
        session.report.warnings.extend(landing.warnings)
        gaps.extend(landing.gaps)
    if gaps:
        raise MeterhouseError("\n".join(gaps))


@dg.job(name="replay", description="Reads the rejects again, after a fix.")
def replay_job() -> None:
    replay_rejects()
