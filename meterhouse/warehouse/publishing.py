"""The copy of the marts that readers use, so that they never block a run."""

import shutil
from collections.abc import Mapping
from contextlib import closing, suppress

import duckdb

from meterhouse.atomic import replacing
from meterhouse.paths import Paths
from meterhouse.quoting import identifier, literal
from meterhouse.warehouse.engines import BUILT_SCHEMA, duckdb_file

OWN_SCHEMA = "custom"

_RELATIONS = """
    select table_name, table_comment from information_schema.tables where table_catalog = ? and table_schema = ?
"""
_COLUMN_COMMENTS = """
    select table_name, column_name, comment from duckdb_columns()
    where database_name = ? and schema_name = ? and comment is not null
"""


def publish_marts(paths: Paths) -> int:
    """Returns the number of tables.

    They go into the file's default schema. DuckDB names the database after the file, so `marts.fct_invoices` finds
    them there, whereas a schema `marts` in a database `marts` makes that name ambiguous.
    """
    with replacing(paths.marts) as draft, closing(duckdb_file(paths)) as db:
        db.execute(f"attach {literal(str(draft))} as published (type duckdb); begin")
        tables = _copy(db, "warehouse", BUILT_SCHEMA, "main")
        db.execute("commit")
        if paths.own_models.is_dir() and paths.marts.exists():
            # Readers keep the workspace's own tables until those are built again, but the marts do not wait for them.
            with suppress(duckdb.Error):
                db.execute(f"attach {literal(str(paths.marts))} as previous (read_only)")
                _copy(db, "previous", OWN_SCHEMA, OWN_SCHEMA)
                db.execute("detach previous")
        db.execute("detach published")
    return tables


def publish_own_models(paths: Paths, files: Mapping[str, str]) -> list[str]:
    """Puts those that exist beside the published marts, views as tables, and returns what went wrong.

    `files` has the workspace's file for each name.
    """
    problems = []
    with replacing(paths.marts) as draft, closing(duckdb_file(paths)) as db:
        shutil.copyfile(paths.marts, draft)
        db.execute(f"set timezone = 'UTC'; attach {literal(str(draft))} as published (type duckdb)")
        db.execute(f"drop schema if exists published.{OWN_SCHEMA} cascade")
        for name, file in files.items():
            try:
                _copy(db, "warehouse", OWN_SCHEMA, OWN_SCHEMA, only=name)
            except duckdb.Error as error:  # a view is run for the first time here
                problems.append(f"{file}: {name} could not be read: {error}")
        db.execute("detach published")
    return problems


def _copy(db: duckdb.DuckDBPyConnection, database: str, schema: str, into: str, only: str | None = None) -> int:
    found = db.execute(_RELATIONS, [database, schema]).fetchall()
    tables = {name: comment for name, comment in found if only is None or name.lower() == only.lower()}
    db.execute(f"create schema if not exists published.{into}")
    for name, comment in tables.items():
        copy = f"published.{into}.{identifier(name)}"
        db.execute(f"create table {copy} as from {database}.{schema}.{identifier(name)}")
        db.execute(f"comment on table {copy} is {literal(comment or '')}")
    for name, column, comment in db.execute(_COLUMN_COMMENTS, [database, schema]).fetchall():
        if name in tables:
            place = f"published.{into}.{identifier(name)}.{identifier(column)}"
            db.execute(f"comment on column {place} is {literal(comment)}")
    return len(tables)
