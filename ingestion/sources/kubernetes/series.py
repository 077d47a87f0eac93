"""Decides from their labels which series count, and for which container, claim, service or node."""

import json
import re
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyarrow as pa

from ingestion.sources.kubernetes import metrics
from ingestion.sources.prometheus.series import Labels

_GPU = re.compile(r"\w+_com_gpu|gpu_intel_com_(i915|xe)")
_UID_IN_PATH = re.compile(r"pod[0-9a-f]{8}(-[0-9a-f]{4}){3}")
_INSTANCE_TYPES = ("label_node_kubernetes_io_instance_type", "label_beta_kubernetes_io_instance_type")
_CONTAINER_USAGE = {
    metrics.CPU: ("counter", "cpu"),
    metrics.CPU_CORES: ("used", "cpu"),
    metrics.MEMORY: ("used", "memory"),
}
_TRAFFIC = (metrics.RECEIVED, metrics.TRANSMITTED)
_CLAIM_ROLES = {metrics.CLAIM_SIZE: "requested", metrics.CLAIM_USED: "used"}
# Series that differ only in these are parts of one exporter's figure, and add up. Any others repeat each other.
_PARTS = {"cpu": ("id", "name", "image", "cpu"), "network": ("id", "name", "interface")}

_USES = pa.schema(
    [("series", pa.int32()), ("role", pa.string())]
    + [(name, pa.int32()) for name in ("owner", "item", "identity", "exporter")]
    + [("is_gated", pa.bool_()), ("labels", pa.string())]
)
_DETAILS = ("resource", "namespace", "pod", "uid", "name", "node", "instance_type", "storage_class")
_ITEMS = pa.schema(
    [(name, pa.int32()) for name in ("item", "owner", "namespace_owner")]
    + [("is_unmounted", pa.bool_())]
    + [(name, pa.string()) for name in _DETAILS]
)


class Owner(NamedTuple):
    kind: str
    namespace: str | None
    name: str | None
    uid: str = ""


class Use(NamedTuple):
    """A `gate` says when its owner holds anything: a pod is Running, or a claim is Bound."""

    role: str
    owner: Owner
    resource: str | None = None
    container: str | None = None
    part: str | None = None


@dataclass
class _Facts:
    uids: dict[tuple[str, str], list[str]] = field(default_factory=lambda: defaultdict(list))
    nodes: dict[Owner, str] = field(default_factory=dict)
    on_host_network: set[Owner] = field(default_factory=set)
    instance_types: dict[str, str] = field(default_factory=dict)
    storage_classes: dict[Owner, str] = field(default_factory=dict)
    claims_of: dict[Owner, set[Owner]] = field(default_factory=lambda: defaultdict(set))
    gated: set[Owner] = field(default_factory=set)
    described: set[tuple[str, str]] = field(default_factory=set)
    """The pods that kube-state-metrics knows of."""
    with_images: set[tuple[str, str, str]] = field(default_factory=set)

    def pods(self, labels: Labels) -> list[Owner]:
        """A name can be reused. cAdvisor has the uid only within `id`, and not at all for a static pod."""
        namespace, pod, stated = (_label(labels, name) for name in ("namespace", "pod", "uid"))
        if pod and (namespace, pod) not in self.described:
            return [Owner("pod", namespace, pod)]  # only a running container reports usage
        path, known = labels.get("id", "").replace("_", "-"), self.uids.get((namespace, pod), [])
        known = [uid for uid in known if uid] or known
        own = [uid for uid in known if not uid or uid == stated or f"pod{uid}" in re.split(r"[/.]|-(?=pod)", path)]
        is_another = (stated and labels["__name__"].startswith("kube_")) or _UID_IN_PATH.search(path)
        return [Owner("pod", namespace, pod, uid) for uid in own or ([] if is_another else known)]


def describe(series: list[Labels]) -> dict[str, pa.Table]:
    """The tables `uses`, with what each series says about whom, and `items`, with the things that hold resources."""
    facts, numbers = _facts(series), dict[Hashable, int]()
    mounted = set().union(*facts.claims_of.values())

    def number(*key: Hashable) -> int:
        return numbers.setdefault(key, len(numbers))

    uses, items = [], {}
    for index, labels in enumerate(series):
        for use in _uses(labels, facts):
            owner, item = use.owner, number("item", use.owner, use.resource, use.container)
            exporter = exposed = None
            if use.role == "counter":
                exporter = number(
                    frozenset(pair for pair in labels.items() if pair[0] not in _PARTS[str(use.resource)])
                )
            elif use.role == "labels":
                exposed = json.dumps({k: v for k, v in sorted(labels.items()) if k.startswith("label_")})
            uses.append((index, use.role, number(owner), item, number(use), exporter, owner in facts.gated, exposed))
            if use.resource and item not in items:
                is_unmounted = owner.kind == "claim" and bool(facts.nodes) and owner not in mounted
                namespace = number(Owner("namespace", owner.namespace, None))
                items[item] = (item, number(owner), namespace, is_unmounted, *_details(use, facts))
    return {"uses": _table(uses, _USES), "items": _table(list(items.values()), _ITEMS)}


