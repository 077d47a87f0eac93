"""The published marts, kept open. Each view is of one build, whatever is published meanwhile."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import duckdb

from meterhouse import postgres
from meterhouse.paths import Paths
from meterhouse.quoting import literal
from meterhouse.serving.errors import Unavailable
from meterhouse.warehouse.engines import DuckDB, Postgres
from meterhouse.warehouse.querying import NOT_BUILT

_SETUP = """
    set search_path = marts; set default_transaction_read_only = on;
    set default_transaction_isolation = 'repeatable read'
"""
Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class View:
    """Before the first build it is empty, and has no as-of time."""

    build_id: object = None
    as_of: datetime | None = None
    last_edit: int = 0
    read: Callable[[str, Sequence[Any]], Rows] = lambda *_: []

    def rows(self, query: str, *values: Any) -> Rows:
        return self.read(query, values)

    def of(self, mart: str, **equal: Any) -> Rows:
        where = " and ".join(f"{column} = %s" for column in equal) or "true"
        return self.rows(f"select * from {mart} where {where}", *equal.values())


class PublishedMarts:
    def __init__(self, paths: Paths, url: str | None) -> None:
        self._file, self._opening = paths.marts, threading.Lock()
        self._engine = postgres.engine(url, _SETUP, is_pooled=True) if url else None
        self._opened: tuple[object, duckdb.DuckDBPyConnection] | None = None

    @contextmanager
    def view(self) -> Iterator[View]:
        if self._engine:
            with closing(self._engine.raw_connection()) as connection:
                marts = Postgres(connection)
                is_built = marts.rows("select to_regclass('dim_build') as name")[0]["name"]
                builds = marts.rows("select xmin::text as build_id, * from dim_build") if is_built else []
                yield _view(builds[0]["build_id"], builds[0], marts.rows) if builds else View()
        elif opened := self._latest():
            with opened[1].cursor() as cursor:
                published = DuckDB(cursor.execute("use published"))
                yield _view(opened[0], published.rows("from dim_build")[0], published.rows)
        else:
            yield View()

    @contextmanager
    def built(self) -> Iterator[View]:
        with self.view() as view:
            if view.as_of is None:
                raise Unavailable(NOT_BUILT)
            yield view

    def _latest(self) -> tuple[object, duckdb.DuckDBPyConnection] | None:
        """A file that was replaced stays open until its last reader lets go."""
        with self._opening:
            if self._file.exists():
                status = self._file.stat()
                identity = status.st_ino, status.st_mtime_ns
                if not self._opened or self._opened[0] != identity:
                    db = duckdb.connect(config={"autoinstall_known_extensions": False, "threads": 1})
                    db.execute(f"attach {literal(self._file)} as published (read_only)")
                    self._opened = identity, db
            return self._opened


def _view(build_id: object, build: dict[str, Any], read: Callable[[str, Sequence[Any]], Rows]) -> View:
    return View(build_id, build["as_of"].replace(tzinfo=UTC), build["last_edit"], read)
