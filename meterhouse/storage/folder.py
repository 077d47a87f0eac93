"""A store on a local or shared file system."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from meterhouse.storage.store import Listed, Store


@dataclass(frozen=True)
class Folder(Store):
    root: Path

    @property
    def local(self) -> Path:
        return self.root

    def name(self, key: str) -> str:
        return str(self.root / key)

    def listing(self, folder: str) -> dict[str, Listed]:
        found: dict[str, Listed] = {}
        with suppress(FileNotFoundError), os.scandir(self.root / folder) as entries:
            for entry in entries:
                if entry.is_dir():
                    found |= self.listing(f"{folder}/{entry.name}")
                else:
                    status = entry.stat()
                    found[f"{folder}/{entry.name}"] = Listed(
                        status.st_size, datetime.fromtimestamp(status.st_mtime, UTC)
                    )
        return found

    def fetch(self, key: str) -> Path:
        return self.root / key

    def put(self, files: Mapping[str, Path]) -> None:
        for key, file in files.items():
            (self.root / key).parent.mkdir(parents=True, exist_ok=True)
            sync(file)
            file.replace(self.root / key)
        for folder in {parent for key in files for parent in Path(key).parents}:
            sync(self.root / folder)

    def create(self, key: str, file: Path) -> None:
        target = self.root / key
        target.parent.mkdir(parents=True, exist_ok=True)
        sync(file)
        os.link(file, target)
        sync(target.parent)

    def remove(self, keys: Iterable[str]) -> None:
        for key in keys:
            (self.root / key).unlink(missing_ok=True)
            with suppress(OSError):
                (self.root / key).parent.rmdir()


def sync(path: Path) -> None:
    if path.is_dir() and os.name != "posix":
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
