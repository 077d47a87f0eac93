"""The records behind some readings, found by computing those readings again."""

from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pyarrow as pa

from ingestion.engine import Connection, sql
from ingestion.lake.snapshot import Lake
from ingestion.lake.view import TenantView
from ingestion.readings.cache import Cache
from ingestion.readings.duplicates import find_duplicates
from ingestion.readings.inputs import Planner
from ingestion.readings.meters import longest_hold
from ingestion.readings.walking import walk
from ingestion.tasks import Tasks
from meterhouse.readings import ReadingRequest
from meterhouse.storage.folder import Folder


def trace(
    db: Connection,
    table: str,
    lake: Lake,
    folder: Path,
    request: ReadingRequest,
    windows: Sequence[Any],
    window_days: int,
) -> None:
    """Fills a table with each record and definition within the `windows`: a tenant_id, starts_at and ends_at each."""
    first, last = min(row["starts_at"] for row in windows).date(), max(row["ends_at"] for row in windows).date()
    first -= longest_hold(request.current)
    features = {definition.feature for definition in request.current}
    # Which replica of a series counts can depend on all its past.
    if any(
        part.has_samples and (part.features is None or features & set(part.features)) for part in lake.parts("records")
    ):
        first = date.min + timedelta(days=window_days + 1)
    margin = timedelta(days=window_days)
    view = TenantView(lake, {row["tenant_id"] for row in windows}, first - margin, last + margin)
    tasks, store = Tasks(db), Folder(folder)
    planner = Planner(view, request, find_duplicates(tasks, view, Cache(store, "duplicates"), window_days, _quiet))
    db.register("windows", pa.Table.from_pylist([dict(row) for row in windows]))
    db.execute(sql("readings/no_trace", table=table))
    for inputs, *_ in walk(tasks, view, Cache(store, "days"), planner, _quiet, first):
        db.execute(sql("readings/trace", table=table, records=view.live("records", inputs.parts)))


def _quiet(_: str) -> None:
    pass
