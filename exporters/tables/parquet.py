"""Writes a table as Parquet, a batch at a time."""

from itertools import islice
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from exporters.tables.reading import Table

_BATCH_ROWS = 50_000


def write_parquet(table: Table, path: Path) -> int:
    """Returns the number of rows."""
    count = 0
    with pq.ParquetWriter(path, table.schema) as writer:
        while batch := list(islice(table.rows, _BATCH_ROWS)):
            writer.write_table(pa.table(list(map(list, zip(*batch, strict=True))), schema=table.schema))
            count += len(batch)
    return count
