"""Backups: the ledger as a SQLite file on either engine, the lake, posted events and the invoices' files."""

import json
import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sqlalchemy import Engine
from sqlalchemy.exc import DatabaseError

from ingestion.erasure import erased_customers
from ingestion.lake.compaction import sweep
from ingestion.lake.copying import copy_lake, mend_logs, put_copy
from ingestion.lake.snapshot import Lake
from meterhouse.errors import MeterhouseError
from meterhouse.ledger.continuity import copy_entries, head_of, holds, own_ledger, remember_head
from meterhouse.ledger.database import Act, acting, migrate, open_ledger, sqlite_ledger
from meterhouse.ledger.erasing import match_erasures
from meterhouse.ledger.gate import last_marks
from meterhouse.ledger.reading import issue_dates
from meterhouse.ledger.seals import check_seals
from meterhouse.paths import Paths
from meterhouse.storage import open_store
from meterhouse.storage.folder import Folder
from meterhouse.storage.store import Store

FORMAT_VERSION = 1
_MARK, _MANIFEST, _LEDGER = "meterhouse-backup.txt", "backup.json", "ledger.sqlite"
Progress = Callable[[str], None]


@dataclass(frozen=True)
class Copied:
    documents: int
    batches: int
    files: int
    warnings: tuple[str, ...] = ()


def back_up(paths: Paths, url: str | None, location: str, progress: Progress) -> Copied:
    """It needs no lock: the ledger is read before the lake, which therefore holds all that the ledger has billed.

    The manifest comes last and says how far the backup goes, so an earlier one stays whole until then.
    """
    store, ledger, lake_store = _store(location), own_ledger(paths, url), _store(location, "lake")
    _claim(store, location)
    if (earlier := _manifest(store)) and not holds(ledger, earlier["head"]):
        raise MeterhouseError(f"{location} holds a backup of another ledger, or of a later state of it")
    with store.staging() as staging:
        progress("Copying the ledger")
        migrate(copy := sqlite_ledger(staging / _LEDGER))
        copy_entries(ledger, copy)
        check_seals(copy, "the ledger is damaged, so no backup was made")
        head, issued = head_of(copy), issue_dates(copy)
        posted = _mirror(Folder(paths.state), "inbox", store)  # before the lake, which they leave the inbox for
        files = copy_lake(lake := Lake.open(paths), lake_store, progress)
        _mirror(Folder(paths.invoices.parent), "invoices", store, lambda key: Path(key).stem in issued)
        store.put({(key := f"ledger/{staging.name}.sqlite"): staging / _LEDGER})
        manifest = {"format_version": FORMAT_VERSION, "taken_at": f"{datetime.now(UTC):%FT%TZ}", "head": head}
        extent = {"ledger": key, "batches": len(lake.commits), "upkeep": len(lake.upkeep)}
        (staging / _MANIFEST).write_text(json.dumps(manifest | extent))
        store.put({_MANIFEST: staging / _MANIFEST})
    store.remove((store.listing("inbox") | store.listing("ledger")).keys() - posted - {key})
    sweep(Lake.read(lake_store), None)
    return Copied(len(issued), len(lake.commits), files)


def restore(paths: Paths, url: str | None, location: str, accepts_loss: bool, progress: Progress) -> Copied:
    """It only adds what is lacking, so it can be repeated, and keeps a ledger or lake that has gone further."""
    store, target = _store(location), open_store(paths.stored("lake"))
    if not (manifest := _manifest(store)):
        raise MeterhouseError(f"{location} holds no finished backup")
    whole, ledger = Lake.read(_store(location, "lake")), _sound_ledger(paths, url)
    lake = Lake(whole.store, whole.commits[: manifest["batches"]], whole.upkeep[: manifest["upkeep"]])
    mend_logs(lake, target)
    with TemporaryDirectory(dir=paths.state) as folder:
        migrate(saved := sqlite_ledger(Path(shutil.copyfile(store.fetch(manifest["ledger"]), Path(folder, _LEDGER)))))
        latest = ledger if holds(ledger, head_of(saved)) else saved
        if not holds(latest, head_of(ledger)):
            raise MeterhouseError("the workspace has another ledger; move it away to restore this one")
        issued = issue_dates(latest)
        lost = sorted(file for file in paths.invoices.glob("*/*/[!.]*") if file.stem not in issued)
        warnings = list(_losses(paths, latest, lost, max(len(lake.commits), len(Lake.read(target).commits))))
        if warnings and not accepts_loss:
            raise MeterhouseError(
                f"nothing was restored: {'; '.join(warnings)}. Find a later backup, or give --accept-loss"
            )
        files = copy_lake(lake, target, progress, is_restoring=True)
        _mirror(store, "inbox", Folder(paths.state))
        for file in lost:
            (paths.invoices.parent / "lost").mkdir(exist_ok=True)
            file.replace(paths.invoices.parent / "lost" / file.name)
        _mirror(store, "invoices", Folder(paths.invoices.parent))
        progress("Copying the ledger")
        if latest is saved:
            copy_entries(saved, ledger)
    if again := match_erasures(ledger, Act(acting(), datetime.now(UTC)), erased_customers(target)):
        warnings.append(f"the backup is from before an erasure; repeat it with `meterhouse erase {' '.join(again)}`")
    remember_head(paths, ledger)
    return Copied(len(issued), len(lake.commits), files, tuple(warnings))


def _losses(paths: Paths, ledger: Engine, lost: list[Path], batches: int) -> Iterator[str]:
    if paths.ledger_head.exists() and not holds(ledger, json.loads(paths.ledger_head.read_text())):
        yield "the workspace has written to its ledger since this backup, so what was sent may be sent again"
    if lost:
        numbers = " to ".join(dict.fromkeys([lost[0].stem, lost[-1].stem]))
        yield f"{numbers} will be issued anew, and their files move to out/lost"
    if (billed := max((mark["batch"] for mark in last_marks(ledger).values()), default=0)) > batches:
        refund = "so usage that cannot be read again would be refunded"
        yield f"the lake ends at batch {batches}, but batch {billed} has been billed, {refund}"


def _sound_ledger(paths: Paths, url: str | None) -> Engine:
    fix = "the workspace's ledger is damaged; move it away, and restore again"
    try:
        check_seals(ledger := open_ledger(paths, url), fix)
    except DatabaseError as error:
        raise MeterhouseError(f"{fix}: {error.orig}") from None
    return ledger


def _claim(store: Store, location: str) -> None:
    """A backup deletes from its own folders, so they must not be someone else's."""
    if store.fetch(_MARK).exists():
        return
    if any(map(store.listing, ("inbox", "invoices", "lake", "ledger"))) or store.fetch(_MANIFEST).exists():
        raise MeterhouseError(f"{location} holds files that are not a backup's; choose an empty place")
    with store.staging() as staging:
        (staging / _MARK).write_text("Written by `meterhouse backup`; bring it back with `meterhouse restore`.\n")
        store.put({_MARK: staging / _MARK})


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
    """Copies the files that are new or have grown, and returns the keys of all that the source has."""
    found, present = source.listing(folder), target.listing(folder)
    for key, file in found.items():
        if is_wanted(key) and (key not in present or present[key].size < file.size):
            with suppress(FileNotFoundError):  # it has left the inbox meanwhile
                put_copy(target, key, source.fetch(key))
    return set(found)
