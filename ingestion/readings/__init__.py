"""From the lake to hourly readings, a day at a time, recomputing only the days whose inputs changed."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta

from ingestion.engine import Connection, connect
from ingestion.lake.snapshot import Lake
from ingestion.readings.audit import audit
from ingestion.readings.cache import Cache, Entry
from ingestion.readings.day import compute, reusable
from ingestion.readings.duplicates import find_duplicates
from ingestion.readings.inputs import DayInputs, Planner
from meterhouse.paths import Paths
from meterhouse.readings import ReadingDay, ReadingRequest, Readings


def refresh(
    paths: Paths,
    request: ReadingRequest,
    duplicate_window_days: int,
    progress: Callable[[str], None],
    lake: Lake | None = None,
) -> Readings:
    lake = lake or Lake.open(paths.lake)
    lake.check_presence()
    days, recomputed = [], []
    with connect(paths.readings) as db:
        duplicates = find_duplicates(db, lake, Cache(paths.readings / "duplicates"), duplicate_window_days, progress)
        planner = Planner(lake, request, duplicates)
        for inputs, entry, is_new in walk(db, lake, Cache(paths.readings / "days"), planner, progress):
            if is_new:
                recomputed.append(inputs.day)
            if entry.facts["rows"]:
                days.append(ReadingDay(inputs.day, entry.facts["fingerprint"], (entry.file("readings"),)))
        return Readings(tuple(days), tuple(recomputed), audit(db, lake, duplicates))


def walk(
    db: Connection,
    lake: Lake,
    cache: Cache,
    planner: Planner,
    progress: Callable[[str], None],
    first: date | None = None,
) -> Iterator[tuple[DayInputs, Entry, bool]]:
    """Each day in turn, and whether it had to be computed. If so, its views are still there when it is yielded."""
    levels: Entry | None = None
    series: Entry | None = None
    day = planner.next_day(after=first and first - timedelta(days=1))
    while day is not None and planner.has_begun(day):
        inputs = planner.inputs(day, levels, series)
        if not (cached := reusable(db, cache, inputs)):
            progress(f"Computing the readings of {day}")
        entry = cached or compute(db, lake, cache, inputs)
        yield inputs, entry, not cached
        levels = entry if entry.facts["held_definitions"] else None
        series = entry if inputs.has_samples else series
        day = day + timedelta(days=1) if levels else planner.next_day(after=day)
