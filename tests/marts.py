"""Small marts made by hand, in the shape that their contracts give."""

from functools import cache
from pathlib import Path

import duckdb
import yaml

from meterhouse.paths import Paths

CONTRACTS = Path(__file__).parents[1] / "dbt/models/marts"


@cache
def _definition(table):
    (model,) = yaml.load(next(CONTRACTS.rglob(f"{table}.yml")).read_text(), yaml.CSafeLoader)["models"]
    return f"create table {table} ({', '.join('{name} {data_type}'.format(**column) for column in model['columns'])})"


def publish(root, **tables):
    """Each table is a list of rows, which name only the columns that matter, or a query."""
    paths = Paths(root)
    paths.marts.parent.mkdir(exist_ok=True)
    paths.marts.unlink(missing_ok=True)
    (root / "meterhouse.yaml").write_text("seller: {name: Example <b>Cloud}")
    with duckdb.connect(paths.marts) as db:
        db.begin()
        for table, rows in tables.items():
            db.execute(_definition(table))
            if isinstance(rows, str):
                db.execute(f"insert into {table} by name {rows}")
                continue
            for row in rows:
                db.execute(f"insert into {table} ({', '.join(row)}) values ({'?,' * len(row)})", list(row.values()))
        db.commit()
    return paths
