"""dbt reads a copy of the ledger, which cannot change under a build. Only new entries are copied."""

import pyarrow as pa
from sqlalchemy import Column, Engine, Table, select

from meterhouse.ledger import tables
from meterhouse.ledger.columns import Exact
from meterhouse.ledger.database import last_entry_id, token_of
from meterhouse.readings import INSTANT
from meterhouse.warehouse import arrow
from meterhouse.warehouse.engines import Warehouse

_TYPES = {
    "text": arrow.TEXT,
    "boolean": arrow.FLAG,
    "integer": arrow.SMALL,
    "big_integer": arrow.WHOLE,
    "date": arrow.DAY,
    "datetime": INSTANT,
}
_COPIED = [table for table in tables.metadata.sorted_tables if not table.info.get("is_private")]


def copy_ledger(ledger: Engine, warehouse: Warehouse) -> int:
    """Returns the last entry copied."""
    made = [warehouse.ensure(_name(table), pa.schema(_types(table))) for table in _COPIED]
    copied = warehouse.rows("select entry_id, token from raw.ledger_audit_log order by entry_id desc limit 1")
    with ledger.connect() as connection:
        head = last_entry_id(connection)
        continues = copied and not any(made) and token_of(connection, copied[0]["entry_id"]) == copied[0]["token"]
        after = copied[0]["entry_id"] if continues else 0
        for table in _COPIED:
            if copied and not continues:
                warehouse.execute(f"truncate raw.{_name(table)}")
            if head > after:
                new = connection.execute(select(table).where(table.c.entry_id.between(after + 1, head)))
                for rows in new.partitions(100_000):
                    warehouse.append(_name(table), arrow.table(rows, **_types(table)))
            if head > after or not continues:
                warehouse.analyze(_name(table))
    return head


def _name(table: Table) -> str:
    return f"ledger_{table.name}"


def _types(table: Table) -> dict[str, pa.DataType]:
    def arrow_type(column: Column[object]) -> pa.DataType:
        kind = column.type
        return pa.decimal128(kind.precision, kind.scale) if isinstance(kind, Exact) else _TYPES[kind.__visit_name__]

    return {column.name: arrow_type(column) for column in table.columns}
