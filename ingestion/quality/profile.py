"""Counts each source's records by day."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import pyarrow as pa

from ingestion.engine import Connection, connect, sql
from ingestion.lake.snapshot import Lake, read_parquet
from ingestion.readings.cache import Cache, Entry, fingerprint
from ingestion.readings.duplicates import find_duplicates
from meterhouse.paths import Paths
from meterhouse.readings import READINGS, ReadingRequest, Readings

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

    @property
    def recent_batches(self) -> list[dict[str, object]]:
        batches = self.readings.batches.to_pylist()
        return [row for row in batches if row["batch"] > self.since.get(row["source"], 0) and row["received"]]


def daily_profile(scope: Scope) -> pa.Table:
    lake, today = Lake.open(scope.paths.lake), scope.request.as_of.date()
    recent = {row["batch"] for row in scope.recent_batches}
    first = min((part.day for part in lake.parts("records") if part.day and part.batch in recent), default=today)
    with connect(scope.paths.readings) as db:
        entries = _tenant_days(db, lake, scope, [day for day in _days(lake) if first - _TRAILING <= day <= today])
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
        for name, table in tables.items():
            db.register(name, table)
        files = [file for day in scope.readings.days if day.day >= first - _TRAILING for file in day.files]
        query = sql(
            "quality/profile",
            tenant_days=read_parquet(e.file("tenants") for e in entries)
            if entries
            else f"({_count(lake, None, None)})",
            rejects=lake.live("rejects", lake.parts("rejects")),
            readings=read_parquet(files) if files else "no_readings",
        )
        return db.sql(query, params={"today": today}).to_arrow_table()


def newest_records(paths: Paths, as_of: datetime) -> dict[str, datetime]:
    """By source, the end of the last day up to `as_of` on which it has records."""
    lake, newest = Lake.open(paths.lake), dict[str, datetime]()
    for commit in lake.commits:
        for part in commit.parts:
            if part.kind == "records" and part.day and part.day <= as_of.date():
                end = datetime.combine(part.day + timedelta(days=1), datetime.min.time(), UTC)
                newest[lake.name_of(commit)] = max(end, newest.get(lake.name_of(commit), end))
    return newest


def _days(lake: Lake) -> list[date]:
    return [day for day in lake.by_day("records") if day]


def _tenant_days(db: Connection, lake: Lake, scope: Scope, days: list[date]) -> list[Entry]:
    folder, parts = scope.paths.readings, lake.by_day("records")
    duplicates = find_duplicates(db, lake, Cache(folder / "duplicates"), scope.duplicate_window_days, lambda _: None)
    cache, entries = Cache(folder / "profiles"), []
    for day in days:
        repeated = duplicates.get(day)
        key = fingerprint([p.key for p in (*parts[day], *lake.withdrawals(day))], repeated and repeated.facts["digest"])
        if not (entry := cache.get(day, key)):
            entry = cache.begin(day, key)
            entry.write(db, "tenants", _count(lake, lake.live("records", parts[day]), repeated))
            entry.seal()
        entries.append(entry)
    return entries


def _count(lake: Lake, records: str | None, duplicates: Entry | None) -> str:
    nothing = lake.live("records", [])
    return sql(
        "quality/tenant_days",
        records=records or nothing,
        duplicates=duplicates.scan("duplicates") if duplicates else nothing,
    )
