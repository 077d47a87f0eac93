"""Publishes the marts on Postgres.

dbt builds them in a schema of its own. Their rows then replace those of the published tables in one transaction, so
readers never wait, and the tables keep their grants, policies and the views on them.
"""

from collections import defaultdict
from typing import Any

from meterhouse.quoting import identifier, literal
from meterhouse.warehouse.engines import BUILT_SCHEMA, Warehouse

_COLUMNS = """
    select
        relname as table_name, attname as name, format_type(atttypid, atttypmod) as type,
        col_description(attrelid, attnum) as comment, obj_description(attrelid, 'pg_class') as table_comment
    from pg_attribute join pg_class on attrelid = pg_class.oid
    where relnamespace = to_regnamespace(%s) and relkind = 'r' and attnum > 0 and not attisdropped
    order by relname, attnum
"""
Columns = dict[str, dict[str, Any]]


def publish_on_postgres(warehouse: Warehouse) -> int:
    """Returns the number of tables."""
    warehouse.execute("create schema if not exists marts")
    built, published = _tables(warehouse, BUILT_SCHEMA), _tables(warehouse, "marts")
    # Changes of shape lock readers out, so they are over before the rows are copied. Only an upgrade brings any.
    for table, columns in built.items():
        if table in published:
            _reshape(warehouse, f"marts.{identifier(table)}", columns, published[table])
    warehouse.execute("commit; begin")
    for table, columns in built.items():
        target, names = f"marts.{identifier(table)}", ", ".join(map(identifier, columns))
        if table not in published:
            warehouse.execute(f"create table {target} ()")
            _reshape(warehouse, target, columns, {})
            if key := next((name for name in ("customer_id", "subscription_id") if name in columns), None):
                warehouse.execute(f"create index on {target} ({key})")
        source = f"{BUILT_SCHEMA}.{identifier(table)}"
        warehouse.execute(f"delete from {target}; insert into {target} ({names}) select {names} from {source}")
        warehouse.execute(f"analyze {target}")
    return len(built)


def _tables(warehouse: Warehouse, schema: str) -> dict[str, Columns]:
    found: dict[str, Columns] = defaultdict(dict)
    for column in warehouse.rows(_COLUMNS, [schema]):
        if not column["table_name"].endswith(("__dbt_tmp", "__dbt_backup")):
            found[column["table_name"]][column["name"]] = column
    return dict(found)


def _reshape(warehouse: Warehouse, table: str, wanted: Columns, present: Columns) -> None:
    statements = {}
    for name, column in wanted.items():
        quoted, old = identifier(name), present.get(name, {})
        if old.get("type") != column["type"]:
            change = f"alter {quoted} type" if old else f"add {quoted}"
            statements[name, "type"] = f"alter table {table} {change} {column['type']}"
        for key, subject in (("comment", f"column {table}.{quoted}"), ("table_comment", f"table {table}")):
            if old.get(key) != column[key]:
                statements[subject, key] = f"comment on {subject} is {literal(column[key] or '')}"
    if statements:
        warehouse.execute("; ".join(statements.values()))
