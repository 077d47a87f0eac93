"""The catalog's plans at today's list prices. They are edited in catalog.yaml."""

from typing import Any

from fastapi import APIRouter

from interfaces.api.access import Reader, Served
from interfaces.api.answers import Plan
from interfaces.api.paging import One, Page, Paged
from interfaces.api.service import Service
from meterhouse.ledger.tokens import Token
from meterhouse.serving.errors import NotFound
from meterhouse.serving.marts import Rows, View

router = APIRouter(prefix="/plans", tags=["plans"])


@router.get("", response_model=Page[Plan])
def list_plans(service: Served, token: Reader, pager: Paged) -> Any:
    """A customer's token sees no plan that is private to others."""
    with service.marts.built() as marts:
        page = pager.page(marts.as_of, _visible(service, token, marts), "plan")
        return page | {"data": [_whole(marts, row) for row in page["data"]]}


@router.get("/{plan}", response_model=One[Plan])
def read_plan(plan: str, service: Served, token: Reader) -> Any:
    with service.marts.built() as marts:
        for row in _visible(service, token, marts):
            if row["plan"] == plan:
                return {"as_of": marts.as_of, "data": _whole(marts, row)}
    raise NotFound(f"there is no plan '{plan}'")


def _visible(service: Service, token: Token, marts: View) -> Rows:
    plans = service.directory.tables.workspace.catalog.plans
    return [
        row | {"retired_on": plan.retired_on}
        for row in marts.rows("select * from dim_plans where is_current and subscription_id is null")
        if (plan := plans.get(row["plan"])) and (not token.customer_id or plan.is_open_to(token.customer_id))
    ]


def _whole(marts: View, row: dict[str, Any]) -> dict[str, Any]:
    prices = "select * from dim_prices where offer_id = %s order by meter, rate_number, tier_number"
    grants = "select * from dim_plan_entitlements where offer_id = %s order by is_trial, kind, name"
    granted = [one for one in marts.rows(grants, row["offer_id"]) if row["trial_days"] or not one["is_trial"]]
    return row | {"prices": marts.rows(prices, row["offer_id"]), "entitlements": granted}
