"""Loads the readings, replacing only the days that changed."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta

import pyarrow as pa
import pyarrow.parquet

from meterhouse.errors import MeterhouseError
from meterhouse.paths import Paths
from meterhouse.postgres import WAREHOUSE_VARIABLE
from meterhouse.readings import READINGS, SPANS, ReadingDay, Readings
from meterhouse.warehouse.arrow import DAY, FLAG, TEXT, table
from meterhouse.warehouse.engines import Warehouse, open_warehouse
from meterhouse.workers import HERE, Workers
from meterhouse.workspace import postgres_url

_TABLES = {"readings": SPANS, "hourly_readings": READINGS}
_PIECES = {"table_name": TEXT, "reading_date": DAY, "fingerprint": TEXT, "is_loaded": FLAG}


def load_readings(
    paths: Paths, url: str | None, readings: Readings, today: date, hourly_days: int, workers: Workers = HERE
) -> int:
    """Returns how many rows that took. Workers can reach Postgres, and load their share themselves."""
    recent = [day for day in readings.hours if day.day > today - timedelta(days=hourly_days)]
    with open_warehouse(paths, url) as warehouse:
        shapes = {**_TABLES, "reading_pieces": table([], **_PIECES).schema}
        if [name for name, schema in shapes.items() if warehouse.ensure(name, schema)]:
            for name in shapes:
                warehouse.execute(f"truncate raw.{name}")
        due = [*_make_room(warehouse, "readings", readings.spans), *_make_room(warehouse, "hourly_readings", recent)]
        warehouse.replace("batches", readings.batches)
        if not (workers.is_remote and url):
            count = sum(_load(warehouse, *piece) for piece in due)
            return _finish(warehouse, due, count)
    count = sum(task.result() for task in [workers.submit(load_piece, paths, *piece) for piece in due])
    with open_warehouse(paths, url) as warehouse:
        return _finish(warehouse, due, count)


def _make_room(warehouse: Warehouse, name: str, wanted: Sequence[ReadingDay]) -> list[tuple[str, ReadingDay]]:
    """Empties the days that differ, and lists their pieces as yet to be loaded."""
    there, needed = defaultdict(set), defaultdict(set)
    for row in warehouse.rows("select * from raw.reading_pieces where table_name = %s", [name]):
        there[row["reading_date"]].add((row["fingerprint"], row["is_loaded"]))
    for piece in wanted:
        needed[piece.day].add((piece.fingerprint, True))
    changed = {day for day in there.keys() | needed.keys() if there.get(day) != needed.get(day)}
    if stale := sorted(changed & there.keys()):
        days = f"reading_date in ({', '.join(['%s'] * len(stale))})"
        warehouse.execute(f"delete from raw.reading_pieces where table_name = %s and {days}", [name, *stale])
        warehouse.execute(f"delete from raw.{name} where {days}", stale)
    due = [piece for piece in wanted if piece.day in changed]
    warehouse.append("reading_pieces", table([(name, p.day, p.fingerprint, False) for p in due], **_PIECES))
    return [(name, piece) for piece in due]


def load_piece(paths: Paths, name: str, piece: ReadingDay) -> int:
    if not (url := postgres_url()):
        raise MeterhouseError(f"a Dask worker lacks {WAREHOUSE_VARIABLE}; give it the same as this command has")
    with open_warehouse(paths, url) as warehouse:
        return _load(warehouse, name, piece)


def _load(warehouse: Warehouse, name: str, piece: ReadingDay) -> int:
    """Claiming the piece in the same transaction makes a second attempt load nothing."""
    claim = (
        "update raw.reading_pieces set is_loaded = true where table_name = %s and fingerprint = %s and not is_loaded"
    )
    if not warehouse.rows(f"{claim} returning 1 as claimed", [name, piece.fingerprint]):
        return 0
    file = pyarrow.parquet.ParquetFile(piece.file.path)
    for batch in file.iter_batches(500_000, columns=_TABLES[name].names):
        warehouse.append(name, pa.table(batch).cast(_TABLES[name]))
    return int(file.metadata.num_rows)


def _finish(warehouse: Warehouse, loaded: Sequence[tuple[str, ReadingDay]], count: int) -> int:
    if warehouse.rows("select 1 from raw.reading_pieces where not is_loaded limit 1"):
        raise MeterhouseError(f"the Dask workers reached another database; give them this {WAREHOUSE_VARIABLE}")
    for name in {name for name, _ in loaded}:
        warehouse.analyze(name)
    return count
