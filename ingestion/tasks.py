"""Runs work that needs DuckDB: here on the caller's connection, or on a worker with one of its own."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import gettempdir
from typing import Any, Concatenate, ParamSpec, TypeVar

from ingestion.engine import Connection, connect
from ingestion.lake.log import Part
from ingestion.lake.snapshot import Lake
from meterhouse.memory import memory_limit
from meterhouse.workers import HERE, Workers

P = ParamSpec("P")
T = TypeVar("T")
U = TypeVar("U")
_BYTES_FOR_TWO = 1_000_000_000


@dataclass(frozen=True)
class Tasks:
    db: Connection
    workers: Workers = HERE
    threads: ThreadPoolExecutor | None = None

    def start(self, task: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        if self.workers.is_remote:
            return self.workers.submit(_Connected(task), *args, **kwargs)
        if self.threads:
            return self.threads.submit(_on_cursor, self.db.cursor(), task, args, kwargs)
        return self.workers.submit(task, self.db, *args, **kwargs)

    def view(self, lake: Lake, parts: Sequence[Part]) -> Lake:
        """What a task needs of the lake. Here that is the lake itself, which knows the files it has verified."""
        return lake.excerpt(parts) if self.workers.is_remote else lake

    def lead(self, plan: Callable[[U], T], subjects: Iterable[U]) -> list[T]:
        """Runs plans that start tasks and wait for them: side by side if there are workers to keep busy."""
        if not self.workers.is_remote:
            return list(map(plan, subjects))
        with ThreadPoolExecutor(64) as pool:
            return list(pool.map(plan, subjects))


@contextmanager
def open_tasks(scratch: Path, workers: Workers) -> Iterator[Tasks]:
    """Here, two tasks run at once: each has stretches in which it keeps one core busy at most."""
    with connect(scratch) as db:
        threads = ThreadPoolExecutor(2 if memory_limit() >= _BYTES_FOR_TWO else 1)
        try:
            yield Tasks(db, workers, threads)
        finally:
            threads.shutdown(cancel_futures=True)


def _on_cursor(cursor: Connection, task: Callable[..., T], args: tuple[Any, ...], kwargs: dict[str, Any]) -> T:
    with cursor:
        cursor.execute("set enable_progress_bar = false")
        return task(cursor, *args, **kwargs)


class _Connected:
    def __init__(self, task: Callable[..., Any]) -> None:
        self._task, self.__name__ = task, task.__name__

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        with connect(Path(gettempdir())) as db:
            return self._task(db, *args, **kwargs)
