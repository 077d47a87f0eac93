"""Snapshot events, to poll or to deliver as signed webhooks."""

import hashlib
import hmac
import json
from datetime import datetime
from fnmatch import fnmatchcase

import stripe

from tests.stripe_fake.errors import require
from tests.stripe_fake.routes import route
from tests.stripe_fake.store import DAY, shown


class Events:
    def signed(self, event, secret, at=None):
        """`at` is a datetime or Unix seconds, and by default the fake's clock."""
        at = self.now if at is None else at
        time = int(at.timestamp() if isinstance(at, datetime) else at)
        body = json.dumps(event, indent=2).encode()
        digest = hmac.new(secret.encode(), b"%d.%s" % (time, body), hashlib.sha256).hexdigest()
        return body, {"Stripe-Signature": f"t={time},v1={digest}", "Content-Type": "application/json; charset=utf-8"}

    def _emit(self, type, row):
        event = self._new(
            "event",
            "evt",
            type=type,
            api_version=stripe.api_version,
            data={"object": shown(row)},
            pending_webhooks=0,
            request={"id": None, "idempotency_key": self._request and self._request.idempotency_key},
        )
        self.events.append(event)
        return row

    @route("GET /v1/events", "EventList", "delivery_success")
    def _list_events(self, params):
        require(not ("type" in params and "types" in params), "Give only one of type and types.")
        require(len(params.get("types", [])) <= 20, "types can have at most 20 elements.", param="types")
        oldest, newest = self._time - 30 * DAY, self._time - self.event_lag.total_seconds()
        visible = {event["id"]: event for event in self.events if oldest <= event["created"] <= newest}

        def wanted(event):
            if "types" in params:
                return event["type"] in params["types"]
            return fnmatchcase(event["type"], params.get("type", "*"))

        return self._list(visible, params, keep=wanted)
