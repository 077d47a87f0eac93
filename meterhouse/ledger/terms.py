"""What closed periods need from the rest of the pipeline, so that they can be rated again."""

from dataclasses import dataclass
from datetime import UTC, date, datetime

from sqlalchemy import Engine, func, select

from meterhouse.catalog.prices import StoredPrice
from meterhouse.clock import naive
from meterhouse.ledger import tables
from meterhouse.readings import Deadline


@dataclass(frozen=True)
class FrozenTerms:
    prices: dict[str, StoredPrice]
    timezones: frozenset[str]
    pooled_tenants: frozenset[str]
    deadlines: tuple[Deadline, ...]
    first_day: date | None
    issue_dates: frozenset[date]


def frozen_terms(engine: Engine, as_of: datetime, reissuing: str | None) -> FrozenTerms:
    periods, tenants, invoices = tables.periods.c, tables.charge_tenants.c, tables.invoices.c
    pools = select(tenants.period_id).group_by(tenants.period_id).having(func.count(tenants.tenant_id.distinct()) > 1)
    replaced = select(periods.replaces_period_id).where(periods.replaces_period_id.is_not(None))
    reopened = select(invoices.period_id).where(invoices.invoice_number == reissuing, invoices.period_id.is_not(None))
    expired = (
        select(tenants.tenant_id, tenants.starts_at, tenants.ends_at, periods.adjustable_until)
        .join(tables.periods, periods.period_id == tenants.period_id)
        .where(periods.adjustable_until < naive(as_of))
        .where(
            periods.period_id.not_in(replaced),
            periods.period_id.not_in(reopened),
            periods.period_id != (reissuing or ""),
        )
        .distinct()
    )
    with engine.connect() as connection:
        return FrozenTerms(
            prices={
                row.price_id: StoredPrice.model_validate_json(row.terms)
                for row in connection.execute(select(tables.prices))
            },
            timezones=frozenset(connection.scalars(select(periods.timezone).distinct())),
            pooled_tenants=frozenset(
                connection.scalars(select(tenants.tenant_id).where(tenants.period_id.in_(pools)).distinct())
            ),
            deadlines=tuple(
                Deadline(
                    row.tenant_id,
                    *(at.replace(tzinfo=UTC) for at in (row.starts_at, row.ends_at, row.adjustable_until)),
                )
                for row in connection.execute(expired)
            ),
            first_day=connection.scalar(select(func.min(periods.cycle_start))),
            issue_dates=frozenset(connection.scalars(select(invoices.issue_date).distinct())),
        )
