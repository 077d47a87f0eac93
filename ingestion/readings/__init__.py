"""From the lake to readings, by day and shard, recomputing only those whose inputs changed."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from ingestion.lake.shards import Shard, shards
from ingestion.lake.snapshot import Lake
from ingestion.readings.audit import audit
from ingestion.readings.cache import Cache, Entry
from ingestion.readings.duplicates import find_duplicates
from ingestion.readings.inputs import Planner
from ingestion.readings.settled import settled_days
from ingestion.readings.spans import join_hours
from ingestion.readings.walking import walk
from ingestion.tasks import Tasks, open_tasks
from meterhouse.paths import Paths
from meterhouse.readings import ReadingDay, ReadingRequest, Readings
from meterhouse.storage import open_store
from meterhouse.workers import HERE, Workers


@dataclass(frozen=True)
class ShardDays:
    shard: Shard
    days: dict[date, Entry]
    recomputed: list[date]
    duplicates: dict[date, Entry]


def refresh(
    paths: Paths,
    request: ReadingRequest,
    duplicate_window_days: int,
    progress: Callable[[str], None],
    lake: Lake | None = None,
    workers: Workers = HERE,
) -> Readings:
    lake = lake or Lake.open(paths)
    with open_tasks(paths.readings, workers) as tasks:
        found = compute_days(tasks, paths, lake, request, duplicate_window_days, progress)
        pieces = [(day, own.shard, entry) for own in found for day, entry in own.days.items()]
        settled = [piece for piece in settled_days(lake) if piece[0] <= request.as_of.date()]
        filled = sorted((piece for piece in settled + pieces if piece[2].facts["rows"]), key=lambda piece: piece[:2])
        hours = tuple(ReadingDay(day, entry.facts["fingerprint"], entry.file("readings")) for day, _, entry in filled)
        spans = join_hours(tasks, open_store(paths.stored("readings")), lake, filled, request)
        repeated: Counter[int] = Counter()
        for entry in (entry for own in found for entry in own.duplicates.values()):
            repeated.update(dict(entry.facts["counts"]))
        recomputed = sorted({day for own in found for day in own.recomputed})
        return Readings(hours, spans, tuple(recomputed), audit(tasks.db, lake, repeated))


def compute_days(
    tasks: Tasks, paths: Paths, lake: Lake, request: ReadingRequest, window_days: int, progress: Callable[[str], None]
) -> list[ShardDays]:
    store = open_store(paths.stored("readings"))
    lake.check_presence()
    store.clear_staging()

    def plan(shard: Shard) -> ShardDays:
        own = lake.within(shard)
        duplicates = find_duplicates(tasks, own, Cache(store, "duplicates", shard), window_days, progress)
        steps = list(walk(tasks, own, Cache(store, "days", shard), Planner(own, request, duplicates), progress))
        days = {inputs.day: entry.result() for inputs, entry, _ in steps}
        return ShardDays(shard, days, [inputs.day for inputs, _, is_new in steps if is_new], duplicates)

    return tasks.lead(plan, shards(lake.shards))
