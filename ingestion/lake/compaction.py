"""Merges the small files that hourly runs leave, and deletes those that nothing needs any more."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from ingestion.engine import Connection
from ingestion.lake.log import File, Kind, Merged, Part
from ingestion.lake.snapshot import Lake
from ingestion.lake.writing import ROW_GROUP, parquet_writer
from ingestion.tasks import Tasks
from meterhouse.errors import MeterhouseError

SMALL_BYTES = 16 << 20
# Time for whoever opened the lake before, such as `verify` or a backup, to finish.
GRACE = timedelta(days=1)
_FULL_BYTES = 128 << 20
# A withdrawal's id does not tell which batch wrote it, so those stay apart.
_KINDS: tuple[Kind, ...] = ("records", "holdings", "rejects", "skipped")


@dataclass(frozen=True)
class Swept:
    files: int
    size: int


def merge_small_files(tasks: Tasks, lake: Lake, today: date, progress: Callable[[str], None]) -> tuple[Merged, ...]:
    """The merged files are in the store, and count once an entry of the upkeep log names them."""
    started = []
    for parts in _groups(lake, today):
        progress(f"Merging the {parts[0].kind} of {parts[0].day or 'all days'}")
        started.append(tasks.start(_merge, lake.excerpt(parts), parts))
    return tuple(task.result() for task in started)


def _groups(lake: Lake, today: date) -> Iterator[list[Part]]:
    alike: dict[object, dict[File, list[Part]]] = defaultdict(lambda: defaultdict(list))
    for part in (part for kind in _KINDS for part in lake.parts(kind)):
        # On a settled day, records that came late would keep those that are to expire.
        is_due = part.day is None or lake.settled_before <= part.day < today
        if is_due and (file := lake.home(part)).size < SMALL_BYTES:
            alike[part.kind, part.day, part.shard, lake.commit(part.batch).first_name][file].append(part)
    for files in alike.values():
        bins, size = [list[File]()], 0
        for file in files:
            if size >= _FULL_BYTES:
                bins, size = [*bins, []], 0
            bins[-1].append(file)
            size += file.size
        yield from ([part for file in some for part in files[file]] for some in bins if len(some) > 1)


def _merge(db: Connection, lake: Lake, parts: Sequence[Part]) -> Merged:
    merged, count = write_merged(db, lake, lake.stored(parts[0].kind, parts), parts[0], [part.key for part in parts])
    if count != (expected := sum(part.rows for part in parts)):
        where = lake.store.name(parts[0].key)
        raise MeterhouseError(f"{where} and its neighbours hold {count:,} rows, but the log says {expected:,}")
    return merged


def write_merged(db: Connection, lake: Lake, rows: str, first: Part, keys: Sequence[str]) -> tuple[Merged, int]:
    """Stores a file beside `first`, to hold the parts with these keys. Also returns its number of rows."""
    with lake.store.staging() as staging:
        file = staging / "merged.parquet"
        reader, count = db.sql(f"from {rows} order by record_id").to_arrow_reader(ROW_GROUP), 0
        with parquet_writer(file, reader.schema) as writer:
            for batch in reader:
                writer.write_batch(batch)
                count += len(batch)
        key = f"{first.key.rpartition('/')[0]}/{first.batch:08}-{staging.name}-merged.parquet"
        merged = Merged.of(file, key, parts=tuple(keys))
        lake.store.put({key: file})
    return merged, count


def sweep(lake: Lake, now: datetime | None) -> Swept:
    """Deletes files that have been needless for the time of grace: merged, expired, or left by a killed run.

    Without `now` there is no grace.
    """
    before = now - GRACE if now else datetime.max.replace(tzinfo=UTC)
    lake.check_presence()
    first_recent = next((n for n, entry in enumerate(lake.upkeep) if entry.done_at > before), len(lake.upkeep))
    states = (Lake(lake.store, lake.commits, lake.upkeep[:n]) for n in range(first_recent, len(lake.upkeep) + 1))
    needed = {file.key for state in states for file in state.needed_files()}
    needless = {
        key: found.size
        for folder in (*_KINDS, "withdrawals", "settled")
        for key, found in lake.store.listing(folder).items()
        if key not in needed and found.written_at <= before and _is_ours(key, len(lake.commits))
    }
    lake.store.remove(needless)
    return Swept(len(needless), sum(needless.values()))


def _is_ours(key: str, last_batch: int) -> bool:
    """A part of a later batch than the log has may be one whose commit is yet to be restored."""
    batch = key.rpartition("/")[2].partition("-")[0]
    return key.endswith(".parquet") and (key.startswith("settled/") or (batch.isdecimal() and int(batch) <= last_batch))
