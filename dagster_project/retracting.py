"""The job that takes landed usage back. The next close bills the difference."""

from datetime import date

import dagster as dg
from pydantic import Field

from dagster_project.session import Session
from ingestion.retraction import Selection, retract
from meterhouse.errors import MeterhouseError
from meterhouse.ledger.continuity import remember_head
from meterhouse.ledger.database import new_entry, writing


class RetractOptions(dg.Config):
    source: str = Field(description="The source whose records are wrong.")
    batch: int | None = Field(default=None, description="Only this batch, from marts.fct_ingestion_batches.")
    first_day: str | None = Field(default=None, description="Only from this UTC day.")
    last_day: str | None = Field(default=None, description="Up to and including this one. Default: the first.")
    replace: bool = Field(default=False, description="Read the records again, with today's settings.")

    def selection(self) -> Selection:
        if self.first_day is None:
            if self.batch is None or self.last_day:
                raise MeterhouseError("name what to retract with --batch, --day or both")
            return Selection(self.source, self.batch)
        try:
            first, last = (date.fromisoformat(day) for day in (self.first_day, self.last_day or self.first_day))
        except ValueError as error:
            raise MeterhouseError(f"--day and --through take a date such as 2025-04-01: {error}") from None
        return Selection(self.source, self.batch, (first, last))


@dg.op(description="Withdraws records from the lake, keeping their history, and logs who did it and why.")
def retract_records(config: RetractOptions, session: dg.ResourceParam[Session]) -> None:
    selection, act = config.selection(), session.act
    if not act.reason:
        raise MeterhouseError("give a reason; it goes to the audit log")
    source = session.workspace.settings.source(config.source) if config.replace else None
    deadlines = session.frozen.deadlines
    done = retract(session.paths, selection, source, act.as_of, deadlines, session.report.progress)
    summary = f"{selection}: {done.withdrawn:,} records withdrawn" + (f", {done.landed:,} landed" if source else "")
    with writing(session.ledger) as connection:
        new_entry(connection, act, "replace" if source else "retract", summary)
    remember_head(session.paths, session.ledger)
    session.report.notes.append(summary)


@dg.job(name="retract", description="Takes back a wrong batch or day, or replaces it.")
def retract_job() -> None:
    retract_records()
