"""The quick way into the lake, for lines that need no second look. It streams them to Parquet, on every core."""

import os
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import gettempdir

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ingestion.engine import Connection, connect
from ingestion.lake.batch import Batch
from ingestion.lake.writing import Staged
from meterhouse.memory import memory_limit

_BYTES_PER_THREAD = 500_000_000
_ALL_SET = 0x0101010101010101
# What such a number means is settled by the file's other numbers, so the lines must be read together.
_UNCLEAR = r"\d,\d{3}"


@dataclass(frozen=True)
class Sorted:
    written: Staged
    others: pa.Table


class PlainLines:
    def __init__(self, batch: Batch, spellings: str, pool: ThreadPoolExecutor, connections: ExitStack) -> None:
        self._batch, self._spellings, self._pool, self._connections = batch, spellings, pool, connections
        self._own = threading.local()

    def start(self, query: str, lines: pa.Table) -> Future[Sorted]:
        return self._pool.submit(self._write, query, lines)

    def _write(self, query: str, lines: pa.Table) -> Sorted:
        db = self._connection()
        marks = pa.chunked_array([_may_have_long_number(chunk) for chunk in lines["raw"].chunks], pa.bool_())
        db.register("lines", lines.append_column("may_have_long_number", marks))
        written = self._batch.write_records(db, f"({query}\n)")
        db.unregister("lines")
        if sum(part.rows for part in written) == len(lines):
            return Sorted(written, lines.schema.empty_table())
        ids = [pq.ParquetFile(file).read(["record_id"])["record_id"].to_numpy() for file in written.values()]
        others = lines.filter(np.isin(lines["record_id"].to_numpy(), np.concatenate([*ids, [-1]]), invert=True))
        if pc.any(pc.match_substring_regex(others["raw"], _UNCLEAR)).as_py():
            return Sorted({}, lines)
        return Sorted(written, others)

    def _connection(self) -> Connection:
        if not hasattr(self._own, "db"):
            self._own.db = self._connections.enter_context(connect(Path(gettempdir())))
            # A filter that is pushed down parses each line again for every column that it tests.
            self._own.db.execute("set threads = 1; set disabled_optimizers = 'filter_pushdown'")
            self._own.db.execute(self._spellings)
        db: Connection = self._own.db
        return db


def threads() -> int:
    return max(1, min(os.cpu_count() or 1, memory_limit() // _BYTES_PER_THREAD))


@contextmanager
def plain_lines(batch: Batch, spellings: str) -> Iterator[PlainLines]:
    with ExitStack() as connections, ThreadPoolExecutor(threads()) as pool:
        yield PlainLines(batch, spellings, pool, connections)


def _may_have_long_number(lines: pa.Array) -> pa.Array:
    """Any 16 digits and points in a row cover an aligned 8 bytes. Looking for those is ten times as fast as a regex."""
    _, offsets, content = lines.buffers()
    starts = np.frombuffer(offsets, np.int32)[lines.offset : lines.offset + len(lines) + 1]
    text = np.frombuffer(content or b"", np.uint8)[starts[0] : starts[-1]]
    marks = np.zeros(len(lines), bool)
    for at in range(0, len(text), 1 << 18):
        piece = text[at : at + (1 << 18)]
        is_numeric = piece[: len(piece) // 8 * 8] - np.uint8(ord(".")) <= ord("9") - ord(".")
        found = starts[0] + at + 8 * np.flatnonzero(is_numeric.view(np.uint64) == _ALL_SET)
        marks[starts.searchsorted(found.astype(np.int32), "right") - 1] = True
    return pa.array(marks)
