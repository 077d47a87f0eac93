"""Has the missing files of issued documents written: here, by a process on each core, or by Dask's workers."""

import os
from collections.abc import Callable, Sequence
from contextlib import nullcontext

from sqlalchemy import Engine

from exporters.invoices import files
from meterhouse.errors import MeterhouseError
from meterhouse.ledger.database import open_ledger
from meterhouse.ledger.reading import documents, issue_dates
from meterhouse.paths import Paths
from meterhouse.postgres import WAREHOUSE_VARIABLE
from meterhouse.settings.model import Settings
from meterhouse.workers import Workers, local_processes
from meterhouse.workspace import postgres_url

# A task first loads the fonts, and a process first starts Python.
TASK_DOCUMENTS = 250
_WORTH_PROCESSES = 150


def write_missing(
    paths: Paths, settings: Settings, ledger: Engine, workers: Workers, progress: Callable[[str], None]
) -> files.Written:
    numbers = files.missing(paths, issue_dates(ledger))
    if not workers.is_remote and len(numbers) < _WORTH_PROCESSES:
        return files.write(paths, settings, documents(ledger, numbers), progress)
    cores = os.cpu_count() or 1
    size = min(TASK_DOCUMENTS, 1 + len(numbers) // cores)
    shares = [numbers[start : start + size] for start in range(0, len(numbers), size)]
    warnings: list[str] = []
    dates = issue_dates(ledger)
    # A task that is repeated skips what its first attempt wrote, so its answer cannot say which files are new.
    pdfs = tuple(file for number in numbers if not (file := files.location(paths, number, dates[number])).exists())
    with nullcontext(workers) if workers.is_remote else local_processes(min(cores, len(shares))) as typesetters:
        tasks = [typesetters.submit(write_documents, paths, settings, share, ledger.name) for share in shares]
        for share, task in zip(shares, tasks, strict=True):
            progress(f"Writing {share[0]} to {share[-1]}")
            warnings += task.result()
    return files.Written(pdfs, tuple(dict.fromkeys(warnings)))


def write_documents(paths: Paths, settings: Settings, numbers: Sequence[str], engine: str) -> tuple[str, ...]:
    """Returns the warnings."""
    if (engine == "postgresql") != bool(url := postgres_url()):
        raise MeterhouseError(f"a worker has another {WAREHOUSE_VARIABLE}; give it the same as this command has")
    ledger = open_ledger(paths, url)
    try:
        return files.write(paths, settings, documents(ledger, numbers), lambda _: None).warnings
    finally:
        ledger.dispose()
