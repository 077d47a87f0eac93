"""A warehouse of its own for one question. It is DuckDB on either engine, and is thrown away."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from sqlalchemy import Engine

from ingestion.clusters.inputs import cluster_inputs
from meterhouse.errors import MeterhouseError
from meterhouse.ledger.terms import FrozenTerms
from meterhouse.paths import Paths
from meterhouse.readings import ReadingRequest, Readings
from meterhouse.warehouse.dbt_runner import Dbt, Outcome
from meterhouse.warehouse.engines import open_warehouse
from meterhouse.warehouse.loading import load_inputs
from meterhouse.warehouse.reading_tables import load_readings
from meterhouse.workspace import Workspace

Progress = Callable[[str], None]


@dataclass(frozen=True)
class ScratchPaths(Paths):
    """The workspace's files and lake, with everything that is derived from them kept apart."""

    folder: Path

    def stored(self, name: Literal["lake", "readings"]) -> Path | str:
        return self.readings if name == "readings" else super().stored(name)

    @property
    def readings(self) -> Path:
        return self.folder / "readings"

    @property
    def warehouse(self) -> Path:
        return self.folder / "warehouse.duckdb"


@contextmanager
def scratch_paths(paths: Paths) -> Iterator[ScratchPaths]:
    paths.state.mkdir(exist_ok=True)
    with TemporaryDirectory(prefix=".scratch-", dir=paths.state) as folder:
        yield ScratchPaths(paths.root, Path(folder), storage=paths.storage, shards=paths.shards)


def build(
    paths: ScratchPaths,
    workspace: Workspace,
    ledger: Engine,
    frozen: FrozenTerms,
    request: ReadingRequest,
    readings: Readings,
    selection: Sequence[str],
    progress: Progress,
) -> list[Outcome]:
    """Builds the selected models and runs the selected tests. A test that fails is left to the caller."""
    workspace = replace(workspace, paths=paths)
    load_readings(paths, None, readings, request.as_of.date(), hourly_days=0)
    with open_warehouse(paths, None) as warehouse:
        load_inputs(warehouse, workspace, ledger, frozen, request, readings, None)
        for name, rows in cluster_inputs(workspace, request)[0].items():
            warehouse.replace(name, rows)
    arguments = ["build", "--select", *selection, "--indirect-selection=empty", "--exclude-resource-type=unit_test"]
    outcomes = Dbt(paths, None).invoke(arguments, progress)
    for outcome in outcomes:
        if outcome.status == "error":
            raise MeterhouseError(f"{outcome.unique_id.split('.')[2]} could not be built: {outcome.message}")
    return outcomes
