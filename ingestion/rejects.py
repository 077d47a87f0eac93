"""The records that were set aside, and why."""

from dataclasses import dataclass

from ingestion.engine import connect
from ingestion.lake.snapshot import Lake
from meterhouse.paths import Paths


@dataclass(frozen=True)
class Reject:
    source: str
    origin: str
    """A file, relative to the workspace, or a series."""
    line: int | None
    reason: str
    raw: str
    """The line as it arrived, unless it may hold an API key."""


def rejected_records(paths: Paths, source: str | None, limit: int) -> list[Reject]:
    """The rejects that still count, of one source or of all, in the order in which they landed."""
    lake = Lake.open(paths)
    names = {commit.batch: lake.name_of(commit) for commit in lake.commits}
    parts = [part for part in lake.parts("rejects") if source in (None, names[part.batch])]
    if not parts:
        return []
    with connect(paths.state) as db:
        rejects = lake.live("rejects", parts)
        shown = "if(is_withheld(raw), '(withheld: the line may hold an API key)', raw)"
        query = f"select batch_of(record_id), origin, line, reason, {shown} from {rejects} order by record_id limit ?"
        return [Reject(names[batch], *rest) for batch, *rest in db.execute(query, [limit]).fetchall()]
