"""dbt takes several times longer to write a build's SQL than the database takes to run it, and it never changes.

So the jobs that tests launch let dbt run each selection once for each engine, and run that SQL again themselves after
that. Whatever fails is handed to dbt, so failures look as they do to a user. The command line's tests never come here.
"""

import re
from contextlib import contextmanager
from unittest import mock

from meterhouse.warehouse.dbt_runner import PROJECT, Dbt
from meterhouse.warehouse.engines import open_warehouse

_TUNING = ";".join(re.findall(r"set local .*", (PROJECT / "macros/engine.sql").read_text()))
_invoke, _builds = Dbt.invoke, {}


@contextmanager
def replayed_builds():
    with mock.patch.object(Dbt, "invoke", _replay):
        yield


def _replay(dbt, arguments, *rest):
    key = (bool(dbt.url), frozenset(" ".join(arguments).split()))
    if key in _builds and _passes(dbt, _builds[key]):
        return _builds[key]
    outcomes = _invoke(dbt, arguments, *rest)
    if all(outcome.status in ("success", "pass") for outcome in outcomes):
        _builds[key] = outcomes
    return outcomes


def _passes(dbt, outcomes):
    try:
        with open_warehouse(dbt.paths, dbt.url) as warehouse:
            warehouse.execute("create schema if not exists intermediate; create schema if not exists marts")
            warehouse.execute(_TUNING if dbt.url else "select 1")
            for outcome in outcomes:
                query, table = f"({outcome.compiled_sql}\n)", outcome.relation
                if outcome.status == "pass":
                    assert not warehouse.rows(f"select 1 from {query} as failing limit 1")
                elif dbt.url:
                    warehouse.execute(
                        f"drop table if exists {table}; create unlogged table {table} as {query}; analyze {table}"
                    )
                else:
                    warehouse.execute(f"create or replace table {table} as {query}")
    except Exception:
        return False
    return True
