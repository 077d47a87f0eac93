"""From the lake to hourly readings, a day at a time, recomputing only the days whose inputs changed."""

from collections.abc import Callable
from datetime import timedelta

from ingestion.engine import connect
from ingestion.lake.snapshot import Lake
from ingestion.readings.audit import audit
from ingestion.readings.cache import Cache, Entry
from ingestion.readings.day import compute, reusable
from ingestion.readings.duplicates import find_duplicates
from ingestion.readings.inputs import Planner
from meterhouse.paths import Paths
from meterhouse.readings import ReadingDay, ReadingRequest, Readings


def refresh(
    paths: Paths, request: ReadingRequest, duplicate_window_days: int, progress: Callable[[str], None]
) -> Readings:
    lake = Lake.open(paths.lake)
    lake.check_presence()
    cache = Cache(paths.readings / "days")
    days, recomputed = [], []
    with connect(paths.readings) as db:
        duplicates = find_duplicates(db, lake, Cache(paths.readings / "duplicates"), duplicate_window_days, progress)
        planner = Planner(lake, request, duplicates)
        levels: Entry | None = None
        series: Entry | None = None
        day = planner.next_day(after=None)
        while day is not None and planner.has_begun(day):
            inputs = planner.inputs(day, levels, series)
            entry = reusable(db, cache, inputs)
            if entry is None:
                progress(f"Computing the readings of {day}")
                entry = compute(db, lake, cache, inputs)
                recomputed.append(day)
            if entry.facts["rows"]:
                days.append(ReadingDay(day, entry.facts["fingerprint"], (entry.file("readings"),)))
            levels = entry if entry.facts["held_definitions"] else None
            series = entry if inputs.has_samples else series
            day = day + timedelta(days=1) if levels else planner.next_day(after=day)
        return Readings(tuple(days), tuple(recomputed), audit(db, lake, duplicates))
