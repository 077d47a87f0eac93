"""What a cluster's checkpoint holds: how far it has been read, which hours had metrics, and its policy."""

from collections.abc import Iterable
from itertools import groupby

from ingestion.coverage import Checkpoint, Finding, findings, hour_counts, note_finding, note_hours
from ingestion.sources.prometheus.instants import HOUR, instant, ms
from meterhouse.catalog.stored import content_id
from meterhouse.settings.kubernetes import KubernetesSource

POLICY = "policy"
# The coverage's features, in the order of hours.sql, with what an hour lacks without them.
_NEEDS = {
    "k8s.holdings": "there are no metrics",
    "k8s.nodes": "nodes are known for under 50 minutes of each hour",
    "k8s.pods": "there are no running pods",
    "k8s.usage": "there is no CPU or memory usage",
}
_HOLDINGS, _NODES, _PODS, _USAGE = _NEEDS
_LEAST = dict.fromkeys(_NEEDS, 1) | {_NODES: 50}


def _position_key(source: KubernetesSource) -> str:
    """After a change to where the metrics come from, the hours that had none are read again."""
    origin = source.model_dump_json(include={"start", "prometheus_url", "cluster_label", "cluster_value", "snapshots"})
    return f"read/{content_id(origin)}"


def position(checkpoint: Checkpoint, source: KubernetesSource) -> int:
    return int(checkpoint.get(_position_key(source), ms(source.start)))


def advance(checkpoint: Checkpoint, source: KubernetesSource, from_ms: int, to_ms: int) -> None:
    if from_ms <= position(checkpoint, source) < to_ms:
        checkpoint[_position_key(source)] = to_ms


def landed_hours(checkpoint: Checkpoint) -> set[int]:
    return {hour for hour, count in hour_counts(checkpoint, _HOLDINGS).items() if count}


def note_read(checkpoint: Checkpoint, hours: Iterable[int], rows: Iterable[tuple[int, ...]] = ()) -> None:
    """`rows` are those of hours.sql. Hours that have none were empty."""
    counts = dict.fromkeys(hours, (0,) * len(_NEEDS)) | {row[0]: row[1:] for row in rows}
    for index, feature in enumerate(_NEEDS):
        note_hours(checkpoint, feature, {hour: found[index] for hour, found in counts.items()})


def note_holes(checkpoint: Checkpoint, source: KubernetesSource) -> None:
    counts = {feature: hour_counts(checkpoint, feature) for feature in _NEEDS}
    needed = [feature for feature in _NEEDS if feature != _USAGE or source.basis != "request"]
    first, last = ms(source.start) // HOUR, ms(source.end) // HOUR if source.end else None
    lacking = [
        (hour, feature)
        for hour in sorted(counts[_HOLDINGS])
        if first <= hour and (last is None or hour < last)
        if (feature := next((name for name in needed if counts[name][hour] < _LEAST[name]), None))
    ]
    for name in findings(checkpoint):
        note_finding(checkpoint, name, None)
    for (_, feature), run in groupby(enumerate(lacking), lambda pair: (pair[1][0] - pair[0], pair[1][1])):
        hours = [hour for _, (hour, _) in run]
        span = [hours[0] * HOUR, (hours[-1] + 1) * HOUR]
        key = f"{feature}/{instant(span[0]):%Y-%m-%dT%H}/{instant(span[1]):%Y-%m-%dT%H}"
        note_finding(checkpoint, key, Finding(key, "outage", feature, [span], _NEEDS[feature]))
