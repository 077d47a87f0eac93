"""Lines that hold an array of events, as CloudEvents are batched, rewritten with one event on each line."""

import re
from collections.abc import Iterator

import pyarrow as pa

from ingestion.engine import Connection, sql
from ingestion.sources.files.streams import LONGEST_LINE

_BATCH = re.compile(rb"^(\[[ \t]*(?:[{\]].*|$))\n?", re.MULTILINE)


class Unbatcher:
    def __init__(self, db: Connection) -> None:
        self._db = db
        self.is_waiting = False
        """The last line is an unfinished batch. It is held back, since its events will take its place."""

    def rewrite(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        for block in blocks:
            has_batch = b"[" in block and (block.startswith(b"[") or b"\n[" in block)
            yield self._unpack(block) if has_batch else block

    def _unpack(self, block: bytes) -> bytes:
        pieces = _BATCH.split(block)
        batches = pieces[1::2]
        table = pa.table({"number": pa.array(range(len(batches)), pa.int64()), "batch": pa.array(batches, pa.binary())})
        self._db.register("batches", table)
        unpacked = self._db.execute(sql("sources/files/batches"), {"longest": LONGEST_LINE}).fetchall()
        for number, (events,) in enumerate(unpacked):
            if events is None and not block.endswith(b"\n"):
                self.is_waiting = True
                return b""
            pieces[2 * number + 1] = (batches[number] if events is None else events.encode()) + b"\n"
        return b"".join(pieces)
