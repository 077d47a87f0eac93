"""One poll of a cluster."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import pyarrow as pa

from ingestion.sources.kubernetes.api.connecting import Api, Unanswered, connect
from ingestion.sources.kubernetes.api.objects import CONVERSIONS, converted
from ingestion.sources.kubernetes.api.paging import list_all
from ingestion.sources.kubernetes.api.samples import Sample, as_table
from ingestion.sources.kubernetes.api.usage import read_usage
from ingestion.sources.kubernetes.snapshots import snapshot_folder, write_snapshot
from ingestion.sources.prometheus.instants import ms
from ingestion.sources.pull import Gap
from meterhouse.paths import Paths
from meterhouse.settings.kubernetes import KubernetesSource


@dataclass(frozen=True)
class Snapshot:
    samples: pa.Table
    warnings: tuple[str, ...]


def take_snapshot(workspace: Path, source: KubernetesSource, at_ms: int) -> Snapshot:
    """Raises Gap unless every list is whole: what a partial snapshot left out would pass for gone."""
    with connect(workspace, source) as api:
        state = [sample for resource in CONVERSIONS for sample in _listed(api, resource)]
        usage, warnings = read_usage(api, state, source.poll_interval.total_seconds() / 2)
    return Snapshot(as_table(state + usage, at_ms), tuple(warnings))


def poll(paths: Paths, name: str, source: KubernetesSource, now: datetime) -> Snapshot:
    """Takes a snapshot and writes it. Its warnings, and any Gap, start with the cluster's name."""
    try:
        snapshot = take_snapshot(paths.root, source, ms(now))
    except Gap as gap:
        raise Gap(f"{name}: {gap}") from None
    folder = snapshot_folder(paths, name, source)
    try:
        write_snapshot(folder, ms(now), snapshot.samples)
    except OSError as error:
        raise Gap(f"{name}: cannot write to {folder}: {error.strerror or error}") from None
    return Snapshot(snapshot.samples, tuple(f"{name}: {warning}" for warning in snapshot.warnings))


def _listed(api: Api, resource: str) -> list[Sample]:
    try:
        return list_all(api, f"/api/v1/{resource}", partial(converted, CONVERSIONS[resource]))
    except Unanswered as error:
        raise Gap(f"cannot list {resource} at {api.address} ({error}); {_fix(api, resource, error.status)}") from None


def _fix(api: Api, resource: str, status: int | None) -> str:
    if status in (401, 403) and api.is_anonymous:
        return "the kubeconfig gave no credentials, so check its user, and that any `exec` command works"
    if status == 401:
        return "renew the token or the client certificate"
    if status == 403:
        return f"grant `list` on {resource} in the whole cluster, as deploy/kubernetes/poller-rbac.yaml does"
    if status and (status in (410, 429) or status >= 500):
        return "if that lasts, check the API server's health and load"
    return "check the server's address and certificate authority, and any proxy on the way"


def is_live(source: KubernetesSource, now: datetime) -> bool:
    today = now.astimezone(UTC).date()
    return source.start <= today and (source.end is None or today < source.end)
