"""Keeps a workspace with its own ledger. An empty or older one would issue the same numbers a second time."""

import json

from sqlalchemy import Engine, select

from meterhouse.atomic import replacing
from meterhouse.errors import MeterhouseError
from meterhouse.ledger import tables
from meterhouse.ledger.database import last_entry_id, open_ledger, token_of, writing
from meterhouse.paths import Paths
from meterhouse.postgres import WAREHOUSE_VARIABLE


def own_ledger(paths: Paths, url: str | None, is_pooled: bool = False) -> Engine:
    engine = open_ledger(paths, url, is_pooled)
    if url and paths.ledger.exists():
        _copy_if_empty(open_ledger(paths, None), engine)
    if paths.ledger_head.exists():
        head = json.loads(paths.ledger_head.read_text())
        with engine.connect() as connection:
            if token_of(connection, head["entry_id"]) != head["token"]:
                raise MeterhouseError(
                    f"this is not the ledger that the workspace last wrote to, on {head['engine']}: it lacks entry "
                    f"{head['entry_id']}. Check {WAREHOUSE_VARIABLE}, or restore the ledger. To go on with this one, "
                    "which can issue invoice numbers again, delete state/ledger-head.json and out/invoices"
                )
    return engine


def remember_head(paths: Paths, engine: Engine) -> None:
    with engine.connect() as connection:
        entry_id = last_entry_id(connection)
        head = {"entry_id": entry_id, "token": token_of(connection, entry_id), "engine": connection.dialect.name}
    with replacing(paths.ledger_head) as draft:
        draft.write_text(json.dumps(head))


def _copy_if_empty(source: Engine, target: Engine) -> None:
    """A workspace that moves to Postgres takes its invoices and their numbering along."""
    with target.connect() as connection:
        if last_entry_id(connection):
            return
    with writing(target) as new, source.connect() as old:
        if last_entry_id(new) == 0:
            for table in tables.metadata.sorted_tables:
                for rows in old.execute(select(table)).mappings().partitions(10_000):
                    new.execute(table.insert(), [dict(row) for row in rows])
