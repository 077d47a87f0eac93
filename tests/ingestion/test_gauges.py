"""Random gauges against a model that looks up the level at every quarter of an hour."""

import json
import random
from collections import Counter
from datetime import datetime, timedelta
from decimal import Decimal

import pytest

from tests.ingestion.workspace import event, meter

START, STEP, STEPS = datetime(2025, 1, 10), timedelta(minutes=15), 4 * 24 * 3


def level_at(readings, instant, hold, tier=None):
    last = {resource: (at, value, kind) for at, resource, value, kind in readings if at <= instant}
    return sum(value for at, value, kind in last.values() if instant < at + hold and tier in (None, kind))


def slot_of(instant):
    return instant.replace(minute=30 if instant.hour == 18 and instant.minute >= 30 else 0)


@pytest.mark.parametrize("seed", range(5))
def test_gauge_readings_agree_with_the_level_at_every_instant(events, seed):
    chance = random.Random(seed)
    hold = chance.choice([3, 8, 96, 150]) * STEP
    instants = [START + step * STEP for step in range(STEPS - chance.randrange(40))]
    moments = [*chance.sample(instants, 15), START + timedelta(days=1)]
    readings = [
        (chance.choice(moments), chance.choice("xyz"), Decimal(chance.randrange(10**9)) / 10**6, chance.choice("ab"))
        for _ in range(30)
    ]
    lines = [
        event(number, str(value), str(at), resource_id=resource, tier=tier)
        for number, (at, resource, value, tier) in enumerate(readings)
    ]
    events.write("a.jsonl", *lines)
    events.land()
    readings.sort(key=lambda reading: reading[0])
    gauge = {"is_gauge": True, "hold_seconds": int(hold.total_seconds())}
    average, peak, latest = (meter(aggregation, **gauge) for aggregation in ("time_weighted", "max", "latest"))
    by_tier = meter("max", dimensions=("tier",), **gauge)
    as_of = str(instants[-1] + STEP)
    rows = events.rows(average, peak, latest, by_tier, as_of=as_of, timezones=frozenset(["Asia/Kolkata"]))

    def by_slot(definition):
        found = [row for row in rows if row["definition_id"] == definition.id and row["quantity"]]
        assert len({row["slot_at"] for row in found}) == len(found)
        return {row["slot_at"]: row["quantity"] for row in found}

    levels = {instant: level_at(readings, instant, hold) for instant in instants}
    level_seconds, peaks, last = Counter(), {}, {}
    for instant, level in levels.items():
        level_seconds[slot_of(instant)] += level * STEP.seconds
    for at, *_ in readings:
        peaks[slot_of(at)], last[slot_of(at)] = max(peaks.get(slot_of(at), 0), levels[at]), levels[at]
    assert by_slot(average) == +level_seconds
    assert by_slot(peak) == {slot: levels[slot] for slot in level_seconds if levels[slot]} | peaks
    assert by_slot(latest) == last

    for instant in instants:
        in_slot = [
            r for r in rows if r["definition_id"] == by_tier.id and slot_of(instant) <= r["observed_at"] <= instant
        ]
        held = {json.loads(row["dimensions"])["tier"]: row["quantity"] for row in in_slot}
        assert [held.get(tier, 0) for tier in "ab"] == [level_at(readings, instant, hold, tier) for tier in "ab"]
