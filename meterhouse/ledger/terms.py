"""What closed periods need from the rest of the pipeline, so that they can be rated again."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime
from itertools import groupby
from operator import attrgetter

from sqlalchemy import Connection, Engine, func, select

from meterhouse.catalog.prices import StoredPrice
from meterhouse.clock import naive
from meterhouse.ledger import tables
from meterhouse.readings import Deadline

_PERIODS, _TENANTS, _INVOICES = tables.periods.c, tables.charge_tenants.c, tables.invoices.c
_CHARGES = tables.charges.c


@dataclass(frozen=True)
class FrozenTerms:
    prices: dict[str, StoredPrice]
    price_spans: dict[str, tuple[date, date]]
    """From the start of the first period with each price to the end of the last."""
    timezones: frozenset[str]
    pooled_tenants: frozenset[str]
    deadlines: tuple[Deadline, ...]
    first_day: date | None
    issue_dates: frozenset[date]
    customer_zones: frozenset[tuple[str, str]]
    customer_tenants: frozenset[tuple[str, str]]
    handovers: frozenset[tuple[str, datetime]]
    """When a tenant joined or left a period."""


def frozen_terms(engine: Engine, as_of: datetime, reissuing: str | None) -> FrozenTerms:
    pools = (
        select(_TENANTS.period_id).group_by(_TENANTS.period_id).having(func.count(_TENANTS.tenant_id.distinct()) > 1)
    )
    spans = (
        select(
            _CHARGES.price_id,
            func.min(_PERIODS.period_start).label("first"),
            func.max(_PERIODS.period_end).label("last"),
        )
        .join(tables.periods, _PERIODS.period_id == _CHARGES.period_id)
        .group_by(_CHARGES.price_id)
    )
    windows = tables.charge_tenants.join(tables.periods, _PERIODS.period_id == _TENANTS.period_id)
    owners = select(_PERIODS.customer_id, _TENANTS.tenant_id).select_from(windows).distinct()
    starts, ends = (
        select(_TENANTS.tenant_id, _TENANTS[bound]).select_from(windows).where(_TENANTS[bound] != _PERIODS[bound])
        for bound in ("starts_at", "ends_at")
    )
    with engine.connect() as connection:
        prices = connection.execute(select(tables.prices)).all()
        return FrozenTerms(
            prices={row.price_id: StoredPrice.model_validate_json(row.terms) for row in prices},
            price_spans={row.price_id: (row.first, row.last) for row in connection.execute(spans)},
            timezones=frozenset(connection.scalars(select(_PERIODS.timezone).distinct())),
            pooled_tenants=frozenset(
                connection.scalars(select(_TENANTS.tenant_id).where(_TENANTS.period_id.in_(pools)).distinct())
            ),
            deadlines=tuple(_passed_deadlines(connection, naive(as_of), reissuing)),
            first_day=connection.scalar(select(func.min(_PERIODS.cycle_start))),
            issue_dates=frozenset(connection.scalars(select(_INVOICES.issue_date).distinct())),
            customer_zones=frozenset(connection.execute(select(_PERIODS.customer_id, _PERIODS.timezone).distinct())),
            customer_tenants=frozenset(connection.execute(owners)),
            handovers=frozenset((row[0], row[1].replace(tzinfo=UTC)) for row in connection.execute(starts.union(ends))),
        )


def _passed_deadlines(connection: Connection, now: datetime, reissuing: str | None) -> Iterator[Deadline]:
    """Usage is too late for a tenant as a whole, so where its periods overlap, the one that closed last decides."""
    reopened = connection.scalar(select(_INVOICES.period_id).where(_INVOICES.invoice_number == reissuing)) or reissuing
    windows = (
        select(_TENANTS.tenant_id, _TENANTS.starts_at, _TENANTS.ends_at, _PERIODS.period_id, _PERIODS.adjustable_until)
        .join(tables.periods, _PERIODS.period_id == _TENANTS.period_id)
        .distinct()
        .order_by(_TENANTS.tenant_id)
    )
    for tenant, rows in groupby(connection.execute(windows), attrgetter("tenant_id")):
        own = [(row.starts_at, row.ends_at, now if row.period_id == reopened else row.adjustable_until) for row in rows]
        for starts_at, ends_at, _ in (window for window in own if window[2] < now):
            last = max(until for start, end, until in own if start < ends_at and end > starts_at)
            if last < now:
                yield Deadline(tenant, *(instant.replace(tzinfo=UTC) for instant in (starts_at, ends_at, last)))
