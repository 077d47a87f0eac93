"""One run at a time for a workspace, and for a Postgres database. A lock ends with the process that held it."""

import os
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import UTC, datetime
from typing import Any

import psycopg2
from filelock import FileLock, Timeout

from meterhouse import postgres
from meterhouse.errors import MeterhouseError
from meterhouse.paths import Paths

_RUN_LOCK = 0x6D68_0002
_WAITING = "Waiting for another run to finish"


def is_running(paths: Paths) -> bool:
    try:
        with FileLock(paths.run_lock, blocking=False):
            return False
    except Timeout:
        return True


def holder(paths: Paths) -> str:
    """Who took the lock last."""
    with suppress(OSError):
        return paths.run_lock.with_suffix(".holder").read_text()
    return "unknown"


@contextmanager
def exclusive_run(paths: Paths, url: str | None, progress: Callable[[str], None]) -> Iterator[Callable[[], None]]:
    """Yields a call that fails if Postgres has restarted since.

    A crash empties the unlogged tables that drafts are built from, and a step that connects later would not notice.
    """
    paths.state.mkdir(exist_ok=True)
    with ExitStack() as held:
        lock = FileLock(paths.run_lock)
        try:
            held.enter_context(lock.acquire(blocking=False))
        except Timeout:
            progress(f"{_WAITING}: {holder(paths)}")
            held.enter_context(lock.acquire())
        own = f"process {os.getpid()} on {socket.gethostname()}, since {datetime.now(UTC):%F %T} UTC"
        paths.run_lock.with_suffix(".holder").write_text(own)
        if not url:
            yield lambda: None
            return
        connection = held.enter_context(closing(postgres.connect(url)))
        connection.autocommit = True
        cursor = connection.cursor()
        cursor.execute("select pg_try_advisory_lock(%s)", [_RUN_LOCK])
        if not cursor.fetchone()[0]:
            progress(f"{_WAITING}: another workspace's, on the same database")
            cursor.execute("select pg_advisory_lock(%s)", [_RUN_LOCK])
        yield lambda: _check_held(cursor)


def _check_held(cursor: Any) -> None:
    try:
        cursor.execute("select 1")
    except psycopg2.Error:
        raise MeterhouseError("Postgres restarted or was lost during the run, so it stopped; run it again") from None
