"""The events and their data. docs/events.schema.json is made from these."""

from datetime import date, datetime
from functools import reduce
from operator import or_
from typing import Any, Literal

from pydantic import TypeAdapter, create_model

from meterhouse.serving.shapes import Instant, Money, Number, Shape


class SubscriptionState(Shape):
    status: str
    """One of scheduled, trialing, active, past_due and canceled."""
    plan: str
    seats: int | None
    start_date: date
    trial_end: date | None
    end_date: date | None
    pending_plan: str | None
    pending_plan_date: date | None


class SubscriptionData(SubscriptionState):
    customer_id: str
    subscription_id: str
    previous: SubscriptionState | None
    """As the event before this one had it."""


class InvoiceData(Shape):
    customer_id: str
    invoice_number: str
    document_type: str
    """Either invoice or credit_note."""
    subscription_id: str
    issue_date: date
    due_date: date
    period_start: date
    period_end: date
    currency: str
    total: Money
    amount_due: Money
    balance: Money


class PaymentData(Shape):
    customer_id: str
    payment_id: str
    provider: str
    invoice_number: str | None
    currency: str | None
    amount: Money | None


class ThresholdData(Shape):
    customer_id: str
    subscription_id: str
    meter: str
    scope_id: str | None
    period_start: date
    quota: Number
    threshold: Number
    """In percent."""


class CreditData(Shape):
    customer_id: str
    credit_id: str
    kind: str
    """Either promotional or purchased."""
    invoice_number: str
    currency: str
    amount: Money


class Envelope(Shape):
    specversion: Literal["1.0"]
    id: str
    """The same at every delivery."""
    source: str
    subject: str
    """The customer."""
    time: Instant
    datacontenttype: Literal["application/json"]


_DATA: dict[str, type[Shape]] = {
    "subscription.created": SubscriptionData,
    "subscription.updated": SubscriptionData,
    "subscription.canceled": SubscriptionData,
    "plan.changed": SubscriptionData,
    "trial.expired": SubscriptionData,
    "invoice.created": InvoiceData,
    "invoice.paid": InvoiceData,
    "invoice.overdue": InvoiceData,
    "payment.succeeded": PaymentData,
    "payment.failed": PaymentData,
    "usage.threshold_reached": ThresholdData,
    "credit.applied": CreditData,
}


def _only(text: str) -> Any:
    return Literal[text]


EVENTS: dict[str, type[Envelope]] = {
    f"billing.{name}": create_model(
        name.title().replace(".", "").replace("_", ""), __base__=Envelope, type=_only(f"billing.{name}"), data=data
    )
    for name, data in _DATA.items()
}


def cloud_event(kind: str, event_id: str, source: str, time: datetime, data: dict[str, Any]) -> dict[str, Any]:
    envelope = {"specversion": "1.0", "id": event_id, "source": source, "subject": data["customer_id"], "time": time}
    event = envelope | {"datacontenttype": "application/json", "type": kind, "data": data}
    return EVENTS[kind].model_validate(event).model_dump(mode="json")


def schema() -> dict[str, Any]:
    any_event: Any = reduce(or_, EVENTS.values())
    return TypeAdapter(any_event).json_schema(mode="serialization")
