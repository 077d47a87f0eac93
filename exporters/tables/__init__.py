"""The marts as files: Parquet, Excel and CSV."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from exporters.tables.delimited import write_csv
from exporters.tables.excel import add_sheets, new_workbook
from exporters.tables.parquet import write_parquet
from exporters.tables.reading import read_tables
from meterhouse.atomic import replacing
from meterhouse.paths import Paths
from meterhouse.warehouse.querying import reading_marts

_FILE_FOR_EACH_TABLE = {"parquet": write_parquet, "csv": write_csv}


@dataclass(frozen=True)
class Written:
    name: str
    rows: int
    path: Path


def export_marts(paths: Paths, url: str | None, names: Sequence[str], kind: str, folder: Path) -> list[Written]:
    """Without names, all of them. No file is replaced until all are written."""
    with ExitStack() as drafts, reading_marts(paths, url) as read:
        tables = read_tables(read, names)
        if kind == "xlsx":
            path = folder / "marts.xlsx"
            with new_workbook(drafts.enter_context(replacing(path))) as workbook:
                return [Written(table.name, add_sheets(workbook, table), path) for table in tables]
        written = []
        for table in tables:
            path = folder / f"{quote(table.name, safe=' ')}.{kind}"
            rows = _FILE_FOR_EACH_TABLE[kind](table, drafts.enter_context(replacing(path)))
            written.append(Written(table.name, rows, path))
        return written
