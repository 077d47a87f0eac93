"""Sends one meter event, exactly once."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

import stripe

from exporters.delivery import Result
from exporters.stripe.attempt import Attempt
from exporters.stripe.client import CHANNEL, Object, listed
from exporters.stripe.meters import Meters
from exporters.stripe.usage import OLDEST
from meterhouse.ledger.outbox import delivered

# Stripe knows an identifier for 24 hours. After that, only its summaries can tell whether it has the event.
_REMEMBERED = timedelta(hours=23)
_SUMMARY_LAG = timedelta(hours=1)


def send_usage(attempt: Attempt, meters: Meters) -> Result:
    message, doubts = attempt.message, attempt.pending.doubts
    payload, identifier = message.payload, message.message_id
    meter = meters.ensure(attempt, payload["event_name"])
    is_too_old = attempt.now - datetime.fromtimestamp(payload["timestamp"], UTC) > OLDEST
    if doubts and (is_too_old or attempt.now - doubts[0] > _REMEMBERED) and (found := _look_for(attempt, meter)):
        return found
    if is_too_old:
        return Result("dropped", "it waited until it was too old for Stripe")

    customer_key = (meter or {}).get("customer_mapping", {}).get("event_payload_key", "stripe_customer_id")
    value_key = (meter or {}).get("value_settings", {}).get("event_payload_key", "value")
    assert message.quantity is not None
    event = {
        "event_name": payload["event_name"],
        "identifier": identifier,
        "timestamp": payload["timestamp"],
        "payload": {customer_key: payload["customer"], value_key: f"{message.quantity.normalize():f}"},
    }
    try:
        attempt.post(attempt.client.v1.billing.meter_events.create, event)
    except stripe.StripeError as error:
        is_named = "already exists" in str(error) and identifier in str(error)
        if not is_named and getattr(error.error, "code", None) != "duplicate_meter_event":
            raise
    return Result("delivered")


def summary(client: stripe.StripeClient, meter: Object, customer: str, start: int, end: int) -> Decimal:
    """Stripe gives it as a float."""
    found = listed(
        client.v1.billing.meters.event_summaries, meter["id"], customer=customer, start_time=start, end_time=end
    )
    return sum((Decimal(str(row["aggregated_value"])) for row in found), Decimal(0))


def _look_for(attempt: Attempt, meter: Object | None) -> Result | None:
    """None if Stripe provably lacks the event. Each day's events share one instant, so its minute holds only them."""
    message = attempt.message
    by_hand = f"look in Stripe, then run `meterhouse outbox retry` or `done` with {message.message_id}"
    if attempt.now - attempt.pending.doubts[-1] < _SUMMARY_LAG:
        return Result("refused", "its reply was lost; Stripe's summary will show in an hour whether it arrived")
    if meter is None:
        return Result("refused", f"its reply was lost, and this key cannot read Stripe's summaries; {by_hand}")
    minute = message.payload["timestamp"] // 60 * 60
    theirs = summary(attempt.client, meter, message.payload["customer"], minute, minute + 60)
    earlier = delivered(attempt.ledger, CHANNEL, "usage", message.subject, message.customer_id)
    known = sum((sent.quantity or Decimal(0) for sent, _ in earlier if sent.payload == message.payload), Decimal(0))
    quantity = message.quantity or Decimal(0)
    # The summary is a float, so it tells the two cases apart only to some 15 digits.
    if abs(quantity) * 10**15 > abs(known):
        for total, result in ((known, None), (known + quantity, Result("delivered"))):
            if abs(theirs - total) * 10 < abs(quantity) and abs(theirs - total) * 10**12 <= abs(total):
                return result
    return Result("refused", f"its reply was lost, and Stripe's total of {theirs:f} settles nothing; {by_hand}")
