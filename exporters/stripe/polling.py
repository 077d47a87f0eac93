"""Asks Stripe what has happened."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import stripe

from exporters.stripe.client import Object, listed
from exporters.stripe.events import READERS

# An event can show up in the list later than its time.
_OVERLAP = timedelta(hours=3)
# Stripe keeps events for 30 days.
_KEPT = timedelta(days=29)
_INVOICE_EVENTS = {"open": "finalized", "paid": "paid", "void": "voided", "uncollectible": "marked_uncollectible"}


def events_since(client: stripe.StripeClient, since: datetime | None, now: datetime) -> Iterator[Object]:
    created = {"created": {"gte": int((since - _OVERLAP).timestamp())}} if since else {}
    yield from (event for event in listed(client.v1.events, types=list(READERS), **created) if "type" in event)
    if since and now - since > _KEPT:
        yield from _present_state(client, int(now.timestamp()))


def _present_state(client: stripe.StripeClient, now: int) -> Iterator[Object]:
    """After a long silence, the objects themselves stand in for the events that Stripe has forgotten."""

    def event(kind: str, found: Object, at: int | None = None) -> Object:
        name = f"listed/{found['id']}/{found['status']}"
        return {"id": name, "type": kind, "created": at or now, "data": {"object": found}}

    api = client.v1
    yield from (event("invoice_payment.paid", paid) for paid in listed(api.invoice_payments, status="paid"))
    yield from (event("refund.updated", refund) for refund in listed(api.refunds))
    yield from (event("charge.dispute.closed", dispute) for dispute in listed(api.disputes))
    for invoice in listed(api.invoices):
        if what := _INVOICE_EVENTS.get(invoice["status"]):
            yield event(f"invoice.{what}", invoice, invoice["status_transitions"].get(f"{what}_at"))
    for intent in listed(api.payment_intents):
        if intent["status"] == "succeeded" and intent.get("metadata"):
            yield event("payment_intent.succeeded", intent, intent["created"])
    for subscription in listed(api.subscriptions, status="all"):
        yield event(
            f"customer.subscription.{'deleted' if subscription['status'] == 'canceled' else 'created'}", subscription
        )
