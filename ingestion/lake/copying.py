"""Copies a lake to another store. Files go before the logs that name them, so a copy can be taken up again."""

import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ingestion.lake.log import Commit, DamagedLake, Upkeep, append, entry_key, last_number, read_entry
from ingestion.lake.snapshot import Lake, stored_sizes
from meterhouse.errors import MeterhouseError
from meterhouse.storage.folder import Folder
from meterhouse.storage.store import Store, checksum


def _continues(lake: Lake, older: Lake) -> bool:
    return older.commits == lake.commits[: len(older.commits)] and older.upkeep == lake.upkeep[: len(older.upkeep)]


def copy_lake(lake: Lake, target: Store, progress: Callable[[str], None], is_restoring: bool = False) -> int:
    """Copies the files that the target lacks or has damaged, each checked against its checksum. Returns how many."""
    copy, needed = Lake.read(target), lake.needed_files()
    if is_restoring and _continues(copy, lake):
        needed = list(set(needed) & set(copy.needed_files()))
    elif not _continues(lake, copy):
        raise MeterhouseError(f"{target.name('')} holds another lake, or a later state of this one; move it away")
    sizes = stored_sizes(target, needed)
    is_checked = is_restoring or isinstance(target, Folder)  # on S3 that would fetch the whole of a backup
    lacking = [
        file
        for file in needed
        if sizes.get(file.key) != file.size or (is_checked and checksum(target.fetch(file.key)) != file.crc32)
    ]
    target.clear_staging()
    for file in lacking:
        progress(f"Copying {file.key}")
        put_copy(target, file.key, lake.files([file])[0])
    for entries, present in ((lake.commits, copy.commits), (lake.upkeep, copy.upkeep)):
        for number in range(len(present), len(entries)):
            with target.staging() as staging:
                append(target, number + 1, entries[number], staging)
    return len(lacking)


def mend_logs(lake: Lake, target: Store) -> None:
    """Puts back the entries that the target has lost from within its logs, or can no longer read."""
    logs: dict[Any, int] = {Commit: len(lake.commits), Upkeep: len(lake.upkeep)}
    for kind, length in logs.items():
        for key in (entry_key(kind, number + 1) for number in range(min(length, last_number(target, kind)))):
            try:
                read_entry(target, kind, key)
            except DamagedLake:
                put_copy(target, key, lake.store.fetch(key))


def put_copy(target: Store, key: str, file: Path) -> None:
    with target.staging() as staging:
        target.put({key: Path(shutil.copyfile(file, staging / "copy"))})
