"""Makes Dagster's SQLite event log cheap to write to.

Dagster opens the log for each event and closes it again, which flushes it to disk. A close emits about a thousand
events, and that took longer than building the models. The log is history, not billing data, so it can be flushed late.
"""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import Dialect, Engine, event


class _Kept(sqlite3.Connection):
    def close(self) -> None:
        self.rollback()


@contextmanager
def event_log_kept_open(dagster_home: Path) -> Iterator[None]:
    folder, thread = dagster_home.resolve() / "history" / "runs", threading.current_thread()
    kept: dict[str, _Kept] = {}

    def connect(dialect: Dialect, _: Any, arguments: list[Any], options: dict[str, Any]) -> _Kept | None:
        if dialect.name != "sqlite" or threading.current_thread() is not thread or Path(arguments[0]).parent != folder:
            return None
        if arguments[0] not in kept:
            kept[arguments[0]] = sqlite3.connect(arguments[0], **options, factory=_Kept)
            kept[arguments[0]].execute("pragma synchronous = normal")
        return kept[arguments[0]]

    event.listen(Engine, "do_connect", connect)
    try:
        yield
    finally:
        event.remove(Engine, "do_connect", connect)
        for connection in kept.values():
            sqlite3.Connection.close(connection)
