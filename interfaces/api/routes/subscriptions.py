"""Subscriptions and their changes. A change is dated the customer's today, and follows the rules of the tables."""

from typing import Any

from fastapi import APIRouter

from interfaces.api.access import AdminWrite, OperatorWrite, Reader, Served, only_operators
from interfaces.api.answers import Subscription
from interfaces.api.bodies import Cancellation, Change, NewSubscription, PlanChange, SeatsChange, TrialExtension
from interfaces.api.paging import One, Page, Paged
from interfaces.api.service import Service
from meterhouse.serving.errors import Invalid
from meterhouse.serving.standing import standing_of, standings
from meterhouse.serving.writing import Write

router = APIRouter(prefix="/customers/{customer_id}/subscriptions", tags=["subscriptions"])


@router.get("", response_model=Page[Subscription])
def list_subscriptions(customer_id: str, service: Served, _: Reader, pager: Paged) -> Any:
    account = service.account(customer_id)
    with service.marts.view() as marts:
        rows = map(vars, standings(account, marts, service.clock()))
        return pager.page(marts.as_of, rows, "start_date", "subscription_id")


@router.post("", response_model=One[Subscription], status_code=201)
def create_subscription(customer_id: str, body: NewSubscription, service: Served, write: AdminWrite) -> Any:
    """It starts today, unless `start_date` is given. A customer's own token can set plan, seats and interval."""
    cells = body.cells()
    only_operators(write.token, cells.keys() - {"plan", "seats", "interval"})
    return _one(service, customer_id, service.edit(write, lambda editor: editor.subscribe(customer_id, cells)))


@router.get("/{subscription_id}", response_model=One[Subscription])
def read_subscription(customer_id: str, subscription_id: str, service: Served, _: Reader) -> Any:
    return _one(service, customer_id, subscription_id)


@router.post("/{subscription_id}/plan", response_model=One[Subscription])
def change_plan(customer_id: str, subscription_id: str, body: PlanChange, service: Served, write: AdminWrite) -> Any:
    """An upgrade starts today, and its limits apply at once. Any other change becomes the `pending_plan`."""
    return _change(service, write, customer_id, subscription_id, body, "plan", "plan")


@router.post("/{subscription_id}/withdraw", response_model=One[Subscription])
def withdraw_plan(customer_id: str, subscription_id: str, body: Change, service: Served, write: AdminWrite) -> Any:
    """Drops the `pending_plan`."""
    return _change(service, write, customer_id, subscription_id, body, "withdraw")


@router.post("/{subscription_id}/seats", response_model=One[Subscription])
def change_seats(customer_id: str, subscription_id: str, body: SeatsChange, service: Served, write: AdminWrite) -> Any:
    return _change(service, write, customer_id, subscription_id, body, "seats", "seats")


@router.post("/{subscription_id}/cancel", response_model=One[Subscription])
def cancel(customer_id: str, subscription_id: str, body: Cancellation, service: Served, write: AdminWrite) -> Any:
    """Only an operator's token can cancel immediately."""
    only_operators(write.token, ["immediately"] * body.immediately)
    return _change(service, write, customer_id, subscription_id, body, "cancel_now" if body.immediately else "cancel")


@router.post("/{subscription_id}/resume", response_model=One[Subscription])
def resume(customer_id: str, subscription_id: str, body: Change, service: Served, write: AdminWrite) -> Any:
    """Drops a cancellation that is still waiting."""
    return _change(service, write, customer_id, subscription_id, body, "resume")


@router.post("/{subscription_id}/extend-trial", response_model=One[Subscription])
def extend_trial(
    customer_id: str, subscription_id: str, body: TrialExtension, service: Served, write: OperatorWrite
) -> Any:
    return _change(service, write, customer_id, subscription_id, body, "extend_trial", "trial_end")


@router.post("/{subscription_id}/convert", response_model=One[Subscription])
def convert(customer_id: str, subscription_id: str, body: Change, service: Served, write: AdminWrite) -> Any:
    """The customer keeps the plan after the trial."""
    return _change(service, write, customer_id, subscription_id, body, "convert")


def _change(
    service: Service, write: Write, customer_id: str, subscription_id: str, body: Change, change: str, field: str = ""
) -> dict[str, Any]:
    value = body.cells().get(field)
    try:
        service.edit(write, lambda editor: editor.change(customer_id, subscription_id, body.version, change, value))
    except Invalid as error:
        raise Invalid({field if name == "value" else name: text for name, text in error.problems.items()}) from None
    return _one(service, customer_id, subscription_id)


def _one(service: Service, customer_id: str, subscription_id: str) -> dict[str, Any]:
    account = service.account(customer_id)
    with service.marts.view() as marts:
        return {"as_of": marts.as_of, "data": standing_of(account, marts, service.clock(), subscription_id)}
