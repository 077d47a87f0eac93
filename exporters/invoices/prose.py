"""Users' text, made fit to print without changing what it says."""

import re
import unicodedata

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")
# Typst refuses these in an archival PDF, and none of them has a shape.
_INVISIBLE = re.compile(r"[\ufeff\ufffe\uffff]")


def printable(text: str | None) -> str | None:
    """Keeps line breaks; tabs and other control characters become spaces."""
    if text is None:
        return None
    lines = _INVISIBLE.sub("", text).strip().splitlines()
    return "\n".join(_in_own_direction(_CONTROLS.sub(" ", line)) for line in lines) or None


def _in_own_direction(line: str) -> str:
    if line.isascii() or not any(unicodedata.bidirectional(character) in ("R", "AL") for character in line):
        return line
    return f"\N{FIRST STRONG ISOLATE}{line}\N{POP DIRECTIONAL ISOLATE}"
