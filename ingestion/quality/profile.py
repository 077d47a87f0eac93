"""Counts each source's records by day."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import pyarrow as pa

from ingestion.engine import Connection, sql
from ingestion.lake.log import Part
from ingestion.lake.shards import shards
from ingestion.lake.snapshot import Lake, read_parquet
from ingestion.readings.cache import Cache, Entry, fingerprint
from ingestion.readings.duplicates import find_duplicates
from ingestion.tasks import Tasks, open_tasks
from meterhouse.paths import Paths
from meterhouse.readings import READINGS, ReadingRequest, Readings
from meterhouse.storage import Stored, open_store
from meterhouse.workers import HERE, Workers

_TRAILING = timedelta(days=28)
_PEAKS = ("max", "latest", "daily_peak")


@dataclass(frozen=True)
class Scope:
    paths: Paths
    request: ReadingRequest
    readings: Readings
    since: Mapping[str, int]
    """By source, the last batch that a close has already seen."""
    known_tenants: Collection[str]
    duplicate_window_days: int
    workers: Workers = HERE

    @property
    def recent_batches(self) -> list[dict[str, object]]:
        batches = self.readings.batches.to_pylist()
        return [row for row in batches if row["batch"] > self.since.get(row["source"], 0) and row["received"]]


def daily_profile(scope: Scope) -> pa.Table:
    lake, today = Lake.open(scope.paths), scope.request.as_of.date()
    recent = {row["batch"] for row in scope.recent_batches}
    first = min((part.day for part in lake.parts("records") if part.day and part.batch in recent), default=today)
    days = {day for day in lake.by_day("records") if day and first - _TRAILING <= day <= today}
    batches = [
        {"batch": c.batch, "source": lake.name_of(c), "landed_on": c.as_of.date(), "is_recent": c.batch in recent}
        for c in lake.commits
    ]
    definitions = list(scope.request.current)
    tables = {
        "batches": pa.Table.from_pylist(batches),
        "known_tenants": pa.table({"tenant_id": pa.array(list(scope.known_tenants), pa.string())}),
        "no_readings": READINGS.empty_table(),
        "definitions": pa.table(
            {
                "definition_id": pa.array([d.id for d in definitions], pa.string()),
                "adds_up": pa.array([d.aggregation not in _PEAKS for d in definitions], pa.bool_()),
            }
        ),
    }
    readings = [day.file for day in scope.readings.spans if day.day >= first - _TRAILING]
    with open_tasks(scope.paths.readings, scope.workers) as tasks:
        counted = tasks.lead(lambda shard: _tenant_days(tasks, lake.within(shard), scope, days), shards(lake.shards))
        counts = [entry.file("tenants") for entries in counted for entry in entries]
        return tasks.start(_profile, lake.excerpt(lake.parts("rejects")), tables, counts, readings, today).result()


def _profile(
    db: Connection,
    lake: Lake,
    tables: Mapping[str, pa.Table],
    counts: list[Stored],
    readings: list[Stored],
    today: date,
) -> pa.Table:
    for name, table in tables.items():
        db.register(name, table)
    query = sql(
        "quality/profile",
        tenant_days=read_parquet(file.path for file in counts) if counts else f"({_counting(lake, [], None)})",
        rejects=lake.live("rejects", lake.parts("rejects")),
        readings=read_parquet(file.path for file in readings) if readings else "no_readings",
    )
    return db.sql(query, params={"today": today}).to_arrow_table()


def newest_records(paths: Paths, as_of: datetime) -> dict[str, datetime]:
    """By source, the end of the last day up to `as_of` on which it has records."""
    lake, newest = Lake.open(paths), dict[str, datetime]()
    for commit in lake.commits:
        for part in commit.parts:
            if part.kind == "records" and part.day and part.day <= as_of.date():
                end = datetime.combine(part.day + timedelta(days=1), datetime.min.time(), UTC)
                newest[lake.name_of(commit)] = max(end, newest.get(lake.name_of(commit), end))
    return newest


def _tenant_days(tasks: Tasks, lake: Lake, scope: Scope, days: Collection[date]) -> list[Entry]:
    store, window = open_store(scope.paths.stored("readings")), scope.duplicate_window_days
    duplicates = find_duplicates(tasks, lake, Cache(store, "duplicates", lake.shard), window, lambda _: None)
    cache, cached, started = Cache(store, "profiles", lake.shard), [], []
    for day, parts in lake.by_day("records").items():
        if day and day in days:
            repeated = duplicates.get(day)
            key = fingerprint([p.key for p in (*parts, *lake.withdrawals(day))], repeated and repeated.facts["digest"])
            if entry := cache.get(day, key):
                cached.append(entry)
            else:
                started.append(tasks.start(count_records, tasks.view(lake, parts), cache, day, key, parts, repeated))
    return cached + [task.result() for task in started]


def count_records(
    db: Connection, lake: Lake, cache: Cache, day: date, key: str, parts: list[Part], duplicates: Entry | None
) -> Entry:
    with cache.drafting(day, key) as draft:
        draft.write(db, "tenants", _counting(lake, parts, duplicates))
    return draft.entry


def _counting(lake: Lake, parts: list[Part], duplicates: Entry | None) -> str:
    repeated = duplicates.scan("duplicates") if duplicates else lake.live("records", [])
    return sql("quality/tenant_days", records=lake.live("records", parts), duplicates=repeated)
