"""Clusters' policies, bills and rate cards, and the meters that pass their cost on, as flat tables."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import product
from typing import Any, NamedTuple

import pyarrow as pa

from meterhouse.catalog.clusters import COST_FIELDS, ClusterPolicy
from meterhouse.catalog.definitions import MeterDefinition
from meterhouse.warehouse.arrow import DAY, FLAG, PRICE, QUANTITY, SMALL, TEXT, WHOLE, table
from meterhouse.workspace import Workspace

_EVEN_WEIGHTS = (Decimal(1), Decimal(1), Decimal(0))


class PolicyUse(NamedTuple):
    """A closed period that passes cost on needs its own policy, but only on its own days."""

    cluster: str
    policy: ClusterPolicy
    is_current: bool
    first_date: date
    last_date: date


def bill_table(workspace: Workspace, exported: pa.Table) -> pa.Table:
    rows = [
        (
            r.cluster, r.start_date, r.end_date, r.resource, r.amount,
            r.currency or workspace.cost_currency(r.cluster), str(workspace.accounts.place(r)),
        )
        for r in workspace.accounts.cluster_costs
    ]  # fmt: skip
    typed = table(
        rows, cluster=TEXT, start_date=DAY, end_date=DAY, resource=TEXT, amount=PRICE, currency=TEXT, origin=TEXT
    )
    bills = pa.concat_tables([typed, exported.select(typed.column_names).cast(typed.schema)])
    bills = bills.append_column("is_export", pa.array([n >= len(rows) for n in range(len(bills))], FLAG))
    return bills.append_column("bill_id", pa.array(range(len(bills)), WHOLE))


def cluster_tables(
    workspace: Workspace,
    uses: Sequence[PolicyUse],
    bills: pa.Table,
    cost_meters: Mapping[MeterDefinition, Sequence[ClusterPolicy]],
) -> dict[str, pa.Table]:
    sources = workspace.settings.clusters
    limits = {name: source.tenant_limit for name, source in sources.items()}
    spans = set(zip(bills["start_date"].to_pylist(), bills["end_date"].to_pylist(), strict=True))
    return {
        "cluster_policies": table(
            [
                (p.id, name, *use, p.idle, p.shared, *(p.compute_weights or _EVEN_WEIGHTS), limits.get(name))
                for name, p, *use in uses
            ],
            policy_id=TEXT, cluster=TEXT, is_current=FLAG, first_date=DAY, last_date=DAY, idle=TEXT, shared=TEXT,
            cpu_weight=QUANTITY, memory_weight=QUANTITY, gpu_weight=QUANTITY, tenant_limit=SMALL,
        ),
        "cluster_bills": bills,
        "cluster_bill_days": table(
            [(*span, date.fromordinal(day)) for span in spans for day in range(*map(date.toordinal, span))],
            start_date=DAY, end_date=DAY, cost_date=DAY,
        ),
        "cluster_rates": table(
            [
                (name, resource, price, workspace.cost_currency(name))
                for name, source in sources.items()
                for resource, price in source.rates or ()
                if price is not None
            ],
            cluster=TEXT, resource=TEXT, price=PRICE, currency=TEXT,
        ),
        "cost_meters": table(
            [row for definition, policies in cost_meters.items() for row in _passed_on(definition, policies)],
            definition_id=TEXT, currency=TEXT, policy_id=TEXT, resource=TEXT, cost_type=TEXT,
        ),
    }  # fmt: skip


def _passed_on(definition: MeterDefinition, policies: Sequence[ClusterPolicy]) -> Iterator[tuple[Any, ...]]:
    where = COST_FIELDS | dict(definition.where)
    for policy in policies:
        if policy.cluster in where.get("cluster", [policy.cluster]):
            for kind in set(product(where["resource"], where["cost_type"])):
                yield definition.id, definition.currency, policy.id, *kind
