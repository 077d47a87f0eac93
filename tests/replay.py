"""dbt takes several times longer to write a build's SQL than the database takes to run it, and it never changes.

So the jobs that tests launch let dbt run each selection once for each engine, and run that SQL again themselves after
that. Whatever fails is handed to dbt, so failures look as they do to a user. As a module, it is the command line.
"""

import pickle
import re
from contextlib import contextmanager, suppress
from dataclasses import replace
from hashlib import sha256
from unittest import mock

from interfaces.cli.main import main
from meterhouse.atomic import replacing
from meterhouse.warehouse.dbt_runner import PROJECT, Dbt
from meterhouse.warehouse.engines import open_warehouse

_TUNING = ";".join(re.findall(r"set local .*", (PROJECT / "macros/engine.sql").read_text()))
_invoke = Dbt.invoke


@contextmanager
def replayed_builds():
    with mock.patch.object(Dbt, "invoke", _replay):
        yield


def _replay(dbt, arguments, *rest):
    # Beside the manifests, which all workspaces and test processes share.
    selection = sha256(repr(sorted(" ".join(arguments).split())).encode()).hexdigest()
    kept = dbt.paths.state / "dbt/manifests" / f"{dbt.project_id}-{selection}.pickle"
    if kept.exists():
        with suppress(Exception), open_warehouse(dbt.paths, dbt.url) as warehouse:
            warehouse.execute("create schema if not exists intermediate; create schema if not exists built")
            warehouse.execute(_TUNING if dbt.url else "select 1")
            return [_again(dbt, warehouse, outcome) for outcome in pickle.loads(kept.read_bytes())]
    outcomes = _invoke(dbt, arguments, *rest)
    if all(outcome.status in ("success", "pass", "warn") for outcome in outcomes):
        with replacing(kept) as draft:
            draft.write_bytes(pickle.dumps(outcomes))
    return outcomes


def _again(dbt, warehouse, outcome):
    query, table = f"({outcome.compiled_sql}\n)", outcome.relation
    if outcome.status != "success":
        failures = len(warehouse.rows(f"select 1 from {query} as failing"))
        assert not failures or dbt.manifest["nodes"][outcome.unique_id]["config"]["severity"] == "warn"
        return replace(outcome, status="warn" if failures else "pass", failures=failures)
    if dbt.url:
        warehouse.execute(f"drop table if exists {table}; create unlogged table {table} as {query}; analyze {table}")
    else:
        warehouse.execute(f"create or replace table {table} as {query}")
    return outcome


if __name__ == "__main__":
    with replayed_builds():
        main()
