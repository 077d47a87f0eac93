"""The lake as its log describes it at one moment."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any, Self

from ingestion.engine import literals
from ingestion.lake.columns import select_list
from ingestion.lake.log import RETRACTED, Commit, DamagedLake, Kind, Part, read_log
from ingestion.lake.store import Store
from meterhouse.quoting import literal


def scan(kind: Kind, files: Sequence[Path]) -> str:
    """SQL for the rows of these parts."""
    empty = f"(select {select_list(kind)} where false)"
    return read_parquet(files) if files else empty


def read_parquet(files: Iterable[Path]) -> str:
    # DuckDB takes every path for a glob, and a workspace may be called "billing [test]".
    escaped = ("".join(f"[{c}]" if c in "*?[" else c for c in str(file)) for file in files)
    return f"read_parquet({literals(escaped)}, hive_partitioning = false)"


class Lake:
    def __init__(self, store: Store, commits: tuple[Commit, ...]) -> None:
        self.store, self.commits = store, commits
        self._names = {commit.first_name: commit.source for commit in commits}
        self._verified: set[str] = set()
        self._withdrawals = self.by_day("withdrawals")

    @classmethod
    def open(cls, root: Path) -> Self:
        store = Store(root)
        return cls(store, read_log(store))

    def name_of(self, commit: Commit) -> str:
        """What the commit's source was called when it last landed."""
        return self._names[commit.first_name]

    def first_name(self, source: str, settings_id: str, apart_from: Collection[str] = ()) -> str:
        """A new name with a known source's settings is that source renamed; reading it afresh would bill it twice."""
        named = (commit for commit in self.commits if commit.source == source)
        taken = {commit.first_name for commit in self.commits if commit.source in apart_from}
        alike = (c for c in reversed(self.commits) if c.settings_id == settings_id and c.first_name not in taken)
        known = next(named, None) or next(alike, None)
        return known.first_name if known else source

    def checkpoint(self, first_name: str) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        for commit in self.commits:
            if commit.first_name == first_name:
                merged |= commit.checkpoint
        return {key: value for key, value in merged.items() if value is not None}

    def parts(self, kind: Kind, first_name: str | None = None) -> list[Part]:
        commits = (commit for commit in self.commits if first_name in (None, commit.first_name))
        return [part for commit in commits for part in commit.parts if part.kind == kind]

    def by_day(self, kind: Kind) -> dict[date | None, list[Part]]:
        days = defaultdict(list)
        for part in self.parts(kind):
            days[part.day].append(part)
        return dict(days)

    def withdrawals(self, day: date | None) -> list[Part]:
        return self._withdrawals.get(day, [])

    def check_presence(self) -> None:
        for part in (part for commit in self.commits for part in commit.parts):
            self._check_size(part)

    def _check_size(self, part: Part) -> None:
        if (size := self.store.size(part.key)) != part.size:
            raise DamagedLake(self.store.location(part.key), "missing" if size is None else "damaged")

    def files(self, parts: Sequence[Part]) -> list[Path]:
        """Parquet has no checksum that DuckDB reads, so a flipped bit could otherwise change a quantity."""
        for part in parts:
            if part.key not in self._verified:
                self._check_size(part)
                if self.store.checksum(part.key) != part.crc32:
                    raise DamagedLake(self.store.location(part.key), "damaged")
                self._verified.add(part.key)
        return [self.store.location(part.key) for part in parts]

    def live(self, kind: Kind, parts: Sequence[Part], staged: Sequence[Path] = (), with_retracted: bool = False) -> str:
        """SQL for the rows of these parts that no later commit withdrew."""
        rows = scan(kind, [*self.files(parts), *staged])
        withdrawals = [found for day in {part.day for part in parts} for found in self.withdrawals(day)]
        if not withdrawals:
            return rows
        gone = scan("withdrawals", self.files(withdrawals))
        if with_retracted:
            gone = f"(from {gone} where reason <> {literal(RETRACTED)})"
        return f"(select * from {rows} as landed anti join {gone} as gone using (record_id))"
