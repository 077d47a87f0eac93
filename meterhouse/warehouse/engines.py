"""DuckDB and Postgres behind the few operations that loading and reading need."""

import io
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from hashlib import sha256
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.csv

from meterhouse import postgres
from meterhouse.errors import MeterhouseError
from meterhouse.memory import memory_limit
from meterhouse.paths import Paths

BUILT_SCHEMA = "built"
"""Where dbt builds the marts, before they are published."""
_SQL_TYPES = {
    pa.string(): "text",
    pa.bool_(): "boolean",
    pa.int32(): "integer",
    pa.int64(): "bigint",
    pa.date32(): "date",
    pa.timestamp("us"): "timestamp",
}


class Warehouse(ABC):
    """One transaction. Values are bound as `%s`; the names of tables and columns are always our own."""

    @abstractmethod
    def execute(self, query: str, values: Sequence[Any] = ()) -> Any:
        """Returns a DB-API cursor."""

    @abstractmethod
    def append(self, table: str, rows: pa.Table) -> None:
        """Bulk-loads into a table of the schema `raw`."""

    def rows(self, query: str, values: Sequence[Any] = ()) -> list[dict[str, Any]]:
        cursor = self.execute(query, values)
        names = [column[0] for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]

    def ensure(self, table: str, schema: pa.Schema) -> bool:
        """Makes a table of `raw` unless it is there in this shape, and says whether it did."""
        columns = ", ".join(f'"{field.name}" {_sql_type(field.type)}' for field in schema)
        self.execute("create schema if not exists raw")
        self.execute("create table if not exists raw.shapes (name text, shape text, digest text)")
        there = "select 1 from information_schema.tables where table_schema = 'raw' and table_name = name"
        if self.rows(f"select 1 from raw.shapes where name = %s and shape = %s and exists ({there})", [table, columns]):
            return False
        self.execute(f"drop table if exists raw.{table} cascade")
        self.execute(f"create {self._persistence(table)} table raw.{table} ({columns})")
        self.execute("delete from raw.shapes where name = %s", [table])
        self.execute("insert into raw.shapes values (%s, %s, null)", [table, columns])
        return True

    def replace(self, table: str, rows: pa.Table) -> None:
        if not self.ensure(table, rows.schema):
            self.execute(f"truncate raw.{table}")
        self.append(table, rows)
        self.analyze(table)
        self.execute("update raw.shapes set digest = %s where name = %s", [_digest(rows), table])

    def analyze(self, table: str) -> None:  # noqa: B027
        """Refreshes the planner's statistics, where the engine does not do so itself."""

    def _persistence(self, table: str) -> str:
        return ""


class DuckDB(Warehouse):
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection

    def execute(self, query: str, values: Sequence[Any] = ()) -> Any:
        return self.connection.execute(query.replace("%s", "?"), values)

    def append(self, table: str, rows: pa.Table) -> None:
        self.connection.register("incoming", rows)
        self.connection.execute(f"insert into raw.{table} select * from incoming")
        self.connection.unregister("incoming")


class Postgres(Warehouse):
    def __init__(self, connection: Any) -> None:
        self.cursor = connection.cursor()

    def execute(self, query: str, values: Sequence[Any] = ()) -> Any:
        self.cursor.execute(query, values or None)
        return self.cursor

    def append(self, table: str, rows: pa.Table) -> None:
        for batch in rows.to_batches(max_chunksize=200_000):
            text = io.BytesIO()
            pyarrow.csv.write_csv(batch, text, pyarrow.csv.WriteOptions(include_header=False))
            text.seek(0)
            self.cursor.copy_expert(f"copy raw.{table} from stdin (format csv, encoding 'utf8')", text, size=1 << 20)

    def analyze(self, table: str) -> None:
        self.execute(f"analyze raw.{table}")

    def _persistence(self, table: str) -> str:
        """A crash empties the intermediate tables, so it must also empty those that say they are built."""
        return "unlogged" if table in ("build", "steps") else ""


def duckdb_file(paths: Paths) -> duckdb.DuckDBPyConnection:
    try:
        limit = f"{memory_limit()}B"
        return duckdb.connect(paths.warehouse, config={"autoinstall_known_extensions": False, "memory_limit": limit})
    except duckdb.Error as error:
        fix = "close any program that has it open (read out/marts.duckdb instead), or delete it to have it rebuilt"
        raise MeterhouseError(f"cannot open state/warehouse.duckdb: {error}; {fix}") from None


@contextmanager
def open_warehouse(paths: Paths, url: str | None) -> Iterator[Warehouse]:
    with closing(postgres.connect(url) if url else duckdb_file(paths).begin()) as connection:
        yield Postgres(connection) if url else DuckDB(connection)
        connection.commit()


def _sql_type(kind: pa.DataType) -> str:
    return f"decimal({kind.precision}, {kind.scale})" if pa.types.is_decimal(kind) else _SQL_TYPES[kind]


def _digest(rows: pa.Table) -> str:
    return sha256(b"".join(batch.serialize() for batch in rows.to_batches())).hexdigest()
