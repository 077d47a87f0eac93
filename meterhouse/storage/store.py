"""What the lake and the readings need of their storage. Keys are paths below its root."""

import shutil
import uuid
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path


def checksum(file: Path) -> int:
    crc = 0
    with file.open("rb") as content:
        while block := content.read(1 << 20):
            crc = zlib.crc32(block, crc)
    return crc


@dataclass(frozen=True)
class Listed:
    size: int
    written_at: datetime


class Store(ABC):
    @property
    @abstractmethod
    def local(self) -> Path:
        """The folder on this machine in which the files are, or their copies."""

    @abstractmethod
    def name(self, key: str) -> str:
        """What messages call the file."""

    @abstractmethod
    def listing(self, folder: str) -> dict[str, Listed]:
        """Every file below the folder, by key."""

    @abstractmethod
    def fetch(self, key: str) -> Path:
        """Where DuckDB can read the file. Nothing is there if it does not exist."""

    @abstractmethod
    def put(self, files: Mapping[str, Path]) -> None:
        """Moves files from below `local` to their keys, durably."""

    @abstractmethod
    def create(self, key: str, file: Path) -> None:
        """Publishes a staged file whole, or raises FileExistsError if the key is taken."""

    @abstractmethod
    def remove(self, keys: Iterable[str]) -> None: ...

    def prefetch(self, keys: Iterable[str]) -> None:  # noqa: B027
        """Says that these files will be read."""

    def clear_staging(self) -> None:
        """Runs take turns, so at the start of one anything there is a killed run's."""
        shutil.rmtree(self.local / "staging", ignore_errors=True)

    @contextmanager
    def staging(self) -> Iterator[Path]:
        """A folder, with a name of its own, for files in the making."""
        folder = self.local / "staging" / uuid.uuid4().hex[:12]
        folder.mkdir(parents=True)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)
