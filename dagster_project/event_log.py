"""Makes Dagster's SQLite event log cheap to write to.

For each event Dagster makes a new engine, compiles its statements, opens the log and closes it again, which flushes it
to disk. A close emits about a thousand. The log is history, not billing data, so it can be flushed late.
"""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dagster._core.storage.event_log.sqlite import sqlite_event_log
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

    create_engine, engines = vars(sqlite_event_log)["create_engine"], dict[str, Engine]()

    def kept_engine(url: str, **options: Any) -> Engine:
        return engines.get(url) or engines.setdefault(url, create_engine(url, **options))

    event.listen(Engine, "do_connect", connect)
    vars(sqlite_event_log)["create_engine"] = kept_engine
    try:
        yield
    finally:
        vars(sqlite_event_log)["create_engine"] = create_engine
        event.remove(Engine, "do_connect", connect)
        for connection in kept.values():
            sqlite3.Connection.close(connection)
