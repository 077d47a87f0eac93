"""Writes CSV in which numbers keep every digit and text is never a formula."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from pathlib import Path

from exporters.tables.reading import Table
from meterhouse.spreadsheets import inert


def write_csv(table: Table, path: Path) -> int:
    return write_lines(table.schema.names, table.rows, path)


def write_lines(header: Sequence[str], rows: Iterable[Sequence[object]], path: Path) -> int:
    """Returns the number of rows."""
    count = -1
    with path.open("w", encoding="utf-8", newline="") as file:
        for line in csv_lines(header, rows):
            file.write(line)
            count += 1
    return count


def csv_lines(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    yield ",".join(name if name.isidentifier() else _cell(name) for name in header) + "\n"
    yield from (",".join(map(_cell, row)) + "\n" for row in rows)


def _cell(value: object) -> str:
    """Text is always quoted and null never is, so that an empty text is not taken for a null."""
    match value:
        case None:
            return ""
        case str():
            # Many readers stop at a zero byte, or drop it and so uncover a formula behind it.
            return '"' + inert(value.replace("\0", "\ufffd")).replace('"', '""') + '"'
        case Decimal():
            return f"{value:f}"
        case datetime():
            return f"{value.isoformat()}Z"
    return str(value).lower()
