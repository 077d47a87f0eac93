"""Connections to the Postgres named by METERHOUSE_WAREHOUSE. No message here repeats the URL."""

from typing import TYPE_CHECKING, Any

import psycopg2
from psycopg2.extensions import parse_dsn

from meterhouse.errors import MeterhouseError

if TYPE_CHECKING:
    from sqlalchemy import Engine

WAREHOUSE_VARIABLE = "METERHOUSE_WAREHOUSE"


def parameters(url: str) -> dict[str, str]:
    try:
        return dict(parse_dsn(url))
    except psycopg2.Error:
        example = "postgresql://user:password@host:5432/database, with special characters percent-encoded"
        raise MeterhouseError(f"{WAREHOUSE_VARIABLE} is not a valid URL; write it like {example}") from None


def connect(url: str) -> Any:
    try:
        return psycopg2.connect(**{"connect_timeout": "15", "application_name": "meterhouse"} | parameters(url))
    except psycopg2.Error as error:
        cause = " ".join(str(error).split())
        raise MeterhouseError(f"cannot connect to the Postgres in {WAREHOUSE_VARIABLE}: {cause}") from None


def engine(url: str, setup: str, is_pooled: bool) -> "Engine":
    """`setup` is run on each new connection."""
    from sqlalchemy import NullPool, create_engine

    def prepared() -> Any:
        connection = connect(url)
        connection.cursor().execute(setup)
        connection.commit()
        return connection

    pooling: Any = {"pool_pre_ping": True} if is_pooled else {"poolclass": NullPool}
    return create_engine("postgresql+psycopg2://", creator=prepared, **pooling)
