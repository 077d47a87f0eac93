"""Invoices and attributed cluster costs in the FinOps Open Cost and Usage Specification (FOCUS), version 1.2."""

from contextlib import ExitStack
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from exporters.focus import costs, invoices
from exporters.focus.writing import write_rows
from meterhouse.atomic import replacing
from meterhouse.paths import Paths
from meterhouse.warehouse.querying import stream_marts


@dataclass(frozen=True)
class Dataset:
    name: str
    rows: int
    csv: Path
    parquet: Path


def export_focus(paths: Paths, url: str | None, seller: str, folder: Path) -> list[Dataset]:
    """No file is replaced until all are written, so a refusal leaves the last export as it was."""
    datasets = (
        ("invoices", invoices.SCHEMA, invoices.charges(stream_marts(paths, url, _query("invoices")))),
        ("costs", costs.SCHEMA, costs.charges(stream_marts(paths, url, _query("costs")), seller)),
    )
    written = []
    with ExitStack() as drafts:
        for name, schema, rows in datasets:
            csv, parquet = folder / f"{name}.csv", folder / f"{name}.parquet"
            count = write_rows(rows, schema, *(drafts.enter_context(replacing(path)) for path in (csv, parquet)))
            written.append(Dataset(name, count, csv, parquet))
    return written


def _query(name: str) -> str:
    return files(__name__).joinpath(f"{name}.sql").read_text(encoding="utf-8")
