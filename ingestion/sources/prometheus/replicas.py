"""Finds replicas that would be billed as separate series."""

from ingestion.coverage import Finding, findings, note_finding
from ingestion.engine import sql
from ingestion.sources.prometheus.instants import instant
from ingestion.sources.prometheus.series import Labels, has_twins
from ingestion.sources.pull import Gap, Pull
from meterhouse.settings.prometheus import Metric, PrometheusSource

_LAST_LABEL = "replica_label"


def check_undeclared(pull: Pull, source: PrometheusSource, metric: Metric, series: list[Labels]) -> None:
    declared_before = pull.batch.checkpoint.get(_LAST_LABEL)
    for label in filter(None, ("prometheus_replica", "__replica__", declared_before, "replica")):
        if label != source.replica_label and has_twins(series, label):
            advice = f"some series differ only in `{label}`; if they are replicas, set `replica_label: {label}`"
            if label != "replica" or label == declared_before:  # `replica` could as well number a tenant's own copies
                raise Gap(advice)
            pull.warnings.append(f"{metric.series_selector}: {advice}")


def check_landed(pull: Pull, source: PrometheusSource) -> None:
    """Samples from before `replica_label` was set keep the label in their series' name, so each replica counts."""
    batch, label = pull.batch, source.replica_label
    known = findings(batch.checkpoint).get("replicas")
    if not label or (label == batch.checkpoint.get(_LAST_LABEL) and not (known and pull.backfill_days)):
        return
    query = sql("sources/prometheus/undeclared", records=batch.live("records"))
    [(first, last)] = batch.db.execute(query, {"label": label}).fetchall()
    finding = None
    if first is not None:
        message = (
            f"these samples landed before `replica_label: {label}` was set, so each replica is billed; "
            f"read the days from {instant(first):%Y-%m-%d} to {instant(last):%Y-%m-%d} again with "
            "`meterhouse retract --replace`"
        )
        finding = Finding(f"replicas/{label}", "replicas", "", [[first, last + 1]], message)
    note_finding(batch.checkpoint, "replicas", finding)
    batch.checkpoint[_LAST_LABEL] = label
