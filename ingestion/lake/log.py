"""The commit log: one JSON file for each batch. A part exists only once a commit names it."""

import json
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from ingestion.lake.store import Store
from meterhouse.errors import MeterhouseError

FORMAT_VERSION = 1
SEQUENCE_BITS = 40
RETRACTED = "retracted"  # the reason of a withdrawal that a person asked for
UNSKIPPED = "unskipped"  # the reason of every withdrawal of a skipped line
Kind = Literal["records", "holdings", "rejects", "skipped", "withdrawals"]


class DamagedLake(MeterhouseError):
    def __init__(self, file: Path, fault: str) -> None:
        super().__init__(f"{file}: this file of the lake is {fault}; restore it from a backup")


class Part(BaseModel):
    model_config = ConfigDict(frozen=True)

    kind: Kind
    key: str
    batch: int
    day: date | None
    """The UTC day of its records, or of those it withdraws. Rejects and skipped lines have none."""
    rows: int
    size: int
    crc32: int
    has_ids: bool = False
    has_samples: bool = False
    features: tuple[str, ...] | None = None
    """None where there are too many to list."""


class Commit(BaseModel):
    model_config = ConfigDict(frozen=True)

    format_version: int = FORMAT_VERSION
    batch: int
    source: str
    first_name: str
    """The source's name when it first landed, which outlives a renaming."""
    settings_id: str
    as_of: datetime
    parts: tuple[Part, ...]
    checkpoint: dict[str, Any]
    """The keys of the source's checkpoint that changed. Null removes a key."""


def _key(batch: int) -> str:
    return f"log/{batch:08}.json"


def read_log(store: Store) -> tuple[Commit, ...]:
    stems = [name.removesuffix(".json") for name in store.names("log")]
    last = max((int(stem) for stem in stems if stem.isdecimal()), default=0)
    return tuple(_read(store, _key(batch)) for batch in range(1, last + 1))


def _read(store: Store, key: str) -> Commit:
    try:
        stored = json.loads(store.read(key))
        if stored["format_version"] > FORMAT_VERSION:
            raise MeterhouseError(
                f"{store.location(key)}: the lake has format version {stored['format_version']}, and this release "
                f"reads up to {FORMAT_VERSION}; upgrade Meterhouse"
            )
        return Commit.model_validate(stored)
    except FileNotFoundError:
        raise DamagedLake(store.location(key), "missing") from None
    except (ValueError, KeyError, TypeError):
        raise DamagedLake(store.location(key), "damaged") from None


def append(store: Store, commit: Commit, staging: Path) -> None:
    draft = staging / "commit.json"
    draft.write_text(commit.model_dump_json(), encoding="utf-8")
    try:
        store.create(_key(commit.batch), draft)
    except FileExistsError:
        raise MeterhouseError(
            f"another run landed batch {commit.batch} first, so this one landed nothing; run it again"
        ) from None
