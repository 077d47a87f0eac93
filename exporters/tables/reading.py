"""Finds the marts and their columns' types, and streams their rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import pyarrow as pa

from meterhouse.errors import MeterhouseError, suggestion
from meterhouse.warehouse.querying import Reader

_MOST_DIGITS = 38
_TYPES = {
    "boolean": pa.bool_(),
    "date": pa.date32(),
    "bigint": pa.int64(),
    "hugeint": pa.decimal128(_MOST_DIGITS, 0),
    **dict.fromkeys(("tinyint", "smallint", "integer"), pa.int32()),
    **dict.fromkeys(("float", "real", "double", "double precision"), pa.float64()),
}


@dataclass(frozen=True)
class Table:
    name: str
    schema: pa.Schema
    rows: Iterator[Sequence[Any]]
    """Nothing is read until the first is asked for."""


def read_tables(read: Reader, names: Sequence[str]) -> list[Table]:
    columns: dict[str, list[dict[str, Any]]] = {}
    for column in read(files(__package__).joinpath("columns.sql").read_text(encoding="utf-8")):
        columns.setdefault(column["table_name"], []).append(column)
    wanted = dict.fromkeys(name.removeprefix("marts.") for name in names or columns)
    for name in wanted:
        if name not in columns:
            raise MeterhouseError(f"there is no mart '{name}'{suggestion(name, columns)}")
    return [_table(read, name, columns[name]) for name in wanted]


def _table(read: Reader, name: str, columns: list[dict[str, Any]]) -> Table:
    schema = pa.schema((column["column_name"], _type(read, column)) for column in columns)
    rows = read(f"select {', '.join(map(_selected, schema))} from marts.{_quoted(name)}")
    return Table(name, schema, (tuple(row.values()) for row in rows))


def _type(read: Reader, column: dict[str, Any]) -> pa.DataType:
    """A workspace's own models may hold any type. What the three formats do not share is written as text."""
    kind = column["data_type"]
    if kind.endswith("]"):
        return pa.string()
    if kind.startswith("timestamp"):
        return pa.timestamp("us", "UTC")
    if kind.startswith(("decimal", "numeric")):
        precision, scale = column["numeric_precision"], column["numeric_scale"]
        if precision is None:
            precision, scale = _measured(read, column)
        return pa.decimal128(precision, scale) if precision <= _MOST_DIGITS else pa.string()
    return _TYPES.get(kind, pa.string())


def _measured(read: Reader, column: dict[str, Any]) -> tuple[int, int]:
    """In Postgres a sum or a quotient has no declared precision, and Parquet needs one."""
    name, table = _quoted(column["column_name"]), _quoted(column["table_name"])
    (found,) = read(f"select max(scale({name})) as scale, max(abs({name})) as largest from marts.{table}")
    scale = found["scale"] or 0
    return max(_MOST_DIGITS, scale + (found["largest"].adjusted() + 1 if found["largest"] else 0)), scale


def _selected(field: pa.Field) -> str:
    name = _quoted(field.name)
    if pa.types.is_timestamp(field.type):
        return f"cast({name} as timestamp) as {name}"
    return f"cast({name} as text) as {name}" if pa.types.is_string(field.type) else name


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
