"""Stripe's meters, by event name."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import stripe

from exporters.stripe.attempt import Attempt
from exporters.stripe.client import Object, is_unavailable, listed
from meterhouse.errors import MeterhouseError


class Meters:
    def __init__(self, client: stripe.StripeClient) -> None:
        self._service, self._turn = client.v1.billing.meters, threading.RLock()
        self._known: dict[str, Object] | None = None
        self._is_hidden = False

    def find(self, event_name: str) -> Object | None:
        with self._turn:
            if self._known is None and not self._is_hidden:
                with self._noting_refusal():
                    self._known = {meter["event_name"]: meter for meter in listed(self._service, status="active")}
            return (self._known or {}).get(event_name)

    @contextmanager
    def _noting_refusal(self) -> Iterator[None]:
        try:
            yield
        except stripe.StripeError as error:
            if not is_unavailable(error):
                raise
            self._is_hidden = True

    def ensure(self, attempt: Attempt, event_name: str) -> Object | None:
        """Stripe may accept an event that has no meter and drop it later. None if the key cannot see meters."""
        with self._turn:
            meter = self.find(event_name)
            if meter is None and not self._is_hidden:
                known, self._known = self._known or {}, None  # if the reply is lost, the list is read again
                wanted = {
                    "display_name": event_name,
                    "event_name": event_name,
                    "default_aggregation": {"formula": "sum"},
                }
                with self._noting_refusal():
                    created = attempt.post(self._service.create, wanted)
                    meter, self._is_hidden = (created, False) if "id" in created else (None, True)
                self._known = known | ({event_name: meter} if meter else {})
        formula = (meter or {}).get("default_aggregation", {}).get("formula", "sum")
        if meter and (formula != "sum" or meter.get("event_time_window")):
            raise MeterhouseError(
                f"Stripe's meter for '{event_name}' does not sum raw events; choose another name in stripe.event_names"
            )
        return meter
