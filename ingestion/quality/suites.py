"""Runs each source's suite in Great Expectations, and writes the Data Docs. Importing this takes seconds."""

import shutil
from collections.abc import Iterator, Mapping
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import great_expectations as gx
import pyarrow as pa
import pyarrow.compute as pc
from great_expectations.data_context.types import base

from ingestion.quality.findings import Finding
from meterhouse.settings.model import Settings


def validate_sources(profile: pa.Table, settings: Settings, docs: Path) -> list[Finding]:
    docs.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".quality-", dir=docs.parent) as draft:
        context = _context(Path(draft, "site"))
        frames = context.data_sources.add_pandas("daily_profile")
        findings: list[Finding] = []
        for source in profile["source"].unique().to_pylist():
            days = profile.filter(pc.equal(profile["source"], source)).drop_columns("source")
            suite = context.suites.add(gx.ExpectationSuite(source, expectations=list(_expectations(source, settings))))
            batch = frames.add_dataframe_asset(source).add_batch_definition_whole_dataframe("days")
            validation = context.validation_definitions.add(
                gx.ValidationDefinition(name=source, data=batch, suite=suite)
            )
            outcome = validation.run(
                batch_parameters={"dataframe": days.to_pandas()},
                result_format={"result_format": "SUMMARY", "unexpected_index_column_names": ["day"]},
            )
            by_day = {row["day"]: row for row in days.to_pylist()}
            findings += [_finding(source, result, by_day) for result in outcome.results if not result.success]
        context.build_data_docs()
        shutil.rmtree(docs, ignore_errors=True)
        Path(draft, "site").replace(docs)
    return findings


def _context(site: Path) -> Any:
    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(),
        analytics_enabled=False,
        progress_bars=base.ProgressBarsConfig(globally=False),
        data_docs_sites={
            "quality": {
                "class_name": "SiteBuilder",
                "show_how_to_buttons": False,
                "store_backend": {"class_name": "TupleFilesystemStoreBackend", "base_directory": str(site)},
                "site_index_builder": {"class_name": "DefaultSiteIndexBuilder"},
            }
        },
    )
    return gx.get_context(project_config=config, mode="ephemeral")


def _expectations(source: str, settings: Settings) -> Iterator[Any]:
    quality = settings.quality
    bounds: dict[str, tuple[str, Decimal | int, Decimal | int]] = {
        "required_fields": ("missing_fields", 0, 0),
        "reject_share": ("rejected_percent", 0, settings.close.max_rejected_percent),
        "duplicate_share": ("duplicate_percent", 0, quality.max_duplicate_percent),
        "volume": ("volume_ratio", 1 / quality.volume_factor, quality.volume_factor),
        "known_tenants": ("unknown_tenants", 0, 0),
        "no_spike": ("spike_ratio", 0, quality.spike_factor),
    }
    for check, (column, low, high) in bounds.items():
        yield gx.expectations.ExpectColumnValuesToBeBetween(
            column=column, min_value=float(low), max_value=float(high), meta={"check": check, "blocking": False}
        )
    for own in quality.expectations:
        if own.source in (None, source):
            yield own.build().copy(update={"meta": {"check": "workspace_expectations", "blocking": own.blocking}})


def _finding(source: str, result: Any, by_day: Mapping[str, Mapping[str, Any]]) -> Finding:
    config, found = result.expectation_config, result.result
    column = config.kwargs.get("column")
    days = [example["day"] for example in found.get("partial_unexpected_index_list") or ()]
    if days and column:
        last = by_day[days[-1]]
        tenant = f" for {last['spike_tenant']}" if column == "spike_ratio" else ""
        others = f", and on {found['unexpected_count'] - 1:,} other days" if found["unexpected_count"] > 1 else ""
        seen = f"{column} is {last[column]}{tenant} on {days[-1]}{others.removesuffix('s' * (len(days) == 2))}"
    elif found:
        seen = f"observed {found.get('observed_value', found.get('unexpected_count'))}"
    else:
        seen = f"it could not be evaluated: {_cause(result.exception_info)}"
    check = config.meta["check"]
    expected = config.type if check == "workspace_expectations" else check
    return Finding(source, check, f"{source}: the check {expected} failed: {seen}", config.meta["blocking"])


def _cause(info: Mapping[str, Any]) -> str:
    failures = [info] if "exception_message" in info else list(info.values())
    return str(failures[0]["exception_message"]) if failures else "no cause was given"
