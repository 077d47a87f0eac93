"""Checks what has landed since the last close. The suites run only when that has changed."""

import json
import os
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path

import pyarrow as pa

from ingestion.quality.findings import Finding
from ingestion.quality.profile import Scope, daily_profile, newest_records
from ingestion.readings.cache import fingerprint
from meterhouse.atomic import replacing
from meterhouse.settings.model import Settings
from meterhouse.workers import HERE, Workers

Findings = Callable[[], list[Finding]]


def start_checks(scope: Scope, settings: Settings, progress: Callable[[str], None], aside: Workers = HERE) -> Findings:
    """Returns a call that waits for the findings. `aside` runs the suites, whose library takes seconds to import."""
    if not settings.quality.enabled:
        return list
    suites, stale = _start_suites(scope, settings, progress, aside), list(_stale_sources(scope, settings))
    return lambda: [*suites(), *stale]


def _start_suites(scope: Scope, settings: Settings, progress: Callable[[str], None], aside: Workers) -> Findings:
    if not scope.recent_batches:
        return list
    progress("Checking the data's quality")
    profile = daily_profile(scope)
    if not len(profile):
        return list
    key = fingerprint(profile.to_pylist(), repr(settings.quality), settings.close.max_rejected_percent)
    saved = scope.paths.readings / "quality.json"
    if saved.exists() and scope.paths.data_docs.exists() and (last := json.loads(saved.read_bytes()))["key"] == key:
        return lambda: [Finding(**finding) for finding in last["findings"]]
    return aside.submit(_run_suites, profile, settings, scope.paths.data_docs, saved, key).result


def _run_suites(profile: pa.Table, settings: Settings, docs: Path, saved: Path, key: str) -> list[Finding]:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    from ingestion.quality.suites import validate_sources

    findings = validate_sources(profile, settings, docs)
    with replacing(saved) as draft:
        draft.write_text(json.dumps({"key": key, "findings": [asdict(finding) for finding in findings]}))
    return findings


def _stale_sources(scope: Scope, settings: Settings) -> Iterator[Finding]:
    """Not part of the suites, since it is most needed when nothing is new."""
    as_of = scope.request.as_of
    for source, until in newest_records(scope.paths, as_of).items():
        if source in settings.sources and as_of - until > settings.quality.stale_after:
            yield Finding(source, "freshness", f"{source}: it has no records from {until:%Y-%m-%d} on")
