"""The demo's clusters, as the snapshots that a poller would have taken once an hour."""

import json
from collections.abc import Callable, Iterator
from random import Random

import pyarrow as pa

from ingestion.sources.kubernetes import metrics
from ingestion.sources.kubernetes.snapshots import SAMPLES, snapshot_files, snapshot_folder, write_snapshot
from ingestion.sources.prometheus.instants import HOUR, ms
from meterhouse.workspace import Workspace

_GB = 2**30
# Cores of the nodes, and those that each namespace requests. The second cluster is mostly idle, and redfern, on the
# smallest paid plan, holds far more than it pays for.
_CLUSTERS: dict[str, tuple[int, dict[str, float]]] = {
    "us-east": (
        96,
        {"brightwell": 14, "copperline": 12, "granite": 16, "northgate-east": 7, "northgate-west": 6, "acme": 3}
        | {"bluefin": 2, "fernhill": 4, "harbor": 3, "saffron": 3, "alder": 0.5, "tidal": 0.5, "redfern": 8},
    ),
    "eu-west": (32, {"lumen": 3, "tulip": 2, "sakura": 2}),
}

Series = tuple[str, dict[str, str], Callable[[int], float]]


def write_demo_snapshots(workspace: Workspace) -> None:
    random = Random(2025)
    for name, source in workspace.settings.clusters.items():
        folder = snapshot_folder(workspace.paths, name, source)
        if name not in _CLUSTERS or not source.end or snapshot_files(folder):
            continue
        times = range(ms(source.start), ms(source.end), HOUR)
        tables = [
            pa.table(
                [
                    pa.repeat(metric, len(times)),
                    pa.repeat(json.dumps(labels, sort_keys=True), len(times)),
                    pa.array(times),
                    pa.array([str(value(hour)) for hour in range(len(times))]),
                ],
                schema=SAMPLES,
            )
            for metric, labels, value in _series(*_CLUSTERS[name], random)
        ]
        write_snapshot(folder, times[0], pa.concat_tables(tables))


def _steady(level: float) -> Callable[[int], float]:
    return lambda hour: level


def _rising(each_hour: float) -> Callable[[int], float]:
    return lambda hour: round(each_hour * hour)


def _series(cores: int, tenants: dict[str, float], random: Random) -> Iterator[Series]:
    yield metrics.CAPACITY, {"node": "pool", "resource": "cpu"}, _steady(cores)
    yield metrics.CAPACITY, {"node": "pool", "resource": "memory"}, _steady(4 * _GB * cores)
    instance_type = {metrics.label_name("node.kubernetes.io/instance-type"): "standard"}
    yield metrics.NODE_LABELS, {"node": "pool"} | instance_type, _steady(1)
    yield metrics.SERVICE_TYPE, {"namespace": "ingress", "service": "gateway", "type": "LoadBalancer"}, _steady(1)
    namespaces = {f"tenant-{tenant}": cpu for tenant, cpu in tenants.items()} | {"kube-system": 2, "scratch": 1}
    for namespace, cpu in namespaces.items():
        pod, load = {"namespace": namespace, "pod": "api"}, random.randint(15, 85) / 100
        container = pod | {"container": "api"}
        yield metrics.POD_PHASE, pod | {"phase": "Running"}, _steady(1)
        yield metrics.POD_INFO, pod | {"node": "pool"}, _steady(1)
        yield metrics.CLAIM_MOUNTS, pod | {"persistentvolumeclaim": "data"}, _steady(1)
        yield metrics.REQUESTS, container | {"resource": "cpu"}, _steady(cpu)
        yield metrics.REQUESTS, container | {"resource": "memory"}, _steady(4 * _GB * cpu)
        yield metrics.CPU, container, _rising(3600 * cpu * load)
        yield metrics.MEMORY, container, _steady(round(4 * _GB * cpu * (load + 0.1)))
        yield metrics.TRANSMITTED, pod, _rising(_GB * cpu * load / 4)
        yield metrics.CLAIM_SIZE, {"namespace": namespace, "persistentvolumeclaim": "data"}, _steady(40 * _GB * cpu)
