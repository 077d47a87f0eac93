"""A write to the ledger by a token, which takes effect once for each idempotency key."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, Engine, select

from meterhouse.ledger import tables
from meterhouse.ledger.database import Act, Entry, new_entry, writing
from meterhouse.ledger.tokens import Token
from meterhouse.serving.errors import Invalid


@dataclass(frozen=True)
class Write:
    token: Token
    now: datetime
    key: str | None = None
    fingerprint: str = ""
    """Of the request, to tell a retry from another use of its key."""

    def entry(self, connection: Connection, action: str, summary: str) -> Entry:
        return new_entry(connection, Act(self.token.actor, self.now), action, summary)

    def once(self, ledger: Engine, do: Callable[[Connection], tuple[Entry, str]]) -> str:
        """`do` returns its entry and the id of what it made or changed. A retry gets that id, and does nothing."""
        with writing(ledger) as connection:
            if (subject := self.earlier(connection)) is None:
                entry, subject = do(connection)
                row = {"token_id": self.token.token_id, "idempotency_key": self.key, "fingerprint": self.fingerprint}
                entry.append(tables.requests, [row | {"subject": subject}] if self.key else [])
        return subject

    def log(self, ledger: Engine, action: str, summary: str) -> None:
        self.once(ledger, lambda connection: (self.entry(connection, action, summary), ""))

    def earlier(self, connection: Connection) -> str | None:
        column = tables.requests.c
        query = select(tables.requests).where(
            column.token_id == self.token.token_id, column.idempotency_key == self.key
        )
        if not self.key or not (found := connection.execute(query).first()):
            return None
        if found.fingerprint != self.fingerprint:
            raise Invalid({"Idempotency-Key": "was used for another request"})
        return str(found.subject)
