"""The warehouse's notices as outbox messages."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any
from urllib.parse import quote

from meterhouse.ledger.database import Row
from meterhouse.ledger.dispatch import EMAIL
from meterhouse.ledger.outbox import Message

FACTS = ("invoice_number", "step", "currency", "amount", "threshold", "on_date", "meter", "used", "quota", "plan")


def as_messages(notices: Sequence[Row], queued_at: datetime) -> Iterator[Message]:
    for notice in notices:
        kind, customer, subject = notice["kind"], notice["customer_id"], notice["subject"]
        # Quoted, so that a slash in a customer's id cannot make two ids the same.
        message_id = f"{EMAIL}/{kind}/{quote(customer, safe='')}/{quote(subject)}"
        payload = {name: _text(notice[name]) for name in FACTS if notice.get(name) is not None}
        yield Message(message_id, EMAIL, kind, customer, subject, payload | {"queued_at": queued_at.isoformat()})


def _text(value: Any) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    return value.isoformat() if isinstance(value, date) else str(value)
