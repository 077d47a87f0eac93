"""Runs a query against the marts, read-only."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

import duckdb
import psycopg2

from meterhouse import postgres
from meterhouse.errors import MeterhouseError
from meterhouse.paths import Paths
from meterhouse.quoting import identifier, literal

NOT_BUILT = "there are no marts yet; build them with `meterhouse run`"
_BATCH_ROWS = 10_000


@dataclass(frozen=True)
class Answer:
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]


class Reader(Protocol):
    """Streams a query's rows, with values bound as `%s`. Finish one answer before asking for the next."""

    def __call__(self, query: str, /, *values: Any) -> Iterator[dict[str, Any]]: ...


def query_marts(paths: Paths, url: str | None, query: str) -> Answer:
    with _executed(paths, url, query, is_streamed=False) as cursor:
        if cursor is None or not cursor.description:
            return Answer([], [])
        return Answer([column[0] for column in cursor.description], cursor.fetchall())


def stream_marts(paths: Paths, url: str | None, query: str) -> Iterator[dict[str, Any]]:
    """For answers that may not fit in memory."""
    with _executed(paths, url, query, is_streamed=True) as cursor:
        yield from _rows(cursor)


@contextmanager
def reading_marts(paths: Paths, url: str | None) -> Iterator[Reader]:
    """For several queries. They all see one build, even if a run publishes another meanwhile."""
    with _executed(paths, url, "select 1", is_streamed=False) as opened:

        def read(query: str, /, *values: Any) -> Iterator[dict[str, Any]]:
            if not url:
                yield from _rows(opened.execute(query.replace("%s", "?") if values else query, values))
                return
            with opened.connection.cursor("streamed") as cursor:
                cursor.execute(query, values or None)
                yield from _rows(cursor)

        yield read


def _rows(cursor: Any) -> Iterator[dict[str, Any]]:
    while rows := cursor.fetchmany(_BATCH_ROWS):
        columns = [column[0] for column in cursor.description]
        yield from (dict(zip(columns, row, strict=True)) for row in rows)


@contextmanager
def _executed(paths: Paths, url: str | None, query: str, is_streamed: bool) -> Iterator[Any]:
    try:
        with _on_postgres(url, query, is_streamed) if url else _on_duckdb(paths, query) as cursor:
            yield cursor
    except (duckdb.Error, psycopg2.Error) as error:
        raise MeterhouseError(str(error).strip()) from None


@contextmanager
def _on_duckdb(paths: Paths, query: str) -> Iterator[Any]:
    if not paths.marts.exists():
        raise MeterhouseError(NOT_BUILT)
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as db:
        statements = db.extract_statements(query)
        if any(statement.type.name not in ("SELECT", "EXPLAIN") for statement in statements):
            raise MeterhouseError("the marts are read-only; only queries can be run")
        db.execute(f"attach {literal(str(paths.marts))} as published (read_only); create schema marts; use marts")
        db.execute("set timezone = 'UTC'")
        for schema, name in db.execute("select schema_name, table_name from duckdb_tables()").fetchall():
            shown, table = identifier("marts" if schema == "main" else schema), identifier(name)
            db.execute(f"create schema if not exists {shown}")
            db.execute(f"create view {shown}.{table} as from published.{identifier(schema)}.{table}")
        yield db.execute(query)


@contextmanager
def _on_postgres(url: str, query: str, is_streamed: bool) -> Iterator[Any]:
    with closing(postgres.connect(url)) as connection:
        connection.set_session("repeatable read", readonly=True)
        cursor = connection.cursor()
        cursor.execute("set search_path = marts; set timezone = 'UTC'; select to_regclass('marts.dim_build')")
        if cursor.fetchone()[0] is None:
            raise MeterhouseError(NOT_BUILT)
        if is_streamed:
            cursor = connection.cursor("streamed")  # only a named cursor leaves the rows on the server
        cursor.execute(query)
        yield cursor
