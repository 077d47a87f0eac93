"""Fills the schema `raw`, which is all that dbt reads."""

from collections import Counter
from datetime import date, datetime, timedelta

import pyarrow as pa
import pyarrow.parquet
from sqlalchemy import Engine

from meterhouse.catalog.definitions import MeterDefinition
from meterhouse.ledger.corrections import Correction
from meterhouse.ledger.terms import FrozenTerms
from meterhouse.readings import READINGS, ReadingRequest, Readings
from meterhouse.warehouse.account_tables import account_tables
from meterhouse.warehouse.arrow import DAY, TEXT, table
from meterhouse.warehouse.builds import mark_build
from meterhouse.warehouse.catalog_tables import catalog_tables
from meterhouse.warehouse.collection_tables import collection_tables
from meterhouse.warehouse.engines import Warehouse
from meterhouse.warehouse.ledger_copy import copy_ledger
from meterhouse.warehouse.run_tables import local_days, run_settings
from meterhouse.workspace import Workspace

_ANY_ZONE = timedelta(days=2)


def reading_request(workspace: Workspace, frozen: FrozenTerms, as_of: datetime) -> ReadingRequest:
    accounts = workspace.accounts
    listed = {(row.customer_id, row.tenant_id) for row in accounts.tenants}
    owned = listed | {(customer, customer) for customer, _ in listed}
    tenant_counts = Counter(customer for customer, _ in owned)
    current = frozenset(part for meter in workspace.meters.values() for part, _ in meter.parts)
    return ReadingRequest(
        as_of=as_of,
        current=current,
        frozen=frozenset(part for price in frozen.prices.values() for part, _ in price.meter.parts),
        timezones=frozen.timezones | {"UTC", *(customer.timezone for customer in accounts.customers)},
        pooled_tenants=frozen.pooled_tenants | {tenant for customer, tenant in owned if tenant_counts[customer] > 1},
        deadlines=frozen.deadlines,
        spans=_frozen_spans(frozen, current),
    )


def _frozen_spans(frozen: FrozenTerms, current: frozenset[MeterDefinition]) -> dict[str, tuple[date, date]]:
    spans: dict[str, tuple[date, date]] = {}
    for price_id, (start, end) in frozen.price_spans.items():
        for part, _ in frozen.prices[price_id].meter.parts:
            if part.clusters and part not in current:
                first, last = spans.get(part.id, (date.max, date.min))
                spans[part.id] = min(first, start - _ANY_ZONE), max(last, end + _ANY_ZONE)
    return spans


def load_readings(warehouse: Warehouse, readings: Readings) -> int:
    """Replaces the days that changed, and returns how many rows that took."""
    wanted = table([(day.day, day.fingerprint) for day in readings.days], reading_date=DAY, fingerprint=TEXT)
    if warehouse.ensure("readings", READINGS) | warehouse.ensure("reading_days", wanted.schema):
        warehouse.execute("truncate raw.readings")
        warehouse.execute("truncate raw.reading_days")
    loaded = {row["reading_date"]: row["fingerprint"] for row in warehouse.rows("select * from raw.reading_days")}
    changed = [day for day in readings.days if loaded.get(day.day) != day.fingerprint]
    unchanged = {day.day for day in readings.days} - {day.day for day in changed}
    if stale := sorted(loaded.keys() - unchanged):
        warehouse.execute(f"delete from raw.readings where reading_date in ({', '.join(['%s'] * len(stale))})", stale)

    count = 0
    for file in (file for day in changed for file in day.files):
        for batch in pyarrow.parquet.ParquetFile(file).iter_batches(500_000, columns=READINGS.names):
            warehouse.append("readings", pa.table(batch).cast(READINGS))
            count += batch.num_rows
    if changed or stale:
        warehouse.analyze("readings")
    warehouse.replace("reading_days", wanted)
    warehouse.replace("batches", readings.batches)
    return count


def load_inputs(
    warehouse: Warehouse,
    workspace: Workspace,
    ledger: Engine,
    frozen: FrozenTerms,
    request: ReadingRequest,
    readings: Readings,
    correction: Correction | None,
) -> dict[str, int]:
    """Loads everything but the readings, and returns the rows in each group of tables."""
    accounts, today = workspace.accounts, request.as_of.date()
    starts = [today, frozen.first_day or today, *(row.start_date for row in accounts.subscriptions)]
    starts += [source.start for source in workspace.settings.clusters.values()]
    moves = [day for row in accounts.tenants for day in (row.start_date, row.end_date) if day]
    days = local_days(
        request.timezones, min(starts), today, [*moves, *frozen.issue_dates, *(day.day for day in readings.days)]
    )
    mark_build(warehouse, is_finished=False)
    entry_id = copy_ledger(ledger, warehouse)
    groups = {
        "catalog": catalog_tables(workspace, frozen.prices) | collection_tables(workspace),
        "accounts": account_tables(accounts),
        "run": {
            "run_settings": run_settings(workspace, request.as_of, entry_id, correction),
            "local_days": days,
        },
    }
    for group in groups.values():
        for name, rows in group.items():
            warehouse.replace(name, rows)
    return {name: sum(map(len, group.values())) for name, group in groups.items()} | {"ledger": entry_id}
