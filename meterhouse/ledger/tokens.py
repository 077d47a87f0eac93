"""The API's tokens. Only a digest of each is kept; they are random enough that it need not be a slow one."""

import secrets
from dataclasses import dataclass
from hashlib import sha256
from typing import Literal

from sqlalchemy import Engine, select

from meterhouse.errors import MeterhouseError, suggestion
from meterhouse.ledger import tables
from meterhouse.ledger.database import Act, new_entry, writing

Role = Literal["viewer", "admin", "ingest"]
PREFIX = "mh_"


@dataclass(frozen=True)
class Token:
    token_id: str
    role: Role
    customer_id: str | None = None
    """The only customer that it reaches."""
    name: str | None = None

    @property
    def actor(self) -> str:
        return f"token {self.token_id}" + (f" ({self.name})" if self.name else "")


def digest_of(secret: bytes) -> str:
    return sha256(secret).hexdigest()


def create_token(engine: Engine, act: Act, role: Role, customer_id: str | None, name: str | None) -> str:
    """Returns the secret, which begins with the token's id."""
    token = Token(PREFIX + secrets.token_hex(4), role, customer_id, name)
    secret = f"{token.token_id}_{secrets.token_hex(24)}"
    with writing(engine) as connection:
        entry = new_entry(connection, act, "create_token", f"{token.actor}: {role} of {customer_id or 'all customers'}")
        entry.append(tables.tokens, [vars(token) | {"digest": digest_of(secret.encode())}])
    return secret


def live_tokens(engine: Engine) -> dict[str, Token]:
    """By digest, oldest first."""
    column = tables.tokens.c
    query = select(tables.tokens).where(column.token_id.not_in(select(tables.revoked_tokens.c.token_id)))
    with engine.connect() as connection:
        rows = connection.execute(query.order_by(column.entry_id))
        return {row.digest: Token(row.token_id, row.role, row.customer_id, row.name) for row in rows}


def revoke_token(engine: Engine, act: Act, named: str) -> Token:
    """By its id, or by the whole secret."""
    token_id, by_id = "_".join(named.split("_")[:2]), {token.token_id: token for token in live_tokens(engine).values()}
    if token_id not in by_id:
        raise MeterhouseError(f"there is no live token '{token_id[:11]}'{suggestion(token_id, by_id)}")
    with writing(engine) as connection:
        entry = new_entry(connection, act, "revoke_token", by_id[token_id].actor)
        entry.append(tables.revoked_tokens, [{"token_id": token_id}])
    return by_id[token_id]
