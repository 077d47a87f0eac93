"""The frames in which container runtimes wrap each line of a log, and split the long ones."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ingestion.sources.files.streams import LONGEST_LINE


@dataclass(frozen=True)
class Framing:
    name: str
    frame: re.Pattern[bytes]
    """Matches a line, with the groups `text` and `stream`, and `part` if the next line of its stream continues it."""
    whole: re.Pattern[bytes] | None
    """Found once on each line that is not a part. Without it, a part is known by ` P `."""


FRAMINGS = (
    Framing(
        "cri",
        re.compile(rb"\d{4}-\d\d-\d\dT\S+ (?P<stream>stdout|stderr) (?:(?P<part>P)|F)(?: |$)(?P<text>.*)"),
        None,
    ),
    Framing(
        "docker",
        re.compile(
            rb'\{"log": ?"(?P<text>(?:[^"\\]++|\\[^n]|\\n(?!"))*+)(?:\\n|(?P<part>))",'
            rb' ?"stream": ?"(?P<stream>stdout|stderr)",.*"time": ?"[^"]+"\}\r?$'
        ),
        re.compile(rb'[^\\]\\n", ?"stream"'),
    ),
)


def framing_of(head: bytes) -> Framing | None:
    """The first line may have lost its start to a rotation."""
    lines = head.lstrip().split(b"\n", 2)[:2]
    return next((framing for framing in FRAMINGS if any(map(framing.frame.match, lines))), None)


def texts(framing: Framing, head: bytes) -> list[str]:
    """What the first lines say within their frames, well enough to tell their format."""
    found = [framing.frame.match(line) for line in head.split(b"\n")]
    escape = "unicode_escape" if framing.name == "docker" else "utf-8"
    return [frame["text"].replace(b"\\/", b"/").decode(escape, "replace") if frame else "" for frame in found]


class Rejoiner:
    """Moves the text of parts into the frame that ends them, and leaves their lines blank.

    Line numbers hold, and what a file gives is the start of what it will give once it has grown.
    """

    def __init__(self, framing: Framing) -> None:
        self._framing = framing
        self._parts: dict[bytes, bytearray] = {}
        self._is_cut = False

    @property
    def is_waiting(self) -> bool:
        return self._is_cut or bool(self._parts)

    def rewrite(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        for block in blocks:
            if not block.endswith(b"\n"):
                frame = self._framing.frame.match(block)
                self._is_cut = frame is None or frame["part"] is not None
                yield b"" if self._is_cut else self._rejoin(block)
            elif self._parts or self._may_have_parts(block):
                yield b"\n".join(map(self._rejoin, block.split(b"\n")))
            else:
                yield block

    def _may_have_parts(self, block: bytes) -> bool:
        if whole := self._framing.whole:
            return len(whole.findall(block)) != block.count(b"\n")
        return b"stdout P" in block or b"stderr P" in block

    def _rejoin(self, line: bytes) -> bytes:
        if not (frame := self._framing.frame.match(line)):
            return line
        if frame["part"] is not None:
            parts = self._parts.setdefault(frame["stream"], bytearray())
            if len(parts) <= LONGEST_LINE:
                parts += frame["text"]
            return b""
        if (earlier := self._parts.pop(frame["stream"], None)) is None:
            return line
        before, after = line[: frame.start("text")], line[frame.start("text") :]
        return before + (b" " if before.endswith(b" F") else b"") + earlier + after
