"""Which records repeat an event that landed earlier. This follows from the lake alone, and is never stored in it."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date, timedelta

from ingestion.engine import Connection, sql
from ingestion.lake.log import Part
from ingestion.lake.snapshot import Lake
from ingestion.readings.cache import Cache, Entry, fingerprint
from meterhouse.quoting import literal


def find_duplicates(
    db: Connection, lake: Lake, cache: Cache, window_days: int, progress: Callable[[str], None]
) -> dict[date, Entry]:
    """An entry for each day that has duplicates: their ids, a digest of those, and their count by batch."""
    by_day: dict[date, list[Part]] = defaultdict(list)
    for part in lake.parts("records"):
        if part.day and part.has_ids:
            by_day[part.day].append(part)
    entries, stale = {}, {}
    rivals: dict[str, Part] = {}
    for day, parts in by_day.items():
        # Later batches cannot turn this day's records into duplicates, so a new day leaves its neighbours alone.
        nearby = [day + timedelta(days=offset) for offset in range(-window_days, window_days + 1)]
        earlier = [part for other in nearby for part in by_day.get(other, ()) if part.batch <= parts[-1].batch]
        withdrawals = [
            found.key for other in sorted({p.day for p in earlier if p.day}) for found in lake.withdrawals(other)
        ]
        key = fingerprint(window_days, [part.key for part in earlier], withdrawals)
        if entry := cache.get(day, key):
            entries[day] = entry
        else:
            stale[day] = key
            rivals |= {part.key: part for part in earlier}
    if stale:
        progress(f"Looking for duplicates in {len(stale):,} days")
        own = [part for day in stale for part in by_day[day]]
        others = [part for part in rivals.values() if part.day not in stale]
        scans = {"own": lake.live("records", own), "others": lake.live("records", others)}
        db.execute(sql("readings/duplicates", window_days=str(window_days), **scans))
        counts = defaultdict(list)
        summary = "select day, batch_of(record_id), count(*), bit_xor(md5_number(record_id::varchar)) from duplicates"
        for day, *count in db.execute(f"{summary} group by all order by all").fetchall():
            counts[day].append(count)
        for day, key in stale.items():
            entries[day] = entry = cache.begin(day, key)
            entry.facts.update(
                counts=[(batch, count) for batch, count, _ in counts[day]], digest=fingerprint(counts[day])
            )
            if counts[day]:
                entry.write(db, "duplicates", f"select record_id from duplicates where day = {literal(day)}")
            entry.seal()
        db.execute("drop table duplicates")
    return {day: entry for day, entry in entries.items() if entry.facts["counts"]}
