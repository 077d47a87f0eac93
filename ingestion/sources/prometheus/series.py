"""What a series' labels say: whose it is, which replica saw it, and which target it was scraped from."""

import json
import re
from collections import defaultdict
from collections.abc import Collection

import pyarrow as pa

from meterhouse.settings.prometheus import Metric, PrometheusSource

Labels = dict[str, str]
_COLUMNS = ("origin", "resource_id", "replica", "tenant_id", "env", "user_id", "workspace_id", "properties")


def series_name(labels: Labels, without: str | None = None) -> str:
    shown = sorted((label, value) for label, value in labels.items() if label not in ("__name__", without))
    matchers = ",".join(f"{label}={json.dumps(value, ensure_ascii=False)}" for label, value in shown)
    return f"{labels.get('__name__', '')}{{{matchers}}}"


def describe(series: list[Labels], metric: Metric, source: PrometheusSource) -> pa.Table:
    replica_label = source.replica_label
    rows = [
        {
            "series": number,
            "origin": series_name(labels),
            "resource_id": series_name(labels, without=replica_label),
            "replica": labels.get(replica_label or "", ""),
            "tenant_id": labels.get(metric.tenant_label),
            "env": source.environments.get(env := labels.get(metric.env_label, "").strip(), env),
            "user_id": labels.get("user_id"),
            "workspace_id": labels.get("workspace_id"),
            "properties": json.dumps(labels, ensure_ascii=False, sort_keys=True),
        }
        for number, labels in enumerate(series)
    ]
    return pa.Table.from_pylist(rows, pa.schema([("series", pa.int64()), *((name, pa.string()) for name in _COLUMNS)]))


def has_twins(series: list[Labels], label: str) -> bool:
    """Whether two series differ in nothing but this label."""
    labelled = [series_name(labels, without=label) for labels in series if label in labels]
    return len(set(labelled)) < len(labelled)


def targets(series: list[Labels], ups: list[Labels]) -> pa.Table:
    """Pairs each series with the one `up` of its job and instance that no label of the series contradicts."""
    by_address = defaultdict(list)
    for number, up in enumerate(ups):
        by_address[up.get("job"), up.get("instance")].append(number)
    rows = []
    for number, labels in enumerate(series):
        agreeing = [
            target
            for target in by_address[labels.get("job"), labels.get("instance")]
            if all(labels.get(label, value) == value for label, value in ups[target].items() if label != "__name__")
        ]
        if len(agreeing) == 1:
            rows.append({"series": number, "target": agreeing[0]})
    return pa.Table.from_pylist(rows, pa.schema([("series", pa.int64()), ("target", pa.int64())]))


def up_selector(**values: Collection[str]) -> str:
    """Selects `up` where each label has one of its values. An empty value stands for a missing label."""
    patterns = {
        label: "|".join(re.sub(r"[\\.+*?()|\[\]{}^$]", r"\\\g<0>", value) for value in sorted(wanted))
        for label, wanted in values.items()
    }
    matchers = (f"{label}=~{json.dumps(pattern, ensure_ascii=False)}" for label, pattern in patterns.items())
    return f"up{{{','.join(matchers)}}}"
