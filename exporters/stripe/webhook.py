"""Checks that a request is Stripe's own, and recent."""

import json
import os
import re
from collections.abc import Mapping
from datetime import datetime

import stripe

from exporters.payments.provider import BadWebhook
from exporters.stripe.events import READERS, interpret
from meterhouse.ledger.payments import Event
from meterhouse.settings.model import Settings

SECRET_VARIABLE = "STRIPE_WEBHOOK_SECRET"
_TOLERANCE_SECONDS = 300


def read_webhook(settings: Settings, body: bytes, headers: Mapping[str, str], now: datetime) -> list[Event]:
    """Nothing for a genuine event that is of no concern here. The variable may hold several secrets, to rotate them."""
    signature, secrets = (
        headers.get("stripe-signature", ""),
        os.environ.get(SECRET_VARIABLE, "").replace(",", " ").split(),
    )
    if not any(_is_signed(body, signature, secret) for secret in secrets):
        raise BadWebhook("the signature does not match" if secrets else f"{SECRET_VARIABLE} is not set")
    # The SDK's own check lets any time in the future pass.
    times = re.findall(r"(?:^|,)t=([^,]*)", signature)
    if abs(int(times[0]) - now.timestamp()) > _TOLERANCE_SECONDS:
        raise BadWebhook("the signature is stale")
    try:
        event = json.loads(body)
        is_wanted = event["type"] in READERS and event["livemode"] == settings.stripe.live and not event.get("account")
        if not isinstance(event["id"], str):
            raise TypeError
    except (ValueError, LookupError, TypeError):
        raise BadWebhook("the body is not an event") from None
    return [interpret(event)] if is_wanted else []


def _is_signed(body: bytes, signature: str, secret: str) -> bool:
    try:
        return bool(stripe.WebhookSignature.verify_header(body, signature, secret))
    except (stripe.SignatureVerificationError, UnicodeError, TypeError):
        return False
