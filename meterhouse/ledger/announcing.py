"""Queues events for the user's own systems, each once."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Engine, select

from meterhouse.ledger import tables
from meterhouse.ledger.database import Act, new_entry, writing
from meterhouse.ledger.outbox import Message, enqueue

_COLUMN = tables.announcements.c


@dataclass(frozen=True)
class Announcement:
    key: str
    """Names its cause for good."""
    messages: Sequence[Message]
    subscription_id: str | None = None
    state: dict[str, Any] | None = None
    """What the receivers now know of that subscription."""


def announced_states(connection: Connection) -> dict[str, list[dict[str, Any]]]:
    """By subscription, oldest first."""
    states: dict[str, list[dict[str, Any]]] = {}
    query = select(tables.announcements).where(_COLUMN.state.is_not(None)).order_by(_COLUMN.entry_id)
    for row in connection.execute(query):
        states.setdefault(row.subscription_id, []).append(json.loads(row.state))
    return states


def announce(engine: Engine, act: Act, find: Callable[[Connection], Iterable[Announcement]]) -> int:
    """`find` gives the new ones, in the order in which they are to be sent."""
    with writing(engine) as connection:
        new = list(find(connection))
        messages = [message for one in new for message in one.messages]
        if new:
            entry = new_entry(connection, act, "queue", f"events: {len(messages):,} messages")
            states = [vars(one) | {"state": one.state and json.dumps(one.state)} for one in new]
            entry.append(tables.announcements, states)
            enqueue(entry, messages)
    return len(messages)
