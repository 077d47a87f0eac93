"""Creates what a subscription at Stripe is made of. Each is looked for first, so none is made twice."""

from collections.abc import Mapping
from typing import Any

import stripe

from exporters.delivery import Result
from exporters.stripe.attempt import Attempt
from exporters.stripe.client import CHANNEL, Object, listed, plain
from exporters.stripe.meters import Meters
from meterhouse.catalog.stored import content_id
from meterhouse.errors import MeterhouseError
from meterhouse.ledger.outbox import delivered

ENDED_KEY = "meterhouse_ends_at"
_OVER = ("canceled", "incomplete_expired")


def _done(found: Object) -> Result:
    return Result("delivered", remote_id=found["id"])


def send_customer(attempt: Attempt, emails: Mapping[str, str | None]) -> Result:
    """Its address is not in the message, which could not be erased."""
    service = attempt.client.v1.customers
    found = attempt.own(listed(service, created=attempt.since_first_try)) if attempt.pending.attempts else None
    metadata = attempt.metadata | {"meterhouse_customer": attempt.message.customer_id}
    details = {**attempt.message.payload, "metadata": metadata}
    if email := emails.get(attempt.message.customer_id):
        details["email"] = email.replace(";", ",").split(",")[0].strip()
    return _done(found or attempt.post(service.create, details))


def send_meter(attempt: Attempt, meters: Meters) -> Result:
    return _done(_meter(attempt, meters, attempt.message.subject))


def _meter(attempt: Attempt, meters: Meters, event_name: str) -> Object:
    if not (meter := meters.ensure(attempt, event_name)):
        raise MeterhouseError("this key may not read and create meters")
    return meter


def _under_own_id(attempt: Attempt, service: Any, wanted: dict[str, Any]) -> Object:
    own_id = f"mh_{content_id(repr(wanted))}"
    try:
        return plain(service.retrieve(own_id))
    except stripe.InvalidRequestError as error:
        if error.http_status != 404:
            raise
    return attempt.post(service.create, {"id": own_id, **wanted})


def send_price(attempt: Attempt, meters: Meters) -> Result:
    api, price, key = attempt.client.v1, attempt.message.payload, attempt.message.message_id
    if found := next(listed(api.prices, lookup_keys=[key]), None):
        return _done(found)
    recurring = {"interval": "month"}
    if "event_name" in price:
        recurring |= {"usage_type": "metered", "meter": _meter(attempt, meters, price["event_name"])["id"]}
    product = _under_own_id(attempt, api.products, {"name": price["name"]})
    return _done(
        attempt.post(
            api.prices.create, {**price["terms"], "product": product["id"], "recurring": recurring, "lookup_key": key}
        )
    )


def send_tax_rate(attempt: Attempt) -> Result:
    service = attempt.client.v1.tax_rates
    wanted = {**attempt.message.payload, "inclusive": False, "metadata": attempt.metadata}
    return _done(attempt.own(listed(service)) or attempt.post(service.create, wanted))


def send_coupon(attempt: Attempt) -> Result:
    return _done(_under_own_id(attempt, attempt.client.v1.coupons, {**attempt.message.payload, "duration": "forever"}))


def send_subscription(attempt: Attempt) -> Result:
    service, payload = attempt.client.v1.subscriptions, attempt.message.payload
    existing = list(listed(service, customer=attempt.customer, status="all"))
    if found := attempt.own(existing):
        return _done(found)
    ours = {
        remote_id
        for _, remote_id in delivered(attempt.ledger, CHANNEL, "subscription", None, attempt.message.customer_id)
    }
    if others := [one["id"] for one in existing if one["status"] not in _OVER and one["id"] not in ours]:
        return Result("dropped", f"the customer already has the subscription {others[0]}, and is left with that")

    def remote_id(kind: str, message_id: str) -> str:
        for message, found_id in delivered(attempt.ledger, CHANNEL, kind):
            if message.message_id == message_id and found_id:
                return found_id
        raise MeterhouseError(f"its {kind.replace('_', ' ')} could not be created")

    wanted = {
        "customer": attempt.customer,
        "items": [
            {"price": remote_id("price", price)} | ({} if n is None else {"quantity": n})
            for price, n in payload["items"]
        ],
        "default_tax_rates": [remote_id("tax_rate", rate) for rate in payload["taxes"]],
        "discounts": [{"coupon": remote_id("coupon", coupon)} for coupon in payload["coupons"]],
        "proration_behavior": "create_prorations",
        "metadata": attempt.metadata,
        **payload["start"],
        **attempt.collection(attempt.customer, payload["due_days"]),
    }
    return _done(attempt.post(service.create, wanted))


def send_subscription_end(attempt: Attempt) -> Result:
    service, payload = attempt.client.v1.subscriptions, attempt.message.payload
    subscription = plain(service.retrieve(payload["subscription"]))
    if subscription["status"] in _OVER:
        return _done(subscription)
    ends_at = payload["ends_at"] and max(payload["ends_at"], int(attempt.now.timestamp()) + 300)
    return _done(
        attempt.post(
            service.update,
            subscription["id"],
            {"cancel_at": ends_at or "", "metadata": {ENDED_KEY: str(ends_at or "")}},
        )
    )
