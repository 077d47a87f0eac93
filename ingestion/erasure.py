"""Removes tenants' raw records from the lake for good.

They are withdrawn, so that they count nowhere, and then overwritten. Each leaves a blank row with its id and day, which
keeps every batch's numbers and every other record's place.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

import pyarrow as pa

from ingestion.engine import Connection, connect, sql
from ingestion.lake.batch import Batch
from ingestion.lake.columns import select_list
from ingestion.lake.compaction import sweep, write_merged
from ingestion.lake.log import RETRACTED, File, Kind, Merged, Part, Upkeep, append, read_log
from ingestion.lake.snapshot import Lake, scan
from ingestion.readings.cache import forget
from meterhouse.paths import Paths
from meterhouse.storage import open_store
from meterhouse.storage.store import Store

_KINDS: tuple[Kind, ...] = ("records", "rejects")
_WINDOWS = pa.schema(
    [
        ("tenant_id", pa.string()),
        ("starts_at", pa.timestamp("us")),
        ("ends_at", pa.timestamp("us")),
        ("is_erased", pa.bool_()),
    ]
)
_BLANKS = {
    "records": "record_id, day, day as occurred_at, '' as tenant_id, '' as feature_code, 0 as quantity, '' as env",
    "rejects": "record_id, 'erased' as reason",
}


@dataclass(frozen=True)
class Erased:
    records: int
    kept: int
    """Those too near to when another customer had the tenant."""


def erase_records(
    paths: Paths, windows: Sequence[dict[str, Any]], margin_days: int, as_of: datetime, progress: Callable[[str], None]
) -> Erased:
    """`windows` say whose each tenant was when. Another customer's duplicates and levels can depend on the records
    within `margin_days` of its own, so those stay.
    """
    lake = Lake.open(paths)
    with connect(paths.state) as db:
        db.register("windows", pa.Table.from_pylist(list(windows), _WINDOWS))
        db.execute("create temp table found (record_id bigint, day date, is_doomed boolean)")
        homes: dict[File, list[Part]] = {}
        for part in (part for kind in _KINDS for part in lake.parts(kind)):
            homes.setdefault(lake.home(part), []).append(part)
        touched, doomed = {}, 0
        for file, parts in homes.items():
            progress(f"Searching {file.key}")
            rows = scan(parts[0].kind, lake.files([file]))
            db.execute(sql("lake/to_erase", rows=rows), {"margin_days": margin_days})
            before, [(doomed,)] = doomed, db.execute("select count(*) from found where is_doomed").fetchall()
            if doomed > before:
                touched[file] = parts
        [(first_day,)] = db.execute("select min(day) from found where is_doomed").fetchall()
        [(kept,)] = db.execute("select count(*) from found where not is_doomed").fetchall()
        if touched:
            _withdraw(db, paths, {lake.commit(p.batch).first_name for parts in touched.values() for p in parts}, as_of)
            forget(open_store(paths.stored("readings")), lambda _, day: day >= str(first_day or date.max))
        _overwrite(db, Lake.open(paths), touched, sorted({row["customer_id"] for row in windows if row["is_erased"]}))
    sweep(Lake.open(paths), None)
    return Erased(doomed, kept)


def erased_customers(store: Store) -> set[str]:
    return {customer for entry in read_log(store, Upkeep) for customer in entry.erased}


def _withdraw(db: Connection, paths: Paths, first_names: set[str], as_of: datetime) -> None:
    ids = db.sql("select record_id from found where is_doomed").to_arrow_table()["record_id"].to_pylist()
    for first_name in sorted(first_names):
        lake = Lake.open(paths)
        last = next(commit for commit in reversed(lake.commits) if commit.first_name == first_name)
        with lake.store.staging() as staging:
            batch = Batch(db, lake, staging, last.source, last.settings_id, as_of)
            batch.withdraw(ids, RETRACTED)
            batch.commit()


def _overwrite(db: Connection, lake: Lake, touched: dict[File, list[Part]], customers: list[str]) -> None:
    rewritten = []
    for file, parts in touched.items():
        kind, doomed = parts[0].kind, "(from found where is_doomed)"
        rows = scan(kind, lake.files([file]))
        blank = f"(select {_BLANKS[kind]} from {rows} semi join {doomed} using (record_id))"
        blanks = f"select {select_list(kind, frozenset(db.sql(f'from {blank}').columns))} from {blank} as rows"
        others = f"from {rows} anti join {doomed} using (record_id)"
        keys = file.parts if isinstance(file, Merged) else (parts[0].key,)
        rewritten.append(write_merged(db, lake, f"({others} union all by name {blanks})", parts[0], keys)[0])
    with lake.store.staging() as staging:
        append(
            lake.store,
            len(lake.upkeep) + 1,
            Upkeep(done_at=datetime.now(UTC), merged=tuple(rewritten), erased=tuple(customers)),
            staging,
        )
