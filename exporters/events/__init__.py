"""Tells the user's own systems what has happened, as CloudEvents: at least once, and in order for each customer."""

from collections.abc import Iterator
from contextlib import closing

from sqlalchemy import Engine

from exporters.delivery import Delivery, deliver
from exporters.events.receivers import Receiver, WebhookReceiver, channels
from meterhouse.errors import MeterhouseError
from meterhouse.ledger.database import Act
from meterhouse.ledger.outbox import pending
from meterhouse.settings.serving import Events

_AT_ONCE = 8


def send_events(settings: Events, ledger: Engine, act: Act) -> Iterator[tuple[str, Delivery]]:
    """By channel. What a receiver does not take stays in the outbox."""
    for channel, webhook in channels(settings).items():
        if not (waiting := pending(ledger, channel)):
            continue
        try:
            if webhook:
                receiver: Receiver = WebhookReceiver(webhook, settings.timeout)
            else:
                from exporters.events.kafka import KafkaReceiver

                receiver = KafkaReceiver(settings)
        except MeterhouseError as error:
            yield channel, Delivery(failures=[str(error)], waiting=len(waiting))
            continue
        with closing(receiver):
            yield channel, deliver(ledger, act, waiting, receiver.send, _AT_ONCE)
