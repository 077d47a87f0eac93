"""Steps between a stream of bytes and its blocks."""

import codecs
import io
from collections.abc import Iterator
from typing import Any, BinaryIO, cast

LONGEST_LINE = 16 << 20
_BLOCK_BYTES = 1 << 20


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


def as_stream(blocks: Iterator[bytes]) -> BinaryIO:
    return io.BufferedReader(_Blocks(blocks))


def blocks_of(stream: BinaryIO) -> Iterator[bytes]:
    """The first is small, because most readers want only the head."""
    size = 1 << 17
    while block := stream.read(size):
        yield block
        size = _BLOCK_BYTES


def without_hole(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """After copy-truncate, a writer that does not append goes on at its old offset, behind that many zero bytes."""
    for block in blocks:
        if rest := block.lstrip(b"\0"):
            yield rest
            break
    yield from blocks


# Undecodable bytes become one that is not UTF-8 either, so that only their line is rejected.
codecs.register_error("meterhouse.mark", lambda error: ("\udcff", cast(UnicodeDecodeError, error).end))


def as_utf8(blocks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)("meterhouse.mark")
    for block in blocks:
        yield decoder.decode(block).encode(errors="surrogateescape")


def whole_lines(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Blocks that end with a line end, then any unfinished line. Of a line past the limit, enough is kept to tell."""
    rest = b""
    for block in blocks:
        first = block.find(b"\n")
        room = LONGEST_LINE + 2 - len(rest)
        if first < 0:
            rest += block[:room]
            continue
        view, end = memoryview(block), block.rfind(b"\n") + 1
        yield b"".join([rest, view[: min(first, room)], view[first:end]])
        rest = block[end:]
    if rest:
        yield rest
