"""Digests that show whether the ledger still holds what was written to it.

They catch damage and careless edits. Someone who can rewrite the database can rewrite them too, unless the last one
is also kept elsewhere.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from hashlib import sha256
from typing import Any

from sqlalchemy import Connection, Engine, Table, select

from meterhouse.errors import MeterhouseError
from meterhouse.ledger import tables
from meterhouse.values import plain


class Digests:
    """Of one entry, by record. They are sums, so the order of rows does not matter."""

    def __init__(self) -> None:
        self._sums: dict[str, int] = defaultdict(int)

    def add(self, table: Table, rows: Iterable[Mapping[Any, Any]]) -> None:
        if table.info.get("is_erasable"):
            return
        names = sorted(table.columns.keys())
        named_by = next((name for name in ("invoice_number", "period_id") if name in table.primary_key.columns), None)
        for row in rows:
            # A null adds nothing, so a column that a later format adds leaves old digests as they are.
            text = repr([table.name, *((name, _canonical(row[name])) for name in names if row[name] is not None)])
            self._sums[row[named_by] if named_by else ""] += int.from_bytes(sha256(text.encode()).digest())

    def sealed(self, previous: str) -> dict[str, str]:
        own = {record: sha256(f"{total:x}".encode()).hexdigest()[:32] for record, total in self._sums.items()}
        return own | {"": sha256(repr((previous, sorted(own.items()))).encode()).hexdigest()}


def _canonical(value: Any) -> str:
    if isinstance(value, Decimal):
        return plain(value)
    return str(value)


def seal_of(connection: Connection, entry_id: int) -> str:
    column = tables.seals.c
    return connection.scalar(select(column.digest).where(column.entry_id == entry_id, column.record == "")) or ""


def broken_seals(connection: Connection) -> Iterator[str]:
    found: dict[int, Digests] = defaultdict(Digests)
    stored: dict[int, dict[str, str]] = defaultdict(dict)
    for table in tables.metadata.sorted_tables:
        for row in connection.execution_options(yield_per=10_000).execute(select(table)).mappings():
            if table is tables.seals:
                stored[row["entry_id"]][row["record"]] = row["digest"]
            else:
                found[row["entry_id"]].add(table, [row])
    log = {row.entry_id: f"{row.action}: {row.summary}" for row in connection.execute(select(tables.audit_log))}
    for entry_id in range(1, max([0, *found, *stored]) + 1):
        actual, sealed = found[entry_id].sealed(stored[entry_id - 1].get("", "")), stored[entry_id]
        changed = sorted(record for record in actual | sealed if actual.get(record) != sealed.get(record))
        entry = f"entry {entry_id} ({log.get(entry_id, 'missing from the audit log')})"
        yield from (f"{record}: it is not as {entry} wrote it" for record in changed if record)
        if changed == [""]:
            yield f"{entry}: its rows, or the entry before it, are not as they were written"


def check_seals(ledger: Engine, consequence: str) -> None:
    with ledger.connect() as connection:
        for fault in broken_seals(connection):
            raise MeterhouseError(f"{consequence}: {fault}")
