"""One run at a time for a workspace, and for a Postgres database. A lock ends with the process that held it."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager

from filelock import FileLock, Timeout

from meterhouse import postgres
from meterhouse.paths import Paths

_RUN_LOCK = 0x6D68_0002
_WAITING = "Waiting for another run to finish"


def is_running(paths: Paths) -> bool:
    try:
        with FileLock(paths.run_lock, blocking=False):
            return False
    except Timeout:
        return True


@contextmanager
def exclusive_run(paths: Paths, url: str | None, progress: Callable[[str], None]) -> Iterator[None]:
    paths.state.mkdir(exist_ok=True)
    with ExitStack() as held:
        lock = FileLock(paths.run_lock)
        try:
            held.enter_context(lock.acquire(blocking=False))
        except Timeout:
            progress(_WAITING)
            held.enter_context(lock.acquire())
        if url:
            connection = held.enter_context(closing(postgres.connect(url)))
            connection.autocommit = True
            cursor = connection.cursor()
            cursor.execute("select pg_try_advisory_lock(%s)", [_RUN_LOCK])
            if not cursor.fetchone()[0]:
                progress(_WAITING)
                cursor.execute("select pg_advisory_lock(%s)", [_RUN_LOCK])
        yield
