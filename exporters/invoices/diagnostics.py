"""Typst's diagnostics, read into this project's terms."""

import re
from pathlib import Path

import typst

from meterhouse.errors import Place, Problem

_LOCATION = re.compile(r"┌─ (.+):(\d+):\d+$", re.MULTILINE)
_NO_GLYPH = re.compile(r'^error: .*?the text `"(.*)"` could not be displayed', re.MULTILINE)
_ESCAPE = re.compile(r"\\u\{([0-9a-f]+)\}")


def problem(diagnosis: typst.TypstError | typst.TypstWarning, root: Path, default_file: str) -> Problem:
    """The first diagnostic, at its place in the workspace; `default_file` stands for source that is not there."""
    first = re.split(r"^(?:error|warning): ", diagnosis.diagnostic, flags=re.MULTILINE)[:2][-1]
    cause = "; ".join([first.partition("\n")[0] or diagnosis.message, *re.findall(r"= hint: (.*)", first)])
    if found := _LOCATION.search(first):
        # Typst writes paths relative to the working directory.
        file = Path(found[1]).resolve()
        name = file.relative_to(root).as_posix() if file.is_relative_to(root) and file.is_file() else default_file
        return Problem(Place(name, int(found[2])), cause)
    return Problem(Place(default_file), cause)


def without_glyph(error: typst.TypstError) -> frozenset[str]:
    """The characters that a failed PDF/A export found in no font."""
    text = "".join(_NO_GLYPH.findall(error.diagnostic))
    return frozenset(_ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text))
