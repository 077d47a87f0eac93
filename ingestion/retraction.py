"""Takes landed records back, and reads them again if asked. They stay in the lake, marked as withdrawn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime

import pyarrow as pa

from ingestion.engine import connect, sql
from ingestion.lake.batch import Batch
from ingestion.lake.log import RETRACTED, Part
from ingestion.lake.snapshot import Lake
from ingestion.landing import settings_id
from ingestion.sources import READERS
from ingestion.sources.pull import Pull
from meterhouse.clock import naive
from meterhouse.errors import MeterhouseError, suggestion
from meterhouse.paths import Paths
from meterhouse.readings import Deadline
from meterhouse.settings.sources import Source


@dataclass(frozen=True)
class Selection:
    """A source's records: those of one batch, those of some UTC days (both included), or those in both."""

    source: str
    batch: int | None = None
    days: tuple[date, date] | None = None

    def __str__(self) -> str:
        days = " to ".join(dict.fromkeys(map(str, self.days or ())))
        return ", ".join(filter(None, [self.source, f"batch {self.batch}" if self.batch else None, days]))


@dataclass(frozen=True)
class Retraction:
    withdrawn: int
    landed: int


def retract(
    paths: Paths,
    selection: Selection,
    replace_from: Source | None,
    as_of: datetime,
    deadlines: Sequence[Deadline],
    progress: Callable[[str], None],
) -> Retraction:
    """One batch holds the withdrawal and the replacement, so a replacement that fails leaves everything as it was."""
    lake = Lake.open(paths)
    own = [commit for commit in lake.commits if lake.name_of(commit) == selection.source]
    if not own:
        known = {lake.name_of(commit) for commit in lake.commits}
        raise MeterhouseError(f"nothing has landed from '{selection.source}'{suggestion(selection.source, known)}")

    with connect(paths.state) as db, lake.store.staging() as staging:
        settings = settings_id(selection.source, replace_from) if replace_from else own[-1].settings_id
        batch = Batch(db, lake, staging, selection.source, settings, as_of)
        _select(batch, selection)
        _check_deadlines(batch, selection, deadlines)
        ids = db.sql("select record_id from selected").to_arrow_table()["record_id"].to_pylist()
        batch.withdraw(ids, "replaced" if replace_from else RETRACTED)
        if replace_from:
            _read_again(Pull(paths.root, batch, as_of, _days(batch, selection), progress), selection, replace_from)
        batch.commit()
    return Retraction(len(ids), batch.count("records") + batch.count("rejects"))


def _select(batch: Batch, selection: Selection) -> None:
    first_day, last_day = selection.days or (None, None)
    query = sql("lake/selected", records=batch.live("records"), rejects=batch.live("rejects"))
    batch.db.execute(query, {"batch": selection.batch, "first_day": first_day, "last_day": last_day})
    settled = batch.lake.settled_before
    commits = (c for c in batch.lake.commits if c.first_name == batch.first_name and selection.batch in (None, c.batch))
    days = {part.day for commit in commits for part in commit.parts if part.kind == "records" and part.day}
    if any(day < settled and (first_day or day) <= day <= (last_day or day) for day in days):
        raise MeterhouseError(f"{selection}: days before {settled} are past the lake's retention; choose later ones")
    if not batch.db.execute("from selected limit 1").fetchall():
        raise MeterhouseError(f"{selection}: no records; marts.fct_ingestion_batches lists what has landed")


def _check_deadlines(batch: Batch, selection: Selection, deadlines: Sequence[Deadline]) -> None:
    """A period that can no longer be adjusted would lose these records, and refuse their replacements as too late."""
    if not deadlines:
        return
    rows = [{"tenant_id": d.tenant_id, "starts_at": naive(d.starts_at), "ends_at": naive(d.ends_at)} for d in deadlines]
    batch.db.register("expired", pa.Table.from_pylist(rows))
    within = "selected.tenant_id = expired.tenant_id and occurred_at >= starts_at and occurred_at < ends_at"
    query = f"select selected.tenant_id, occurred_at::date from selected join expired on {within} where not is_reject"
    for tenant, day in batch.db.execute(f"{query} limit 1").fetchall():
        fix = "choose later days, or correct its invoice with `credit`"
        raise MeterhouseError(f"{selection}: the period of '{tenant}' that holds {day} is past adjusting; {fix}")


def _days(batch: Batch, selection: Selection) -> tuple[date, date]:
    [(first, last)] = batch.db.execute("select min(occurred_at)::date, max(occurred_at)::date from selected").fetchall()
    return selection.days or (first or date.min, last or date.min)


def _read_again(pull: Pull, selection: Selection, source: Source) -> None:
    db = pull.batch.db
    lineages = db.execute("select distinct lineage from selected where lineage is not null").fetchall()
    pull.reread.update(lineage for (lineage,) in lineages)
    READERS[source.type](pull, source)
    if pull.gaps:
        raise MeterhouseError("\n  ".join([f"{selection}: nothing was replaced", *pull.gaps]))

    # What is beyond a server's retention, or in a file that is gone, must not be replaced by nothing.
    def is_new(part: Part) -> bool:
        return part.batch == pull.batch.number

    records, rejects = pull.batch.live("records", is_new), pull.batch.live("rejects", is_new)
    skipped = pull.batch.live("skipped", is_new)
    for (lost,) in db.execute(sql("lake/not_replaced", records=records, rejects=rejects, skipped=skipped)).fetchall():
        fix = "to take it back all the same, leave out --replace"
        raise MeterhouseError(f"{selection}: nothing was replaced, since {lost} can no longer be read; {fix}")
