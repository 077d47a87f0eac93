"""Reaches a source and shows what a few of its records would become, in a lake that is thrown away."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ingestion.engine import connect, sql
from ingestion.lake.batch import Batch
from ingestion.lake.snapshot import Lake
from ingestion.landing import settings_id
from ingestion.readings.meters import definition_table, expressions
from ingestion.sources import READERS
from ingestion.sources.pull import Pull
from meterhouse.catalog.prices import StoredMeter
from meterhouse.settings.sources import Source

COLUMNS = ("origin", "tenant_id", "feature_code", "timestamp", "quantity", "env", "meters")


@dataclass(frozen=True)
class Preview:
    records: list[tuple[Any, ...]]
    """With COLUMNS. Each feature is shown before any is shown twice."""
    rejects: list[str]
    accepted: int
    rejected: int
    skipped: int
    warnings: list[str]
    gaps: list[str]


def preview(
    root: Path, name: str, source: Source, meters: Mapping[str, StoredMeter], as_of: datetime, limit: int
) -> Preview:
    with TemporaryDirectory() as scratch, connect(Path(scratch)) as db:
        lake = Lake.open(Path(scratch, "lake"))
        with lake.store.staging() as staging:
            batch = Batch(db, lake, staging, name, settings_id(source), as_of)
            pull = Pull(root, batch, as_of, None, lambda _: None, is_preview=True)
            READERS[source.type](pull, source)

            parts = [(meter, part) for meter, stored in meters.items() for part, _ in stored.parts]
            definitions = [part for _, part in parts]
            db.register("definitions", definition_table(definitions))
            query = sql("preview", records=batch.live("records"), **expressions(definitions, ()))
            records = [
                (*row, ", ".join(dict.fromkeys(parts[number][0] for number in numbers)) or "none")
                for *row, numbers in db.execute(query, {"limit": limit}).fetchall()
            ]
            first_rejects = (
                f"select concat_ws(':', origin, line), reason from {batch.live('rejects')} order by record_id"
            )
            rejects = [": ".join(row) for row in db.execute(f"{first_rejects} limit ?", [limit]).fetchall()]
            counts = batch.count("records"), batch.count("rejects"), batch.count("skipped")
            return Preview(records, rejects, *counts, pull.warnings, pull.gaps)
