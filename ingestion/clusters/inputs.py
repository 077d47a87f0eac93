"""All that dbt reads about clusters."""

from collections.abc import Iterator
from datetime import date

import pyarrow as pa

from ingestion.bills import read_bills
from ingestion.clusters.attribution import Cluster, Clusters
from ingestion.clusters.daily import daily_usage
from ingestion.lake.snapshot import Lake
from meterhouse.catalog.clusters import COST, FEATURES, ClusterPolicy
from meterhouse.errors import suggestion
from meterhouse.readings import ALWAYS, ReadingRequest
from meterhouse.warehouse.cluster_tables import PolicyUse, bill_table, cluster_tables
from meterhouse.workspace import Workspace


def cluster_inputs(workspace: Workspace, request: ReadingRequest) -> tuple[dict[str, pa.Table], list[str]]:
    """The tables, and warnings."""
    lake, configured = Lake.open(workspace.paths), workspace.settings.clusters
    clusters = Clusters(lake)
    focus = read_bills(workspace.paths, {name: source.bill for name, source in configured.items() if source.bill})
    bills = bill_table(workspace, focus.rows)

    current = clusters.under(workspace.policies, configured)
    warnings = [*focus.warnings, *_doubled_clusters(workspace, current, request)]
    unknown = sorted(set(bills["cluster"].to_pylist()) - {cluster.name for cluster in current})
    current += [Cluster(name, name, ClusterPolicy(cluster=name)) for name in unknown]
    spans: dict[Cluster, tuple[date, date]] = dict.fromkeys(current, ALWAYS)
    reads = {d: clusters.under(d.clusters, configured) for d in request.current | request.frozen if d.feature == COST}
    for definition, read in reads.items():
        first, last = request.spans.get(definition.id, ALWAYS)
        for cluster in read:
            known = spans.get(cluster, (first, last))
            spans[cluster] = min(first, known[0]), max(last, known[1])

    uses = [PolicyUse(cluster.name, cluster.policy, cluster in current, *span) for cluster, span in spans.items()]
    tables = cluster_tables(workspace, uses, bills, {d: [c.policy for c in read] for d, read in reads.items()})
    tables["cluster_usage"] = daily_usage(workspace.paths, lake, spans, request.as_of)
    return tables, [*warnings, *_unknown_clusters(workspace, unknown)]


def _doubled_clusters(workspace: Workspace, current: list[Cluster], request: ReadingRequest) -> Iterator[str]:
    configured, first_names = workspace.settings.clusters, dict[str, str]()
    for name in sorted({cluster.name for cluster in current} - configured.keys()):
        yield f"{name} is no longer a source, but what it held still counts; keep its source, with an `end`"
    for name, source in configured.items():
        first = first_names.setdefault(source.origin(name), name)
        if first != name and any(definition.feature in FEATURES for definition in request.current):
            yield f"{first} and {name} read the same cluster, so a tenant that both name is billed twice"


def _unknown_clusters(workspace: Workspace, names: list[str]) -> Iterator[str]:
    for name in names:
        row = next(row for row in workspace.accounts.cluster_costs if row.cluster == name)
        hint = suggestion(name, workspace.settings.clusters)
        place = workspace.accounts.place(row, "cluster")
        yield f"{place}: '{name}' is no kubernetes source, so its cost is unallocated{hint}"
