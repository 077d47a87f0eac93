"""The copy of the marts that readers use, so that they never block a run."""

from contextlib import closing

from meterhouse.atomic import replacing
from meterhouse.paths import Paths
from meterhouse.quoting import literal
from meterhouse.warehouse.engines import duckdb_file

_COMMENTS = """
    select 'table', '"' || table_name || '"', comment from duckdb_tables() where schema_name = 'marts'
    union all
    select 'column', '"' || table_name || '"."' || column_name || '"', comment
    from duckdb_columns() where schema_name = 'marts'
"""


def publish_marts(paths: Paths) -> int:
    """Returns the number of tables.

    They go into the file's default schema. DuckDB names the database after the file, so `marts.fct_invoices` finds
    them there, whereas a schema `marts` in a database `marts` makes that name ambiguous.
    """
    with replacing(paths.marts) as draft, closing(duckdb_file(paths)) as db:
        names = db.execute("select table_name from duckdb_tables() where schema_name = 'marts'").fetchall()
        comments = db.execute(_COMMENTS).fetchall()
        db.execute(f"attach {literal(str(draft))} as published (type duckdb); begin")
        for (name,) in names:
            db.execute(f'create table published.main."{name}" as from warehouse.marts."{name}"')
        for kind, name, comment in comments:
            db.execute(f"comment on {kind} published.main.{name} is {literal(comment or '')}")
        db.execute("commit; detach published")
    return len(names)
