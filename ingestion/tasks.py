"""Runs work that needs DuckDB: here on the caller's connection, or on a worker with one of its own."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from tempfile import gettempdir
from typing import Any, Concatenate, ParamSpec, TypeVar

from ingestion.engine import Connection, connect
from ingestion.lake.log import Part
from ingestion.lake.snapshot import Lake
from meterhouse.workers import HERE, Workers

P = ParamSpec("P")
T = TypeVar("T")
U = TypeVar("U")


@dataclass(frozen=True)
class Tasks:
    db: Connection
    workers: Workers = HERE

    def start(self, task: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        if self.workers.is_remote:
            return self.workers.submit(_Connected(task), *args, **kwargs)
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


class _Connected:
    def __init__(self, task: Callable[..., Any]) -> None:
        self._task, self.__name__ = task, task.__name__

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        with connect(Path(gettempdir())) as db:
            return self._task(db, *args, **kwargs)
