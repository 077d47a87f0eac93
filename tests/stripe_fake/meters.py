"""Billing meters, their events and their summaries."""

import math
import re
from decimal import Decimal

from tests.stripe_fake.errors import require
from tests.stripe_fake.params import NUMBER
from tests.stripe_fake.routes import route
from tests.stripe_fake.store import DAY, HOUR, MINUTE, locked

WINDOWS = {"hour": HOUR, "day": DAY}
CUSTOMER_KEY, VALUE_KEY = "stripe_customer_id", "value"


class Meters:
    @locked
    def add_meter(self, event_name, formula="sum", **more):
        params = {"display_name": event_name, "event_name": event_name, "default_aggregation": {"formula": formula}}
        return self._create_meter(params | more)["id"]

    @locked
    def usage(self, customer, event_name, start=None, end=None):
        meter = self._meter_named(event_name)
        if not meter:
            return Decimal(0)
        period = start.timestamp() if start else 0, end.timestamp() if end else math.inf
        return _aggregate(meter, self._counted(meter, customer, *period))

    def _meter_named(self, event_name):
        return next((meter for meter in self.meters.values() if meter["event_name"] == event_name), None)

    def _meter_subject(self, params):
        name, payload = params.get("event_name"), params.get("payload")
        meter = self._meter_named(name)
        key = meter["customer_mapping"]["event_payload_key"] if meter else CUSTOMER_KEY
        return payload.get(key) if isinstance(payload, dict) else None, name

    def _counted(self, meter, customer, start, end, received_by=math.inf):
        return [
            event
            for event in self.meter_events
            if (event["_meter"], event["_customer"]) == (meter["id"], customer)
            and start <= event["timestamp"] < end
            and event["created"] <= received_by
        ]

    @route("POST /v1/billing/meters", "billing.MeterCreate")
    def _create_meter(self, params):
        name = params["event_name"]
        require(len(name) <= 100, "event_name must be at most 100 characters.", param="event_name")
        require(len(params["display_name"]) <= 250, "display_name must be at most 250 characters.")
        require(not self._meter_named(name), f"A meter already exists for event name '{name}'.", param="event_name")
        defaults = {
            "customer_mapping": {"type": "by_id", "event_payload_key": CUSTOMER_KEY},
            "value_settings": {"event_payload_key": VALUE_KEY},
            "event_time_window": None,
            "status": "active",
            "status_transitions": {"deactivated_at": None},
            "updated": self._time,
        }
        meter = self._keep(self.meters, self._new("billing.meter", "mtr", **defaults | params))
        return self._emit("billing.meter.created", meter)

    @route("GET /v1/billing/meters", "billing.MeterList")
    def _list_meters(self, params):
        return self._list(self.meters, params, "status")

    @route("GET /v1/billing/meters/{}", "billing.MeterRetrieve")
    def _retrieve_meter(self, params, id):
        return self._find(self.meters, id)

    @route("POST /v1/billing/meter_events", "billing.MeterEventCreate")
    def _create_meter_event(self, params):
        customer, name = self._meter_subject(params)
        identifier, time = params.get("identifier") or self._id("mev"), params.get("timestamp", self._time)
        require(max(len(identifier), len(name)) <= 100, "identifier and event_name must be at most 100 characters.")
        require(time >= self._time - 35 * DAY, "The timestamp is more than 35 days ago.", param="timestamp")
        require(time <= self._time + 5 * MINUTE, "The timestamp is more than 5 minutes ahead.", param="timestamp")
        meter = self._meter_named(name)
        value = None
        if meter:
            require(meter["status"] == "active", "The meter is deactivated.", code="archived_meter")
            require(customer, "The payload does not name a customer.", param="payload")
            value = _value(meter, params["payload"])
        require(
            self._time - self._identifiers.get(identifier, -math.inf) >= DAY,
            f"An event already exists with identifier {identifier}.",
            headers={"Stripe-Should-Retry": "false"},
        )
        self._identifiers[identifier] = self._time
        event = {
            "object": "billing.meter_event",
            "created": self._time,
            "livemode": False,
            "event_name": name,
            "identifier": identifier,
            "payload": params["payload"],
            "timestamp": time,
            "_meter": meter and meter["id"],
            "_customer": customer if customer in self.customers else None,
            "_value": value,
        }
        self.meter_events.append(event)
        return event

    @route("GET /v1/billing/meters/{}/event_summaries", "billing.MeterEventSummaryList")
    def _list_summaries(self, params, id):
        meter = self._find(self.meters, id)
        customer = self._find(self.customers, params["customer"], "customer")["id"]
        start, end, window = params["start_time"], params["end_time"], WINDOWS.get(params.get("value_grouping_window"))
        require(start < end, "start_time must be before end_time.", param="start_time")
        for name in ("start_time", "end_time"):
            require(params[name] % (window or MINUTE) == 0, f"{name} is not aligned with a boundary.", param=name)
        # Assumed: an empty window has no row, but an ungrouped summary always has one.
        groups, width = {} if window else {start: []}, window or end - start
        for event in self._counted(meter, customer, start, end, self._time - self.summary_lag.total_seconds()):
            groups.setdefault(event["timestamp"] - (event["timestamp"] - start) % width, []).append(event)
        rows = [
            {
                "id": f"mtrusg_{id}_{customer}_{time}",
                "object": "billing.meter_event_summary",
                "livemode": False,
                "meter": id,
                "start_time": time,
                "end_time": time + width,
                "aggregated_value": float(_aggregate(meter, groups[time])),
            }
            for time in sorted(groups, reverse=True)
        ]
        return self._page(rows, params)

    def _metered(self, meter_id, customer, start, end):
        meter = self.meters[meter_id]
        return max(_aggregate(meter, self._counted(meter, customer, start, end)), Decimal(0))


def _value(meter, payload):
    if meter["default_aggregation"]["formula"] == "count":
        return Decimal(1)
    text = payload.get(meter["value_settings"]["event_payload_key"], "")
    require(re.fullmatch(NUMBER, text), f"The payload's value is not a number: '{text}'", param="payload")
    # Assumed: trailing zeros count as significant.
    require(
        len(Decimal(text).as_tuple().digits) <= 15, "The value has more than 15 significant digits.", param="payload"
    )
    return Decimal(text)


def _aggregate(meter, events):
    if window := WINDOWS.get(meter["event_time_window"]):
        events = {event["timestamp"] // window: event for event in events}.values()
    # Assumed: the last event is the one with the latest timestamp, and among equals the latest received.
    values = [event["_value"] for event in sorted(events, key=lambda event: event["timestamp"])]
    return sum(values[-1:] if meter["default_aggregation"]["formula"] == "last" else values, Decimal(0))
