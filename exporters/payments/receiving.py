"""Brings a provider's events into the ledger."""

from sqlalchemy import Engine

from exporters.payments.provider import Provider
from meterhouse.ledger.database import Act
from meterhouse.ledger.payments import Event, last_poll, record_events


def poll_events(provider: Provider, ledger: Engine, act: Act) -> list[Event]:
    """Returns the new ones. `act.as_of` must be the time just before the call, since the next poll starts from it."""
    return record_events(ledger, act, provider.name, provider.events(last_poll(ledger, provider.name)), is_poll=True)


def event_warnings(events: list[Event]) -> list[str]:
    return [f"the event {e.event_id} ({e.type}) is stored but not booked: {e.problem}" for e in events if e.problem]
