"""What a cluster's series lack for its settings to work."""

from collections.abc import Iterator, Sequence

from ingestion.sources.kubernetes import metrics
from ingestion.sources.prometheus.series import Labels
from meterhouse.settings.kubernetes import KubernetesSource

_KUBE_STATE_METRICS = "is kube-state-metrics scraped?"
_ESSENTIAL = {
    (metrics.CAPACITY,): f"so no cost is idle; {_KUBE_STATE_METRICS}",
    (metrics.POD_PHASE,): f"so no pod is known to run; {_KUBE_STATE_METRICS}",
    (metrics.POD_INFO,): f"so pods on the host's network repeat their node's traffic; {_KUBE_STATE_METRICS}",
    (metrics.CPU, metrics.CPU_CORES): "so only requests for CPU count; is the kubelet's cAdvisor scraped?",
    (metrics.MEMORY,): "so only requests for memory count; is the kubelet's cAdvisor scraped?",
}


def shortcomings(series: Sequence[Labels], source: KubernetesSource, is_preview: bool) -> Iterator[str]:
    names = {labels["__name__"] for labels in series}
    for alternatives, effect in _ESSENTIAL.items():
        if names.isdisjoint(alternatives) and (source.prometheus_url or is_preview):
            yield f"there is no {alternatives[0]}, {effect}"
    wanted = [
        ("namespace", metrics.NAMESPACE_LABELS, source.namespace_label),
        ("pod", metrics.POD_LABELS, source.pod_label),
        ("node", metrics.NODE_LABELS, "node.kubernetes.io/instance-type" if is_preview else None),
    ]
    for kind, metric, key in wanted:
        exposed = {name for labels in series if labels["__name__"] == metric for name in labels}
        if key and metrics.label_name(key) not in exposed:
            fix = f"start kube-state-metrics with --metric-labels-allowlist={kind}s=[{key}]"
            if not source.prometheus_url:
                yield f"no {kind} has the label {key}"
            elif any(name.startswith("label_") for name in exposed):
                yield f"{metric} has no {metrics.label_name(key)}; if {kind}s do have that label, {fix}"
            else:
                yield f"the label metric {metric} is switched off; {fix}"
