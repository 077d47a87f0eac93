"""What a customer has used, and what that cost to serve."""

from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Query

from interfaces.api.access import Operator, Reader, Served
from interfaces.api.answers import Cost, DailyUsage, PeriodUsage, Usage
from interfaces.api.paging import Page, Paged

router = APIRouter(prefix="/customers/{customer_id}", tags=["usage"])

_OF_PERIOD = """
    select
        usage.*, usage.quantity as used, limits.quota,
        case when limits.quota is not null then greatest(limits.quota - usage.quantity, 0) end as remaining
    from fct_usage_periods as usage
    left join dim_subscription_entitlements as limits
        on usage.subscription_id = limits.subscription_id and usage.meter = limits.name
        and limits.kind = 'quota' and limits.scope = 'customer'
        and limits.valid_from < usage.period_end and limits.valid_to >= usage.period_end
    where usage.customer_id = %s and usage.period_start <= %s and usage.period_end > %s
"""
_DAILY = "select * from fct_usage_daily where customer_id = %s and usage_date >= %s and usage_date < %s"


@router.get("/usage", response_model=Page[Usage])
def read_usage(
    customer_id: str,
    service: Served,
    _: Reader,
    pager: Paged,
    period: Annotated[date | None, Query(description="Any day of an earlier period.")] = None,
) -> Any:
    """Each meter against its limit: in the open period, or in an earlier one under the plan that it ended on."""
    if period:
        with service.marts_of(customer_id) as marts:
            rows = marts.rows(_OF_PERIOD, customer_id, period, period)
            return pager.page(marts.as_of, rows, "subscription_id", "meter", "env")
    snapshot = service.snapshots.current
    names = ("subscription_id", "scope_id", "period_start", "used", "quota", "remaining")
    rows = [
        {name: getattr(row, name) for name in names} | {"meter": row.name, "period_end": row.resets_on}
        for row in snapshot.of(customer_id).entitlements
        if row.kind == "meter"
    ]
    return pager.page(snapshot.as_of, rows, "subscription_id", "meter", "scope_id")


@router.get("/usage/daily", response_model=Page[DailyUsage])
def read_daily_usage(
    customer_id: str,
    service: Served,
    _: Reader,
    pager: Paged,
    meter: str | None = None,
    start: date = date.min,
    end: Annotated[date, Query(description="The day after the last.")] = date.max,
) -> Any:
    """By the customer's own days, newest first."""
    with service.marts_of(customer_id) as marts:
        rows = [row for row in marts.rows(_DAILY, customer_id, start, end) if meter in (None, row["meter"])]
        return pager.page(marts.as_of, rows, "usage_date", "meter", "env", is_newest_first=True)


@router.get("/usage/history", response_model=Page[PeriodUsage])
def read_usage_history(customer_id: str, service: Served, _: Reader, pager: Paged, meter: str | None = None) -> Any:
    """By period, newest first."""
    with service.marts_of(customer_id) as marts:
        rows = [row for row in marts.of("fct_usage_periods", customer_id=customer_id) if meter in (None, row["meter"])]
        return pager.page(marts.as_of, rows, "period_start", "subscription_id", "meter", "env", is_newest_first=True)


@router.get("/costs", response_model=Page[Cost])
def read_costs(customer_id: str, service: Served, _: Operator, pager: Paged) -> Any:
    """Its share of your clusters' bills by month, newest first. No customer's token can read it."""
    with service.marts_of(customer_id) as marts:
        rows = marts.of("fct_tenant_costs_monthly", customer_id=customer_id)
        return pager.page(marts.as_of, rows, "month", "cluster", "tenant_id", "currency", is_newest_first=True)
