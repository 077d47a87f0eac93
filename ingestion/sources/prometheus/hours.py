"""Notes the hours that were read, and those that the server had already deleted."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import groupby

from ingestion.coverage import Finding, findings, hours_in, note_finding, note_hours
from ingestion.engine import sql
from ingestion.lake.batch import Batch
from ingestion.sources.prometheus.history import History
from ingestion.sources.prometheus.instants import HOUR, instant
from ingestion.sources.prometheus.stored import stored
from meterhouse.catalog.stored import content_id


@dataclass
class Progress:
    """What one pull has read of one metric so far."""

    from_ms: int
    to_ms: int
    read_before: list[list[int]]
    oldest_ms: int | None = None
    """The oldest sample that the server gave. It has deleted nothing after that."""
    horizon: int | None = None


def note_progress(batch: Batch, history: History, progress: Progress) -> None:
    if progress.from_ms >= progress.to_ms:
        return
    feature, hours = history.metric.feature, hours_in([[progress.from_ms, progress.to_ms]])
    from_ms, to_ms = min(hours) * HOUR, (max(hours) + 1) * HOUR
    query = sql("sources/prometheus/hours", records=stored(batch, feature, [(from_ms, to_ms)]))
    counts = dict(batch.db.execute(query, {"feature": feature, "from_ms": from_ms, "to_ms": to_ms}).fetchall())
    note_hours(batch.checkpoint, feature, {hour: counts.get(hour, 0) for hour in hours})

    missing = _fill_expired(batch, history, progress, hours)
    if progress.horizon is not None:
        kept_from = min(progress.horizon, progress.oldest_ms or progress.to_ms, progress.to_ms)
        seen = hours_in(progress.read_before) | missing | (counts.keys() if history.is_alone else set())
        _note_expired(batch, history, {hour for hour in hours - seen if hour < kept_from // HOUR})


def _fill_expired(batch: Batch, history: History, progress: Progress, hours: set[int]) -> set[int]:
    """Returns the hours that are still missing. An answer without any sample fills none."""
    kept = set()
    if progress.oldest_ms is not None:
        kept_from = min(progress.oldest_ms, progress.horizon or progress.oldest_ms)
        kept = {hour for hour in hours if hour >= kept_from // HOUR}
    missing: set[int] = set()
    for name, finding in findings(batch.checkpoint).items():
        if finding.cause == "expired" and history.inherits(finding.feature, finding.subject["selector"]):
            left = hours_in(finding.spans) - kept
            note_finding(batch.checkpoint, name, replace(finding, spans=_spans(left)) if left else None)
            missing |= left
    return missing


def _note_expired(batch: Batch, history: History, hours: set[int]) -> None:
    feature, selector = history.metric.feature, history.metric.series_selector
    message = (
        f"{selector} was beyond the server's retention when it was first read; "
        "backfill those days from a server that still has them"
    )
    for span in _spans(hours):
        key = f"{feature}/expired/{instant(span[0]):%Y-%m-%dT%H}/{instant(span[1]):%Y-%m-%dT%H}"
        finding = Finding(key, "expired", feature, [span], message, {"selector": selector})
        note_finding(batch.checkpoint, content_id(f"{key} {selector}"), finding)


def _spans(hours: Collection[int]) -> list[list[int]]:
    runs = ([hour for _, hour in run] for _, run in groupby(enumerate(sorted(hours)), lambda pair: pair[1] - pair[0]))
    return [[run[0] * HOUR, (run[-1] + 1) * HOUR] for run in runs]
