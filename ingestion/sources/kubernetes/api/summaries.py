"""The kubelets' summaries as the samples of cAdvisor."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from urllib.parse import quote

from ingestion.sources.kubernetes import metrics
from ingestion.sources.kubernetes.api.connecting import CONNECTIONS, Api, Json, Unanswered
from ingestion.sources.kubernetes.api.samples import MALFORMED, Sample, flaw

_SUMMARY_SECONDS = 10


def read_summaries(api: Api, nodes: Sequence[str], seconds: float) -> tuple[list[Sample], dict[str, Unanswered]]:
    """The samples, and why each other node gave none. Nodes are asked for `seconds`, so dead ones cost no next poll."""
    deadline = time.monotonic() + seconds

    def read(node: str) -> list[Sample] | Unanswered:
        if time.monotonic() >= deadline:
            return Unanswered("not asked, since other nodes took too long")
        try:
            summary = api.get(f"/api/v1/nodes/{quote(node, safe='')}/proxy/stats/summary", {}, _SUMMARY_SECONDS, 1)
            return [sample for pod in summary["pods"] or [] for sample in _pod(pod)]
        except Unanswered as error:
            return error
        except MALFORMED as error:
            return Unanswered(f"the summary is malformed: {flaw(error)}")

    with ThreadPoolExecutor(CONNECTIONS) as pool:
        outcomes = dict(zip(nodes, pool.map(read, nodes), strict=True))
    samples = [sample for outcome in outcomes.values() if isinstance(outcome, list) for sample in outcome]
    failures = {node: outcome for node, outcome in outcomes.items() if isinstance(outcome, Unanswered)}
    return _each_claim_once(samples), failures


def _pod(pod: Json) -> Iterator[Sample]:
    """A figure that the kubelet has not measured yet is left out: a zero would read as a restart."""
    reference = pod["podRef"]
    key = {"namespace": reference["namespace"], "pod": reference["name"], "uid": reference["uid"]}
    for container in pod.get("containers") or []:
        labels = key | {"container": container["name"], "id": container.get("startTime") or ""}
        if (nanoseconds := _count(container.get("cpu"), "usageCoreNanoSeconds")) is not None:
            yield Sample(metrics.CPU, labels, f"{Decimal(nanoseconds).scaleb(-9).normalize():f}")
        if (working_set := _count(container.get("memory"), "workingSetBytes")) is not None:
            yield Sample(metrics.MEMORY, labels, str(working_set))
    # The figures at the top are those of the default interface, which the list has too.
    network = pod.get("network") or {}
    for interface in network.get("interfaces") or [network]:
        for metric, field in ((metrics.RECEIVED, "rxBytes"), (metrics.TRANSMITTED, "txBytes")):
            if (moved := _count(interface, field)) is not None:
                yield Sample(metric, key | {"interface": interface.get("name") or ""}, str(moved))
    for volume in pod.get("volume") or []:
        if (claim := volume.get("pvcRef")) and (used := _count(volume, "usedBytes")) is not None:
            labels = {"namespace": claim["namespace"], "persistentvolumeclaim": claim["name"]}
            yield Sample(metrics.CLAIM_USED, labels, str(used))


def _count(stats: Json | None, field: str) -> int | None:
    value = (stats or {}).get(field)
    if value is None or (type(value) is int and value >= 0):
        return value
    raise ValueError(f"{field} is '{value}', not a whole number of zero or more")


def _each_claim_once(samples: list[Sample]) -> list[Sample]:
    """Every pod that mounts a claim reports it. The largest figure stays."""
    claims = sorted((sample for sample in samples if sample.metric == metrics.CLAIM_USED), key=lambda s: int(s.value))
    largest = {tuple(sample.labels.values()): sample for sample in claims}
    return [*(sample for sample in samples if sample.metric != metrics.CLAIM_USED), *largest.values()]
