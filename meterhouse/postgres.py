"""Connections to the Postgres named by METERHOUSE_WAREHOUSE. No message here repeats the URL."""

from typing import Any

import psycopg2
from psycopg2.extensions import parse_dsn

from meterhouse.errors import MeterhouseError
from meterhouse.workspace import WAREHOUSE_VARIABLE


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
