"""A file wherever it is stored, and the rules by which a glob finds it."""

import re
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Protocol

from ingestion.sources.pull import Gap

WILDCARD = re.compile(r"[*?\[]")
# Hidden files, and what Windows and Office leave beside the files that people open.
_LITTER = re.compile(r"\..*|~\$.*|Thumbs\.db|desktop\.ini")


def is_litter(name: str, glob: str) -> bool:
    return _LITTER.fullmatch(name) is not None and not glob.startswith(".")


class StoredFile(Protocol):
    def signature(self) -> str:
        """Changes whenever the file may have."""

    def open(self) -> AbstractContextManager[BinaryIO]:
        """Its bytes, seekable."""

    @property
    def size(self) -> int:
        """As it is stored, or 0 if that is not known."""

    def sampled(self) -> "StoredFile":
        """The same file, for a reader that wants only its start."""


@dataclass(frozen=True)
class LocalFile:
    path: Path

    def signature(self) -> str:
        try:
            status = self.path.stat()
        except OSError:
            return "unreadable"
        return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"

    def open(self) -> BinaryIO:
        if not self.path.is_file():
            raise Gap("it is a broken link, or not a regular file")
        return self.path.open("rb")

    @property
    def size(self) -> int:
        return self.path.stat().st_size if self.path.is_file() else 0

    def sampled(self) -> StoredFile:
        return self
