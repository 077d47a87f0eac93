"""What is too frequent to be written one by one reaches the audit log in batches."""

import threading
from collections import Counter, defaultdict
from datetime import datetime

from sqlalchemy import Engine

from meterhouse.ledger import tables
from meterhouse.ledger.database import Act, new_entry, writing
from meterhouse.ledger.tokens import Token

_NAMED = 5


class Tally:
    def __init__(self, ledger: Engine) -> None:
        self._ledger, self._counting = ledger, threading.Lock()
        self._refusals: Counter[tuple[Token, str, str, str]] = Counter()
        self._events: Counter[Token] = Counter()

    def refuse(self, token: Token, customer_id: str, meter: str, reason: str) -> None:
        with self._counting:
            self._refusals[token, customer_id, meter, reason] += 1

    def take(self, token: Token, events: int) -> None:
        with self._counting:
            self._events[token] += events

    def flush(self, now: datetime) -> None:
        """What cannot be written is kept for the next time."""
        with self._counting:
            refusals, events = self._refusals.copy(), self._events.copy()
        if not refusals and not events:
            return
        by_token = defaultdict(list)
        for (token, customer_id, meter, reason), checks in refusals.most_common():
            by_token[token].append({"customer_id": customer_id, "meter": meter, "reason": reason, "checks": checks})
        with writing(self._ledger) as connection:
            for token, rows in by_token.items():
                named = ", ".join("{customer_id} {meter} {reason}: {checks:,}".format(**row) for row in rows[:_NAMED])
                summary = named + (f", and {len(rows) - _NAMED:,} more" if len(rows) > _NAMED else "")
                new_entry(connection, Act(token.actor, now), "refuse", summary).append(tables.refusals, rows)
            for token, count in events.items():
                new_entry(connection, Act(token.actor, now), "take_events", f"{count:,} events")
        with self._counting:
            self._refusals -= refusals
            self._events -= events
