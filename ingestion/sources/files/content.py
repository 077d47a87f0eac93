"""A file as UTF-8 lines, however it is stored. Files are compared in this form, so compressing one changes nothing."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, cast

from ingestion.engine import Connection
from ingestion.sources.files.documents import is_json_document, json_document_lines, parquet_lines
from ingestion.sources.pull import Gap
from meterhouse.spreadsheets import marked_encoding

HEAD_BYTES = 1 << 16
_BLOCK_BYTES = 1 << 20
_UNSUPPORTED = {
    b"PK\x03\x04": "a zip archive or an Excel workbook; unpack it or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it or use gzip",
    b"\xfd7zXZ": "compressed with xz; unpack it or use gzip",
    b"BZh91AY": "compressed with bzip2; unpack it or use gzip",
}


class _Blocks(io.RawIOBase):
    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks, self._rest = blocks, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._rest:
            if (block := next(self._blocks, None)) is None:
                return 0
            self._rest = memoryview(block)
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        return size


class Content:
    """One open file, so that a rotation while it is being read cannot swap it for another."""

    def __init__(self, db: Connection, file: BinaryIO, encoding: str | None) -> None:
        self._db, self._file = db, file
        self._is_gzip = file.read(2) == b"\x1f\x8b"
        if self._is_gzip:
            self._check_gzip()
        start = self._stored().read(HEAD_BYTES)
        for magic, what in _UNSUPPORTED.items():
            if start.startswith(magic):
                raise Gap(f"it is {what}")
        self.is_parquet = start.startswith(b"PAR1")
        self._encoding = marked_encoding(start) or encoding
        self._document: bytes | None = None
        self._ends_lines_with_cr = False
        self.head = self.open().read(HEAD_BYTES)
        self._ends_lines_with_cr = b"\n" not in self.head and b"\r" in self.head[:-1]
        if is_json_document(self.head):
            self._document = json_document_lines(db, self.open())
        if self._ends_lines_with_cr or self._document is not None:
            self.head = self.open().read(HEAD_BYTES)

    def open(self) -> BinaryIO:
        """The lines from the start. This ends any earlier reading."""
        if self._document is not None:
            return io.BytesIO(self._document)
        stored = self._stored()
        if self.is_parquet:
            return io.BufferedReader(_Blocks(parquet_lines(self._db, stored)))
        if not self._encoding and not self._ends_lines_with_cr:
            return stored
        blocks: Iterator[bytes] = iter(lambda: stored.read(_BLOCK_BYTES), b"")
        if self._encoding:
            blocks = _as_utf8(blocks, self._encoding)
        if self._ends_lines_with_cr:
            blocks = (block.replace(b"\r", b"\n") for block in blocks)
        return io.BufferedReader(_Blocks(blocks))

    def is_longer_than(self, length: int) -> bool:
        stream = self.open()
        while length >= 0 and (block := stream.read(_BLOCK_BYTES)):
            length -= len(block)
        return length < 0

    def _stored(self) -> BinaryIO:
        self._file.seek(0)
        return cast(BinaryIO, gzip.GzipFile(fileobj=self._file, mode="rb")) if self._is_gzip else self._file

    def _check_gzip(self) -> None:
        """The checksum comes last, and damage before it can decompress to lines that look right."""
        stored = self._stored()
        try:
            while stored.read(_BLOCK_BYTES):
                pass
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise Gap(f"its gzip data is cut short or damaged ({error})") from None


# Undecodable bytes become one that is not UTF-8 either, so that only their line is rejected.
codecs.register_error("meterhouse.mark", lambda error: ("\udcff", cast(UnicodeDecodeError, error).end))


def _as_utf8(blocks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)("meterhouse.mark")
    for block in blocks:
        yield decoder.decode(block).encode(errors="surrogateescape")


@contextmanager
def open_content(db: Connection, path: Path, encoding: str | None) -> Iterator[Content]:
    try:
        if not path.is_file():
            raise Gap("it is a broken link, or not a regular file")
        with path.open("rb") as file:
            yield Content(db, file, encoding)
    except OSError as error:
        raise Gap(f"it cannot be read: {error.strerror or error}") from None
    except UnicodeError as error:
        raise Gap(f"it cannot be decoded ({error}); correct `encoding`") from None
