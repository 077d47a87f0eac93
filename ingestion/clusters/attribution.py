"""Whose each holding is, and how much of it counts."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from fnmatch import fnmatchcase

import pyarrow as pa

from ingestion.engine import Connection, sql, timestamp
from ingestion.lake.log import Part
from ingestion.lake.snapshot import Lake
from ingestion.properties import pointer
from ingestion.sources.kubernetes.metrics import label_name
from ingestion.sources.kubernetes.progress import POLICY
from meterhouse.catalog.clusters import ClusterPolicy
from meterhouse.quoting import literal

_OWNERS = pa.schema(
    [("namespace", pa.string()), ("mapped", pa.string()), ("matched", pa.string()), ("is_shared", pa.bool_())]
)


@dataclass(frozen=True)
class Cluster:
    name: str
    """As it is called now. Its policy may be from before a renaming."""
    first_name: str
    policy: ClusterPolicy


class Clusters:
    def __init__(self, lake: Lake) -> None:
        self._first_names = {commit.source: commit.first_name for commit in lake.commits}
        stored = {
            commit.first_name: commit.checkpoint[POLICY] for commit in lake.commits if POLICY in commit.checkpoint
        }
        self._last_policies = {name: ClusterPolicy.model_validate_json(policy) for name, policy in stored.items()}

    def under(self, policies: Iterable[ClusterPolicy], configured: Iterable[str] = ()) -> list[Cluster]:
        """Every cluster in the lake. One that these policies do not know goes by its last, so that none is lost."""
        found, names = [], set(configured)
        for policy in policies:
            first_name = self._first_names.get(policy.cluster, policy.cluster)
            last = policy if policy.cluster in names else self._last_policies.get(first_name, policy)
            found.append(Cluster(last.cluster, first_name, policy))
        known = {cluster.first_name for cluster in found}
        return found + [Cluster(p.cluster, name, p) for name, p in self._last_policies.items() if name not in known]


def attributed(db: Connection, holdings: str, policy: ClusterPolicy, until: datetime) -> str:
    """SQL for the holdings of the hours that end by `until`, with `tenant_id`, `is_shared` and `held`."""
    namespaces = db.execute(f"select distinct namespace from {holdings} where namespace is not null").fetchall()
    owners = f"owners_{policy.id}"
    db.register(owners, pa.Table.from_pylist([_owner(name, policy) for (name,) in namespaces], _OWNERS))
    query = sql(
        "clusters/attributed",
        holdings=holdings,
        owners=owners,
        by_namespace_label=_label("namespace_labels", policy.namespace_label),
        by_pod_label=_label("pod_labels", policy.pod_label),
        basis=literal(policy.basis),
        until=timestamp(until),
    )
    return f"({query}\n)"


def parts_of(lake: Lake, cluster: Cluster, parts: Sequence[Part]) -> list[Part]:
    return [part for part in parts if lake.commit(part.batch).first_name == cluster.first_name]


def _owner(namespace: str, policy: ClusterPolicy) -> dict[str, object]:
    """Of the listed names that fit, an exact one wins, and then the longest."""
    listed: list[tuple[str, str | None]] = [*policy.namespaces, *((name, None) for name in policy.shared_namespaces)]
    fitting = [
        (name, tenant) for name, tenant in listed if name == namespace or ("*" in name and fnmatchcase(namespace, name))
    ]
    _, mapped = min(fitting, key=lambda pair: ("*" in pair[0], -len(pair[0])), default=("", None))
    match = re.fullmatch(policy.namespace_pattern, namespace) if policy.namespace_pattern else None
    matched = (match[1] or None) if match else None
    return {"namespace": namespace, "mapped": mapped, "matched": matched, "is_shared": bool(fitting) and not mapped}


def _label(column: str, key: str | None) -> str:
    return f"cleaned(json_extract_string({column}, {literal(pointer(label_name(key)))}))" if key else "null"
