"""Sells prepaid credit: through Checkout, or by charging the saved payment method."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import stripe

from exporters.delivery import Result
from exporters.payments.refills import purchase_terms
from exporters.stripe.amounts import to_minor
from exporters.stripe.attempt import Attempt
from exporters.stripe.client import listed
from meterhouse.catalog.collection import CreditPackage

PREFIX = "meterhouse_"


def _metadata(terms: Mapping[str, str]) -> dict[str, str]:
    return {PREFIX + name: value for name, value in terms.items()}


def checkout_link(
    client: stripe.StripeClient, return_url: str, customers: tuple[str, str], name: str, package: CreditPackage
) -> str:
    """`customers` is our id and Stripe's. A link moves no money, so it does not go through the outbox."""
    metadata = _metadata(purchase_terms(customers[0], name, package))
    price = {
        "currency": package.currency.lower(),
        "unit_amount": to_minor(package.price, package.currency),
        "product_data": {"name": package.name or name},
    }
    session: Any = {
        "mode": "payment",
        "customer": customers[1],
        "line_items": [{"price_data": price, "quantity": 1}],
        "metadata": metadata,
        "payment_intent_data": {"metadata": metadata},
        "success_url": return_url,
    }
    return str(client.v1.checkout.sessions.create(session).url)


def send_refill(attempt: Attempt) -> Result:
    service, payload = attempt.client.v1.payment_intents, attempt.message.payload
    if found := attempt.own(listed(service, customer=attempt.customer, created=attempt.since_first_try)):
        return Result("delivered", remote_id=found["id"])
    if not (method := attempt.payment_method(attempt.customer)):
        return Result("refused", "the customer has no default payment method at Stripe")
    charge = {
        "customer": attempt.customer,
        "amount": to_minor(Decimal(payload["price"]), payload["currency"]),
        "currency": payload["currency"].lower(),
        "description": payload["name"],
        "payment_method": method,
        "confirm": True,
        "off_session": True,
        "metadata": attempt.metadata | _metadata(payload["terms"]),
    }
    try:
        return Result("delivered", remote_id=attempt.post(service.create, charge)["id"])
    except stripe.CardError:
        return Result("delivered", "declined")  # its event says so, and this crossing is not charged again
