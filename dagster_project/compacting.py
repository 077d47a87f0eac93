"""The job that keeps the lake small."""

from datetime import UTC, datetime

import dagster as dg

from dagster_project.session import Session
from ingestion.readings.meters import longest_hold
from ingestion.upkeep import clear_inbox, compact
from meterhouse.ledger.continuity import remember_head
from meterhouse.ledger.database import new_entry, writing
from meterhouse.warehouse.builds import first_day_needed


@dg.op(description="Merges the lake's small files, and removes raw records that are past `lake.retention`.")
def compact_lake(session: dg.ResourceParam[Session]) -> None:
    settings, needed_from = session.workspace.settings, None
    if settings.lake.retention is not None:
        now = min(session.act.as_of, datetime.now(UTC))
        with session.warehouse() as warehouse:
            first = first_day_needed(warehouse, now) - longest_hold(session.request.current)
        needed_from = min(first, (now - settings.lake.retention).date())
    done = compact(
        session.paths,
        session.request,
        settings.duplicate_window_days,
        needed_from,
        session.report.progress,
        session.workers,
    )
    notes = session.report.notes
    notes.append(
        f"Merged {done.merged_from:,} small files into {done.merged_into:,}."
        if done.merged_into
        else "Nothing to merge."
    )
    if done.settled_before:
        summary = f"days before {done.settled_before} are settled, and {done.expired_records:,} raw records expired"
        with writing(session.ledger) as connection:
            new_entry(connection, session.act, "expire", summary)
        remember_head(session.paths, session.ledger)
        notes.append(f"{summary.capitalize()}.")
    if cleared := clear_inbox(session.paths, datetime.now(UTC)):
        notes.append(f"Deleted {cleared:,} files of posted events, which are in the lake.")
    if done.swept.files:
        notes.append(f"Deleted {done.swept.files:,} files ({done.swept.size / 1e6:,.1f} MB) that nothing needs.")


@dg.job(name="compact", description="Merges small files, and applies the lake's retention.")
def compact_job() -> None:
    compact_lake()