def _label(labels: Labels, name: str) -> str:
    """Scraped without `honor_labels`, a series has the exporter's own namespace and pod under the plain names."""
    return labels.get(f"exported_{name}") or labels.get(name, "")


def _claim(labels: Labels) -> Owner:
    return Owner("claim", _label(labels, "namespace"), labels.get("persistentvolumeclaim"))


def _facts(series: list[Labels]) -> _Facts:
    facts = _Facts()
    for labels in series:
        namespace, pod, uid = (_label(labels, name) for name in ("namespace", "pod", "uid"))
        if labels["__name__"].startswith("kube_pod_"):
            facts.described.add((namespace, pod))
        if labels.get("image"):
            facts.with_images.add((namespace, pod, _label(labels, "container")))
        if labels["__name__"] == metrics.POD_PHASE and Owner("pod", namespace, pod, uid) not in facts.gated:
            facts.uids[namespace, pod].append(uid)
            facts.gated.add(Owner("pod", namespace, pod, uid))
    for labels in series:
        match labels["__name__"]:
            case metrics.POD_INFO:
                facts.nodes |= (
                    dict.fromkeys(facts.pods(labels), _label(labels, "node")) if _label(labels, "node") else {}
                )
                if labels.get("host_network") == "true" or labels.get("host_ip", "") == labels.get("pod_ip"):
                    facts.on_host_network.update(facts.pods(labels))
            case metrics.REQUESTS if _label(labels, "node"):
                for pod_owner in facts.pods(labels):
                    facts.nodes.setdefault(pod_owner, _label(labels, "node"))
            case metrics.NODE_LABELS if kind := next(filter(None, map(labels.get, _INSTANCE_TYPES)), None):
                facts.instance_types[_label(labels, "node")] = kind
            case metrics.CLAIM_INFO if "storageclass" in labels:
                facts.storage_classes[_claim(labels)] = labels["storageclass"]
            case metrics.CLAIM_PHASE:
                facts.gated.add(_claim(labels))
            case metrics.CLAIM_MOUNTS:
                for pod_owner in facts.pods(labels):
                    facts.claims_of[pod_owner].add(_claim(labels))
    return facts


def _uses(labels: Labels, facts: _Facts) -> Iterator[Use]:
    metric, namespace, named = labels["__name__"], _label(labels, "namespace"), labels.get("resource", "")
    resource = named if named in ("cpu", "memory") else "gpu" if _GPU.fullmatch(named) else None
    if metric == metrics.CAPACITY and resource:
        yield Use("capacity", Owner("node", None, _label(labels, "node")), resource, part=named)
    elif metric == metrics.NAMESPACE_LABELS:
        yield Use("labels", Owner("namespace", namespace, None))
    elif metric == metrics.SERVICE_TYPE and labels.get("type") == "LoadBalancer":
        yield Use("requested", Owner("service", namespace, _label(labels, "service")), "load_balancer")
    elif metric == metrics.CLAIM_PHASE and labels.get("phase") == "Bound":
        yield Use("gate", _claim(labels))
    elif metric in _CLAIM_ROLES:
        yield Use(_CLAIM_ROLES[metric], _claim(labels), "storage")
    else:
        for pod in facts.pods(labels):
            yield from _pod_uses(labels, pod, resource, facts)


def _pod_uses(labels: Labels, pod: Owner, resource: str | None, facts: _Facts) -> Iterator[Use]:
    metric, container = labels["__name__"], _label(labels, "container")
    if metric == metrics.POD_PHASE and labels.get("phase") == "Running":
        yield Use("gate", pod)
    elif metric == metrics.POD_START:
        yield Use("start", pod)
    elif metric == metrics.POD_LABELS:
        yield from (Use("labels", owner) for owner in (pod, *facts.claims_of.get(pod, ())))
    elif metric == metrics.REQUESTS and resource:
        yield Use("requested", pod, resource, container, labels["resource"])
    elif metric in _CONTAINER_USAGE and _is_container(labels, pod, container, facts):
        role, resource = _CONTAINER_USAGE[metric]
        yield Use(role, pod, resource, container)
    elif metric in _TRAFFIC and pod not in facts.on_host_network and labels.get("interface") != "lo":
        yield Use("counter", pod, "network", part=metric)


def _is_container(labels: Labels, pod: Owner, container: str, facts: _Facts) -> bool:
    """Parent cgroups and pause containers have no name of their own, or lack the image that the real one has."""
    is_parent = "id" in labels and not labels.get("image") and (pod.namespace, pod.name, container) in facts.with_images
    return container not in ("", "POD") and not is_parent


def _details(use: Use, facts: _Facts) -> tuple[str | None, ...]:
    kind, namespace, name, uid = use.owner
    node = name if kind == "node" else facts.nodes.get(use.owner)
    pod, own_name = (name, use.container) if kind == "pod" else (None, name)
    instance_type, storage_class = facts.instance_types.get(node or ""), facts.storage_classes.get(use.owner)
    return use.resource, namespace, pod, uid or None, own_name, node, instance_type, storage_class


def _table(rows: list[Any], schema: pa.Schema) -> pa.Table:
    return pa.table(list(zip(*rows, strict=True)), schema=schema) if rows else schema.empty_table()
