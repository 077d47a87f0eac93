"""The only module that touches the lake's files. Keys are paths below the lake's root."""

import os
import shutil
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path


def checksum(file: Path) -> int:
    crc = 0
    with file.open("rb") as content:
        while block := content.read(1 << 20):
            crc = zlib.crc32(block, crc)
    return crc


def _sync(path: Path) -> None:
    if path.is_dir() and os.name != "posix":
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@dataclass(frozen=True)
class Store:
    root: Path

    def names(self, folder: str) -> list[str]:
        found = self.root / folder
        return sorted(file.name for file in found.iterdir()) if found.exists() else []

    def read(self, key: str) -> bytes:
        return (self.root / key).read_bytes()

    def location(self, key: str) -> Path:
        """Where DuckDB can read the file."""
        return self.root / key

    def size(self, key: str) -> int | None:
        try:
            return (self.root / key).stat().st_size
        except FileNotFoundError:
            return None

    def checksum(self, key: str) -> int:
        return checksum(self.root / key)

    @contextmanager
    def staging(self) -> Iterator[Path]:
        """A local folder for a batch in the making. Writers take turns, so anything already there is a killed run's."""
        shutil.rmtree(self.root / "staging", ignore_errors=True)
        folder = self.root / "staging" / uuid.uuid4().hex[:12]
        folder.mkdir(parents=True)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def put(self, files: dict[str, Path]) -> None:
        """Moves staged files to their keys, durably."""
        for key, file in files.items():
            (self.root / key).parent.mkdir(parents=True, exist_ok=True)
            _sync(file)
            file.replace(self.root / key)
        for folder in {parent for key in files for parent in Path(key).parents}:
            _sync(self.root / folder)

    def create(self, key: str, file: Path) -> None:
        """Publishes a staged file whole, or raises FileExistsError if the key is taken."""
        target = self.root / key
        target.parent.mkdir(parents=True, exist_ok=True)
        _sync(file)
        os.link(file, target)
        _sync(target.parent)
