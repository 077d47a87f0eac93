"""Writes rows to a CSV file and a Parquet file together, a batch at a time."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from itertools import islice
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from exporters.focus.columns import Row
from meterhouse.spreadsheets import inert

_BATCH_ROWS = 20_000


def write_rows(rows: Iterator[Row], schema: pa.Schema, csv: Path, parquet: Path) -> int:
    """Returns how many there were."""
    count = 0
    with csv.open("w", encoding="utf-8", newline="") as text, pq.ParquetWriter(parquet, schema) as writer:
        text.write(",".join(schema.names) + "\n")
        while batch := list(islice(rows, _BATCH_ROWS)):
            columns = [[row.get(name) for row in batch] for name in schema.names]
            writer.write_table(pa.table(columns, schema=schema))
            text.writelines(",".join(cells) + "\n" for cells in zip(*map(_cells, columns), strict=True))
            count += len(batch)
    return count


def _cells(column: list[object]) -> list[str]:
    spelled = {value: _cell(value) for value in set(column)}
    return [spelled[value] for value in column]


def _cell(value: object) -> str:
    """Text is always quoted and null never is, which the csv module cannot do before Python 3.12."""
    match value:
        case None:
            return ""
        case str():
            return '"' + inert(value).replace('"', '""') + '"'
        case Decimal():
            # Always with a point, so that a reader that guesses types does not take the column for integers.
            whole, _, fraction = f"{value or Decimal(0):f}".partition(".")
            return f"{whole}.{fraction.rstrip('0'):0<2}"
        case datetime():
            return f"{value:%Y-%m-%dT%H:%M:%SZ}"
    return str(value).lower()
