"""gzip and zstd, known by their first bytes."""

import gzip
import io
import re
import zlib
from typing import BinaryIO, cast

import pyarrow as pa

from ingestion.sources.files.streams import as_stream, blocks_of
from ingestion.sources.pull import Gap

# Logs shrink to a tenth or a fiftieth. The allowance is for small files, which can shrink without limit.
HIGHEST_RATIO = 500
ALLOWANCE = 256 << 20


def compression_of(start: bytes) -> str | None:
    if start.startswith(b"\x1f\x8b"):
        return "gzip"
    # pzstd begins with a skippable frame.
    return "zstd" if re.match(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", start) else None


def expanded(file: BinaryIO, compression: str | None) -> BinaryIO:
    file.seek(0)
    if compression == "gzip":
        return cast(BinaryIO, gzip.GzipFile(fileobj=file, mode="rb"))
    if compression == "zstd":
        # Arrow closes what it reads from, so it is not given the file itself.
        return cast(BinaryIO, io.BufferedReader(pa.CompressedInputStream(as_stream(blocks_of(file)), "zstd")))
    return file


def check_compressed(file: BinaryIO, compression: str) -> None:
    """The checksum comes last, and damage before it can decompress to lines that look right."""
    size = 0
    try:
        for block in blocks_of(expanded(file, compression)):
            size += len(block)
            if size > ALLOWANCE + HIGHEST_RATIO * file.tell():
                raise Gap(f"it expands to over {HIGHEST_RATIO} times its size; if it is sound, unpack it")
    except (EOFError, zlib.error, OSError) as error:
        raise Gap(f"its {compression} data is cut short or damaged ({error})") from None
