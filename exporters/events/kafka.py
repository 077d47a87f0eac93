"""Events to a Kafka topic. The key is the customer, so each one's events share a partition."""

import logging
import os
from concurrent.futures import Future
from typing import Any

from exporters.delivery import Result
from exporters.events.receivers import CONTENT_TYPE, body_of
from meterhouse.errors import MeterhouseError
from meterhouse.ledger.outbox import Pending
from meterhouse.settings.serving import Events

_QUIET = logging.getLogger(__name__)
_QUIET.addHandler(logging.NullHandler())
_QUIET.propagate = False


class KafkaReceiver:
    def __init__(self, settings: Events) -> None:
        try:
            from confluent_kafka import KafkaException, Producer
        except ImportError:
            raise MeterhouseError("`events.kafka` needs the extra [kafka]") from None
        assert settings.kafka
        for variable in set(settings.kafka.options_env.values()) - os.environ.keys():
            raise MeterhouseError(f"{variable}, which `events.kafka.options_env` names, is not set")
        options: dict[str, Any] = {
            "enable.idempotence": True,
            "linger.ms": 0,
            "message.timeout.ms": int(settings.timeout.total_seconds() * 1000),
            **settings.kafka.options,
            **{name: os.environ[variable] for name, variable in settings.kafka.options_env.items()},
            "bootstrap.servers": settings.kafka.servers,
            "logger": _QUIET,
        }
        try:
            self._producer = Producer(options)
        except KafkaException as error:
            raise MeterhouseError(f"events.kafka: {error.args[0].str()}") from None
        self._topic = settings.kafka.topic
        self._outage: Result | None = None

    def send(self, pending: Pending) -> Result:
        if self._outage:
            return self._outage
        message, done = pending.message, Future[Any]()
        self._producer.produce(
            self._topic,
            body_of(message),
            message.customer_id.encode(),
            headers={"content-type": CONTENT_TYPE},
            on_delivery=lambda error, _: done.set_result(error),
        )
        while not done.done():
            self._producer.poll(0.01)
        if error := done.result():
            self._outage = Result("failed", error.str(), stops_all=True)
        return self._outage or Result("delivered")

    def close(self) -> None:
        self._producer.close()
