"""Opens the ledger, and writes to it in one kind of transaction."""

import getpass
import os
import secrets
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, Engine, NullPool, Table, create_engine, func, select

from meterhouse import postgres
from meterhouse.clock import naive
from meterhouse.errors import MeterhouseError
from meterhouse.ledger import tables
from meterhouse.ledger.seals import Digests, seal_of
from meterhouse.paths import Paths

Row = Mapping[str, Any]

_WRITE_LOCK = 0x6D68_0001


@dataclass(frozen=True)
class Act:
    """Who is writing, why, and by which clock."""

    actor: str
    as_of: datetime
    reason: str | None = None


def acting(named: str | None = None) -> str:
    """Who the audit log names."""
    try:
        return named or os.environ.get("METERHOUSE_ACTOR") or getpass.getuser()
    except (KeyError, OSError):
        return f"uid {os.getuid()}"


@dataclass(frozen=True)
class Entry:
    connection: Connection
    entry_id: int
    digests: Digests = field(default_factory=Digests)

    def append(self, table: Table, rows: Sequence[Row]) -> None:
        """Takes from each row the columns that the table has."""
        names = [name for name in table.columns.keys() if name != "entry_id"]  # noqa: SIM118
        if rows:
            values = [{"entry_id": self.entry_id} | {name: row[name] for name in names} for row in rows]
            self.connection.execute(table.insert(), values)
            self.digests.add(table, values)

    def seal(self) -> None:
        seals = self.digests.sealed(seal_of(self.connection, self.entry_id - 1))
        rows = [{"entry_id": self.entry_id, "record": record, "digest": digest} for record, digest in seals.items()]
        self.connection.execute(tables.seals.insert(), rows)


def sqlite_ledger(path: Path) -> Engine:
    def connect() -> sqlite3.Connection:
        # Left to itself, the driver would begin a transaction only at the first insert, and never for DDL.
        connection = sqlite3.connect(path, timeout=60, isolation_level=None)
        connection.execute("pragma cache_spill = off")  # or a large close would lock readers out until it commits
        return connection

    path.parent.mkdir(parents=True, exist_ok=True)
    return create_engine("sqlite://", creator=connect, poolclass=NullPool)


def postgres_ledger(url: str, is_pooled: bool = False) -> Engine:
    return postgres.engine(url, "set search_path = ledger", is_pooled)


def open_ledger(paths: Paths, url: str | None, is_pooled: bool = False) -> Engine:
    """A server pools its connections."""
    engine = postgres_ledger(url, is_pooled) if url else sqlite_ledger(paths.ledger)
    migrate(engine)
    return engine


def migrate(engine: Engine) -> None:
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).parent / "migrations").replace("%", "%%"))
    scripts = ScriptDirectory.from_config(config)
    with engine.connect() as connection:  # without waiting for a writer, if there is nothing to do
        if MigrationContext.configure(connection).get_current_revision() == scripts.get_current_head():
            return
    known = {script.revision for script in scripts.walk_revisions()}
    with writing(engine) as connection:
        if connection.dialect.name == "postgresql":
            connection.exec_driver_sql("create schema if not exists ledger")
        version = MigrationContext.configure(connection).get_current_revision()
        if version is not None and version not in known:
            raise MeterhouseError(f"the ledger has format {version}, from a newer Meterhouse; upgrade to open it")
        config.attributes["connection"] = connection
        command.upgrade(config, "head")


@contextmanager
def writing(engine: Engine) -> Iterator[Connection]:
    """A transaction that no other writer overlaps. Its entries are sealed at its end."""
    with engine.begin() as connection:
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql("begin immediate")
        else:
            connection.execute(select(func.pg_advisory_xact_lock(_WRITE_LOCK)))
        entries = connection.info["entries"] = list[Entry]()
        yield connection
        for entry in entries:
            entry.seal()


def last_entry_id(connection: Connection) -> int:
    return int(connection.scalar(select(func.max(tables.audit_log.c.entry_id))) or 0)


def new_entry(connection: Connection, act: Act, action: str, summary: str) -> Entry:
    entry = Entry(connection, last_entry_id(connection) + 1)
    logged = {
        "token": secrets.token_hex(16),
        "recorded_at": naive(datetime.now(UTC)).replace(microsecond=0),
        "as_of": naive(act.as_of),
        "actor": act.actor,
        "action": action,
        "summary": summary,
        "reason": act.reason,
    }
    entry.append(tables.audit_log, [logged])
    connection.info["entries"].append(entry)
    return entry


def token_of(connection: Connection, entry_id: int) -> str | None:
    return connection.scalar(select(tables.audit_log.c.token).where(tables.audit_log.c.entry_id == entry_id))
