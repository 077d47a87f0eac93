"""Results that can be computed again: for each day, one folder of Parquet files, named after their inputs."""

import json
import shutil
from dataclasses import dataclass
from datetime import date
from hashlib import sha256
from pathlib import Path
from typing import Any

from ingestion.engine import Connection
from ingestion.lake.snapshot import read_parquet
from meterhouse.atomic import replacing
from meterhouse.quoting import literal

# Raise it with any change that gives the same inputs another result.
_VERSION = 1


def fingerprint(*inputs: object) -> str:
    return sha256(json.dumps([_VERSION, *inputs], default=str).encode()).hexdigest()[:24]


@dataclass(frozen=True)
class Entry:
    folder: Path
    facts: dict[str, Any]

    def file(self, name: str) -> Path:
        return self.folder / f"{name}.parquet"

    def scan(self, name: str) -> str:
        return read_parquet([self.file(name)])

    def write(self, db: Connection, name: str, query: str) -> int:
        """Returns the number of rows."""
        [(rows,)] = db.execute(f"copy ({query}) to {literal(self.file(name))} (format parquet)").fetchall()
        return int(rows)

    def digest(self, db: Connection, name: str) -> str:
        """The same for the same rows, in any order."""
        query = f"select count(*), bit_xor(md5_number(cast(found as varchar))) from {self.scan(name)} as found"
        return fingerprint(db.execute(query).fetchall())

    def seal(self) -> None:
        """An entry exists once it is sealed, so a kill leaves nothing half-written in use."""
        sizes = {file.name: file.stat().st_size for file in self.folder.glob("*.parquet")}
        with replacing(self.folder / "entry.json") as draft:
            draft.write_text(json.dumps({"sizes": sizes, "facts": self.facts}), encoding="utf-8")


@dataclass(frozen=True)
class Cache:
    root: Path

    def get(self, day: date, key: str) -> Entry | None:
        folder = self.root / str(day) / key
        try:
            stored = json.loads((folder / "entry.json").read_bytes())
            is_whole = all((folder / name).stat().st_size == size for name, size in stored["sizes"].items())
        except (OSError, ValueError):
            return None
        return Entry(folder, stored["facts"]) if is_whole else None

    def begin(self, day: date, key: str) -> Entry:
        """An empty entry in place of whatever the day had."""
        shutil.rmtree(self.root / str(day), ignore_errors=True)
        folder = self.root / str(day) / key
        folder.mkdir(parents=True)
        return Entry(folder, {})
