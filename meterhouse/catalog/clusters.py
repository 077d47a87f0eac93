"""What meters can read from Kubernetes clusters, and the rules by which that is attributed to tenants."""

from decimal import Decimal
from typing import Literal, Self

from meterhouse.catalog.stored import Stored

Basis = Literal["max", "usage", "request"]

COST = "k8s.cost"
VOLUME_LEVEL = "k8s.volume_gb"
# The resource that each feature measures.
USAGE_FEATURES = {
    "k8s.cpu_hours": "cpu",
    "k8s.memory_gb_hours": "memory",
    "k8s.gpu_hours": "gpu",
    "k8s.volume_gb_hours": "storage",
    VOLUME_LEVEL: "storage",
    "k8s.network_gb": "network",
    "k8s.load_balancer_hours": "load_balancer",
}
FEATURES = (*USAGE_FEATURES, COST)
USAGE_FIELDS = ("cluster", "namespace", "instance_type", "storage_class", "tenant_id", "resource_id")
# What a meter of cost can choose by, beside `cluster`.
COST_FIELDS: dict[str, tuple[str, ...]] = {
    "resource": (*dict.fromkeys(USAGE_FEATURES.values()), "overhead"),
    "cost_type": ("direct", "idle", "shared"),
}


class ClusterPolicy(Stored):
    """It is part of the definition of every meter that reads the cluster, so a closed period keeps its own."""

    cluster: str
    namespaces: tuple[tuple[str, str], ...] = ()
    shared_namespaces: tuple[str, ...] = ()
    namespace_label: str | None = None
    namespace_pattern: str | None = None
    pod_label: str | None = None
    basis: Basis = "max"
    idle: Literal["share", "keep"] = "share"
    shared: Literal["proportional", "even"] = "proportional"
    compute_weights: tuple[Decimal, Decimal, Decimal] | None = None
    """For CPU, memory and GPUs."""

    def without_cost_rules(self) -> Self:
        return self.model_validate(self.model_dump(exclude={"idle", "shared", "compute_weights"}))
