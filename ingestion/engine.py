"""DuckDB as ingestion uses it: an in-memory connection, and SQL kept in files."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from meterhouse.clock import naive
from meterhouse.memory import memory_limit
from meterhouse.quoting import literal

Connection = duckdb.DuckDBPyConnection


@contextmanager
def connect(scratch: Path) -> Iterator[Connection]:
    """Work that outgrows memory spills below `scratch`."""
    scratch.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".spill-", dir=scratch) as spill:
        config: dict[str, str | bool | int | float | list[str]] = {
            "autoinstall_known_extensions": False,
            "preserve_insertion_order": False,
            "memory_limit": f"{memory_limit()}B",
            "temp_directory": spill,
        }
        with duckdb.connect(config=config) as db:
            db.execute("set global timezone = 'UTC'; set enable_progress_bar = false")
            db.execute(sql("macros"))
            yield db


@cache
def _template(folder: Path, name: str) -> str:
    return (folder / f"{name}.sql").read_text(encoding="utf-8")


def sql(name: str, folder: Path = Path(__file__).parent, /, **fragments: str) -> str:
    """The text of a .sql file below the folder, with each `{{ name }}` replaced by a fragment of SQL."""
    return re.sub(r"\{\{ (\w+) \}\}", lambda found: fragments[found[1]], _template(folder, name))


def literals(values: Iterable[object]) -> str:
    return f"[{', '.join(map(literal, values))}]"


def timestamp(instant: datetime) -> str:
    return f"timestamp {literal(naive(instant))}"
