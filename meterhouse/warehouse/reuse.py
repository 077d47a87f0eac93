"""Lets a run whose inputs are those of the last one keep its tables. A close always builds afresh."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from hashlib import sha256

from meterhouse.warehouse.arrow import TEXT, table
from meterhouse.warehouse.dbt_runner import Outcome
from meterhouse.warehouse.engines import Warehouse

_COLUMNS = {"step": TEXT, "inputs": TEXT, "outcomes": TEXT}
_INPUTS = (
    "select name, digest from raw.shapes where name <> 'build'",
    "select table_name, fingerprint from raw.reading_pieces",
    "select token from raw.ledger_audit_log order by entry_id desc limit 1",
)


def inputs_digest(warehouse: Warehouse, project_id: str) -> str:
    found = [sorted(repr(list(row.values())) for row in warehouse.rows(query)) for query in _INPUTS]
    return sha256(repr((project_id, found)).encode()).hexdigest()


def earlier_outcomes(warehouse: Warehouse, step: str, inputs: str) -> list[Outcome] | None:
    """If the step passed with these inputs, and its tables are still there."""
    rows = warehouse.rows("select outcomes from raw.steps where step = %s and inputs = %s", [step, inputs])
    if not rows:
        return None
    outcomes = [Outcome(**stored) for stored in json.loads(rows[0]["outcomes"])]
    query = "select table_name from information_schema.tables where table_schema in ('intermediate', 'built')"
    there = {row["table_name"] for row in warehouse.rows(query)}
    return outcomes if all(o.unique_id.split(".")[2] in there for o in outcomes if o.is_table) else None


def prepare_steps(warehouse: Warehouse) -> None:
    warehouse.ensure("steps", table([], **_COLUMNS).schema)


def forget_steps(warehouse: Warehouse, step: str | None = None) -> None:
    """One, or all."""
    prepare_steps(warehouse)
    warehouse.execute("delete from raw.steps where step = coalesce(%s, step)", [step])


def remember_step(warehouse: Warehouse, step: str, inputs: str, outcomes: Sequence[Outcome]) -> None:
    stored = [asdict(one) | ({} if one.status == "warn" else {"compiled_sql": None}) for one in outcomes]
    warehouse.append("steps", table([(step, inputs, json.dumps(stored))], **_COLUMNS))
