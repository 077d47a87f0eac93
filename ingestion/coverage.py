"""Which hours each source has read, and where usage is provably missing.

Readers note both in their checkpoints, so that neither needs a scan of the lake.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

import pyarrow as pa

from ingestion.lake.snapshot import Lake
from meterhouse.paths import Paths

COVERAGE = pa.schema(
    [
        ("source", pa.string()),
        ("feature", pa.string()),
        ("hour_at", pa.timestamp("us")),
        ("status", pa.string()),
        ("samples", pa.int64()),
    ]
)
HOUR_MS = 3_600_000
Checkpoint = dict[str, Any]
Cause = Literal["expired", "outage", "replicas"]


@dataclass(frozen=True)
class Hole:
    source: str
    key: str
    """Unique in the workspace, and the same for as long as the hole lasts."""
    starts_at: datetime
    ends_at: datetime
    message: str


@dataclass(frozen=True)
class Finding:
    """A reader's evidence of a hole. Findings with the same key make one hole."""

    key: str
    cause: Cause
    feature: str
    spans: list[list[int]]
    """Half-open ranges, in order, in milliseconds since 1970."""
    message: str
    subject: dict[str, str] = field(default_factory=dict)
    """What the reader needs to look at it again."""


def note_hours(checkpoint: Checkpoint, feature: str, samples: Mapping[int, int]) -> None:
    """Notes the samples of hours that were read. Hours count from 1970."""
    for hour, count in samples.items():
        name = f"hours/{hour // 24}/{feature}"
        # A new list, because a commit holds what differs from the checkpoint that the batch began with.
        day = list(checkpoint.get(name, [None] * 24))
        day[hour % 24] = count
        checkpoint[name] = day


def hour_counts(checkpoint: Checkpoint, feature: str) -> dict[int, int]:
    return {hour: count for found, hour, count in _hours(checkpoint) if found == feature}


def _hours(checkpoint: Checkpoint) -> Iterator[tuple[str, int, int]]:
    for name, counts in _below(checkpoint, "hours/"):
        day, feature = name.split("/", 1)
        yield from ((feature, hour, count) for hour, count in enumerate(counts, int(day) * 24) if count is not None)


def note_finding(checkpoint: Checkpoint, name: str, finding: Finding | None) -> None:
    """None takes a finding back."""
    if finding:
        checkpoint[f"finding/{name}"] = asdict(finding)
    else:
        checkpoint.pop(f"finding/{name}", None)


def findings(checkpoint: Checkpoint) -> dict[str, Finding]:
    return {name: Finding(**stored) for name, stored in _below(checkpoint, "finding/")}


def hours_in(spans: list[list[int]]) -> set[int]:
    """The hours that these ranges touch."""
    return {hour for from_ms, to_ms in spans for hour in range(from_ms // HOUR_MS, -(-to_ms // HOUR_MS))}


def coverage(paths: Paths) -> pa.Table:
    """One row for each source, feature and hour that has been read."""
    rows = []
    for source, _, checkpoint in _checkpoints(paths):
        faults = {
            (finding.feature, hour): finding.cause
            for finding in findings(checkpoint).values()
            if finding.cause != "replicas"
            for hour in hours_in(finding.spans)
        }
        for feature, hour, count in _hours(checkpoint):
            status = faults.get((feature, hour), "read" if count else "empty")
            rows.append((source, feature, hour * HOUR_MS * 1000, status, count))
    columns = [list(column) for column in zip(*sorted(rows), strict=True)]
    return pa.table(columns, schema=COVERAGE) if rows else COVERAGE.empty_table()


def holes(paths: Paths) -> list[Hole]:
    """What no later run will put right by itself, oldest first. Times are aware, in UTC."""
    found = []
    for source, first_name, checkpoint in _checkpoints(paths):
        by_key = defaultdict(list)
        for _, finding in sorted(findings(checkpoint).items()):
            by_key[finding.key].append(finding)
        for key, alike in by_key.items():
            edges = [_instant(edge) for finding in alike for span in finding.spans for edge in span]
            starts_at, ends_at = min(edges), max(edges)
            others = f" (and {len(alike) - 1:,} more like it)" if len(alike) > 1 else ""
            message = (
                f"{source}: {starts_at:%Y-%m-%d %H:%M} to {ends_at:%Y-%m-%d %H:%M} UTC: {alike[0].message}{others}"
            )
            found.append(Hole(source, f"{first_name}/{key}", starts_at, ends_at, message))
    return sorted(found, key=lambda hole: (hole.starts_at, hole.key))


def _instant(ms: int) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=ms)


def _below(checkpoint: Checkpoint, prefix: str) -> Iterator[tuple[str, Any]]:
    return ((name.removeprefix(prefix), value) for name, value in checkpoint.items() if name.startswith(prefix))


def _checkpoints(paths: Paths) -> Iterator[tuple[str, str, Checkpoint]]:
    """Each source's present name, first name and checkpoint."""
    lake = Lake.open(paths)
    for first_name, source in {commit.first_name: lake.name_of(commit) for commit in lake.commits}.items():
        yield source, first_name, lake.checkpoint(first_name)
