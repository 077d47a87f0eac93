"""Backups: the ledger as a SQLite file on either engine, the lake, posted events and the invoices' files."""

import json
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sqlalchemy import Engine

from ingestion.lake.copying import copy_lake, put_copy
from ingestion.lake.snapshot import Lake
from meterhouse.errors import MeterhouseError
from meterhouse.ledger.continuity import copy_entries, head_of, holds, own_ledger, remember_head
from meterhouse.ledger.database import migrate, open_ledger, sqlite_ledger
from meterhouse.ledger.reading import issue_dates
from meterhouse.ledger.seals import broken_seals
from meterhouse.paths import Paths
from meterhouse.storage import open_store
from meterhouse.storage.folder import Folder
from meterhouse.storage.store import Store

FORMAT_VERSION = 1
_MANIFEST, _LEDGER = "backup.json", "ledger.sqlite"
Progress = Callable[[str], None]


@dataclass(frozen=True)
class Copied:
    documents: int
    batches: int
    files: int
    warnings: tuple[str, ...] = ()


def back_up(paths: Paths, url: str | None, location: str, progress: Progress) -> Copied:
    """It needs no lock: the ledger is read before the lake, which therefore holds all that the ledger has billed."""
    store, ledger = _store(location), own_ledger(paths, url)
    if (earlier := _manifest(store)) and not holds(ledger, earlier["head"]):
        raise MeterhouseError(f"{location} holds a backup of another ledger, or of a later state of it")
    with store.staging() as staging:
        progress("Copying the ledger")
        migrate(copy := sqlite_ledger(staging / _LEDGER))
        copy_entries(ledger, copy)
        with copy.connect() as connection:
            for fault in broken_seals(connection):
                raise MeterhouseError(f"the ledger is damaged, so no backup was made: {fault}")
        head, issued = head_of(copy), issue_dates(copy)
        posted = _mirror(Folder(paths.state), "inbox", store)  # before the lake, which they leave the inbox for
        files = copy_lake(lake := Lake.open(paths), _store(location, "lake"), progress)
        _mirror(Folder(paths.invoices.parent), "invoices", store, lambda key: Path(key).stem in issued)
        store.put({_LEDGER: staging / _LEDGER})
        manifest = {"format_version": FORMAT_VERSION, "taken_at": f"{datetime.now(UTC):%FT%TZ}", "head": head}
        (staging / _MANIFEST).write_text(json.dumps(manifest))
        store.put({_MANIFEST: staging / _MANIFEST})
    store.remove(store.listing("inbox").keys() - posted)
    return Copied(len(issued), len(lake.commits), files)


def restore(paths: Paths, url: str | None, location: str, accepts_loss: bool, progress: Progress) -> Copied:
    """It only adds what is lacking, so it can be repeated, and keeps a ledger or lake that has gone further."""
    store = _store(location)
    if not _manifest(store):
        raise MeterhouseError(f"{location} holds no finished backup")
    lake, target, ledger = (
        Lake.read(_store(location, "lake")),
        open_store(paths.stored("lake")),
        open_ledger(paths, url),
    )
    with TemporaryDirectory(dir=paths.state) as folder:
        migrate(saved := sqlite_ledger(Path(shutil.copyfile(store.fetch(_LEDGER), Path(folder, _LEDGER)))))
        is_ahead = holds(ledger, head_of(saved))
        if not is_ahead and not holds(saved, head_of(ledger)):
            raise MeterhouseError("the workspace has another ledger; move it away to restore this one")
        issued = issue_dates(ledger if is_ahead else saved)
        lost = sorted(file for file in paths.invoices.glob("*/*/[!.]*") if file.stem not in issued)
        warnings = _weigh_loss(paths, ledger if is_ahead else saved, lost, accepts_loss)
        files = copy_lake(lake, target, progress, is_restoring=True)
        _mirror(store, "inbox", Folder(paths.state), lambda key: not (paths.state / key).exists())
        for file in lost:
            (paths.invoices.parent / "lost").mkdir(exist_ok=True)
            file.replace(paths.invoices.parent / "lost" / file.name)
        _mirror(store, "invoices", Folder(paths.invoices.parent))
        progress("Copying the ledger")
        if not is_ahead:
            copy_entries(saved, ledger)
    remember_head(paths, ledger)
    return Copied(len(issued), len(lake.commits), files, warnings)


def _weigh_loss(paths: Paths, ledger: Engine, lost: list[Path], is_accepted: bool) -> tuple[str, ...]:
    if not lost and (not paths.ledger_head.exists() or holds(ledger, json.loads(paths.ledger_head.read_text()))):
        return ()
    numbers = " to ".join(dict.fromkeys(file.stem for file in lost[:1] + lost[-1:]))
    loss = (
        "the workspace has written to its ledger since this backup; that is lost, and what was sent may be sent again"
    )
    loss += f". {numbers} will be issued anew; their files move to out/lost" if lost else ""
    if not is_accepted:
        raise MeterhouseError(f"nothing was restored: {loss}. Find a later backup, or give --accept-loss")
    return (loss,)


def _store(location: str, folder: str = "") -> Store:
    return open_store(f"{location.rstrip('/')}/{folder}" if location.startswith("s3://") else Path(location, folder))


def _manifest(store: Store) -> dict[str, Any] | None:
    if not (file := store.fetch(_MANIFEST)).exists():
        return None
    manifest: dict[str, Any] = json.loads(file.read_bytes())
    if manifest["format_version"] > FORMAT_VERSION:
        raise MeterhouseError(f"{store.name(_MANIFEST)}: this backup is from a newer Meterhouse; upgrade to use it")
    return manifest


def _mirror(source: Store, folder: str, target: Store, is_wanted: Callable[[str], bool] = bool) -> set[str]:
    """Copies the files that differ in size, and returns the keys of all that the source has."""
    found, present = source.listing(folder), target.listing(folder)
    for key, file in found.items():
        if is_wanted(key) and (key not in present or present[key].size != file.size):
            with suppress(FileNotFoundError):  # it has left the inbox meanwhile
                put_copy(target, key, source.fetch(key))
    return set(found)
