"""Goes through a shard's days in order. A day waits for the one before only if that can carry something into it."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from datetime import date, timedelta

from ingestion.lake.snapshot import Lake
from ingestion.readings.cache import Cache, Entry
from ingestion.readings.day import compute, reusable
from ingestion.readings.inputs import DayInputs, Planner
from ingestion.readings.meters import is_level
from ingestion.readings.settled import carried_levels, carried_series
from ingestion.tasks import Tasks
from meterhouse.workers import HERE

Step = tuple[DayInputs, Future[Entry], bool]
_DAY = timedelta(days=1)


def walk(
    tasks: Tasks, lake: Lake, cache: Cache, planner: Planner, progress: Callable[[str], None], first: date = date.min
) -> Iterator[Step]:
    """Each day, and whether it had to be computed. If it was, here, its views are still there when it is yielded."""

    def step(inputs: DayInputs) -> Step:
        if cached := reusable(cache, inputs):
            return inputs, HERE.submit(lambda: cached), False
        progress(f"Computing the readings of {inputs.day}")
        return inputs, tasks.start(compute, tasks.view(lake, inputs.parts + inputs.holdings), cache, inputs), True

    yield from (step(inputs) for inputs in planner.latecomers() if inputs.day >= first)
    levels, series = (carried_levels(lake), carried_series(lake)) if first <= lake.settled_before else ((), ())
    day = lake.settled_before if levels else planner.first_day(max(first, lake.settled_before))
    while day is not None and planner.has_begun(day):
        inputs, entry, _ = taken = step(planner.inputs(day, levels, series))
        yield taken
        is_held = any(map(is_level, inputs.definitions)) and entry.result().facts["held_definitions"]
        levels = (entry.result(),) if is_held else ()
        series = (entry.result(),) if inputs.has_samples else series
        day = day + _DAY if levels else planner.first_day(day + _DAY)
