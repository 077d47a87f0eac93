"""Compacts the lake, and lets raw records go once nothing can need them."""

import shutil
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from ingestion.lake.compaction import Swept, merge_small_files, sweep
from ingestion.lake.log import File, SettledDay, Settlement, Upkeep, append
from ingestion.lake.shards import Shard
from ingestion.lake.snapshot import Lake
from ingestion.readings import compute_days
from ingestion.readings.cache import Entry, forget
from ingestion.sources.files.checkpoint import Checkpoint
from ingestion.sources.files.stored import LocalFile
from ingestion.tasks import Tasks, open_tasks
from meterhouse.paths import Paths
from meterhouse.readings import ReadingRequest
from meterhouse.settings.model import INBOX_SOURCE
from meterhouse.storage import open_store
from meterhouse.storage.store import Store
from meterhouse.workers import HERE, Workers

_APPENDING = timedelta(hours=2)


@dataclass(frozen=True)
class Compaction:
    merged_from: int
    merged_into: int
    expired_records: int
    settled_before: date | None
    swept: Swept


def compact(
    paths: Paths,
    request: ReadingRequest,
    window_days: int,
    needed_from: date | None,
    progress: Callable[[str], None],
    workers: Workers = HERE,
    now: datetime | None = None,
) -> Compaction:
    """Days before `needed_from` are settled. Their records stay for as long as a later day's duplicates need them."""
    lake, now = Lake.open(paths), now or datetime.now(UTC)
    lake.check_presence()
    lake.store.clear_staging()
    with open_tasks(paths.state, workers) as tasks, lake.store.staging() as staging:
        settlement, expired = None, []
        if needed_from and needed_from > lake.settled_before:
            # The records that it settles are compared with those of the days around them.
            settlement = _settle(tasks, paths, lake, request, window_days, needed_from, progress)
            line = needed_from - timedelta(days=window_days)
            covered = [*lake.settlements, settlement]
            expired = [
                part
                for part in lake.parts("records")
                if part.day and part.day < line and part.batch <= next(s.batch for s in covered if part.day < s.before)
            ]
        entry = Upkeep(done_at=now, settlement=settlement, expired=tuple(part.key for part in expired))
        after = Lake(lake.store, lake.commits, (*lake.upkeep, entry), lake.shards)
        merged = merge_small_files(tasks, after, request.as_of.date(), progress)
        if merged or settlement:
            append(lake.store, len(after.upkeep), entry.model_copy(update={"merged": merged}), staging)
    members = {key for file in merged for key in file.parts}
    sources = {lake.home(part).key for commit in lake.commits for part in commit.parts if part.key in members}
    records, swept = sum(part.rows for part in expired), sweep(Lake.open(paths), now)
    cache, first_day = open_store(paths.stored("readings")), str(after.settled_before)
    forget(cache, lambda shard, day: not shard.endswith(f"-of-{after.shards}") or day < first_day)
    return Compaction(len(sources), len(merged), records, settlement.before if settlement else None, swept)


def clear_inbox(paths: Paths, now: datetime) -> int:
    """Deletes the files of posted events that are wholly in the lake, and that no server appends to any more."""
    checkpoint, before = Checkpoint(Lake.open(paths).checkpoint(INBOX_SOURCE)), (now - _APPENDING).timestamp()
    landed = [
        file
        for file in paths.inbox.glob("*.jsonl")
        if file.stat().st_mtime < before
        and checkpoint.is_unchanged(file.relative_to(paths.root).as_posix(), LocalFile(file).signature())
    ]
    for file in landed:
        file.unlink()
    return len(landed)


def _settle(
    tasks: Tasks,
    paths: Paths,
    lake: Lake,
    request: ReadingRequest,
    window_days: int,
    before: date,
    progress: Callable[[str], None],
) -> Settlement:
    started, duplicates = [], Counter[int]()
    for own in compute_days(tasks, paths, lake, request, window_days, progress):
        for day, entry in own.days.items():
            if lake.settled_before <= day < before:
                started.append(tasks.workers.submit(_keep, lake.store, day, own.shard, entry))
        for day, entry in own.duplicates.items():
            duplicates.update(dict(entry.facts["counts"]) if day < before else {})
    days = tuple(day.result() for day in started)
    return Settlement(before=before, batch=len(lake.commits), days=days, duplicates=duplicates)


def _keep(store: Store, day: date, shard: Shard, entry: Entry) -> SettledDay:
    with store.staging() as staging:
        copies = {}
        for name in ["readings", *(carried for carried in ("levels", "series") if carried in entry.facts)]:
            key = f"settled/day={day}/{shard}-{staging.name}/{name}.parquet"
            copies[key] = shutil.copyfile(entry.file(name).path, staging / name)
        files = tuple(File.of(copy, key) for key, copy in copies.items())
        store.put(copies)
    return SettledDay(day=day, shard=shard, facts=entry.facts, files=files)
