"""Keeps a workspace with its own ledger. An empty or older one would issue the same numbers a second time."""

import json
from typing import Any

from sqlalchemy import Engine, select

from meterhouse.atomic import replacing
from meterhouse.errors import MeterhouseError
from meterhouse.ledger import tables
from meterhouse.ledger.database import Row, last_entry_id, open_ledger, token_of, writing
from meterhouse.ledger.seals import check_seals
from meterhouse.paths import Paths
from meterhouse.postgres import WAREHOUSE_VARIABLE


def own_ledger(paths: Paths, url: str | None, is_pooled: bool = False) -> Engine:
    engine = open_ledger(paths, url, is_pooled)
    if url and paths.ledger.exists() and not head_of(engine)["entry_id"]:
        copy_entries(open_ledger(paths, None), engine)  # a workspace that moves to Postgres takes its numbering along
    if paths.ledger_head.exists() and not holds(engine, head := json.loads(paths.ledger_head.read_text())):
        raise MeterhouseError(
            f"this is not the ledger that the workspace last wrote to, on {head['engine']}: it lacks entry "
            f"{head['entry_id']}. Check {WAREHOUSE_VARIABLE}, or restore the ledger. To go on with this one, "
            "which can issue invoice numbers again, delete state/ledger-head.json and out/invoices"
        )
    return engine


def head_of(engine: Engine) -> dict[str, Any]:
    with engine.connect() as connection:
        entry_id = last_entry_id(connection)
        return {"entry_id": entry_id, "token": token_of(connection, entry_id), "engine": connection.dialect.name}


def holds(engine: Engine, head: Row) -> bool:
    """Whether it is the ledger that had this head, then or later."""
    with engine.connect() as connection:
        return bool(token_of(connection, head["entry_id"]) == head["token"])


def remember_head(paths: Paths, engine: Engine) -> None:
    with replacing(paths.ledger_head) as draft:
        draft.write_text(json.dumps(head_of(engine)))


def copy_entries(source: Engine, target: Engine) -> None:
    """Those that the target lacks. Rows never change, so leaving out later entries gives one moment's ledger."""
    with writing(target) as new, source.connect() as old:
        first, last = last_entry_id(new) + 1, last_entry_id(old)
        for table in tables.metadata.sorted_tables:
            query = select(table).where(table.c.entry_id.between(first, last)).execution_options(yield_per=10_000)
            for rows in old.execute(query).mappings().partitions():
                new.execute(table.insert(), [dict(row) for row in rows])


def move_to_postgres(paths: Paths, url: str) -> int:
    """Returns the number of entries. The SQLite file is set aside, so that nothing can go on writing to it."""
    if not paths.ledger.exists() or (aside := paths.ledger.with_suffix(".moved.sqlite")).exists():
        raise MeterhouseError("there is no state/ledger.sqlite to move, or it has been moved to ledger.moved.sqlite")
    source, target = open_ledger(paths, None), open_ledger(paths, url)
    with writing(source):  # a server may be writing to it
        if holds(source, head_of(target)):
            copy_entries(source, target)
        elif not holds(target, head_of(source)):
            raise MeterhouseError(f"the Postgres in {WAREHOUSE_VARIABLE} has another ledger; choose an empty database")
        check_seals(own_ledger(paths, url), "the copy is not sound, so state/ledger.sqlite stays")
        remember_head(paths, target)
        paths.ledger.replace(aside)
    return int(head_of(target)["entry_id"])
