"""What every case does: run the product or a baseline, compare their sums, and print a line."""

import json
import shutil
import sys
from dataclasses import dataclass, replace
from decimal import Decimal
from importlib.util import find_spec
from pathlib import Path

import duckdb

from benchmarks.measuring import Measured, measure
from benchmarks.workload import Workload, events_workspace

COMMAND = Path(sys.executable).with_name("meterhouse")


@dataclass(frozen=True)
class Bench:
    folder: Path
    shared: Path
    scale: float

    def scaled(self, count: int) -> int:
        return max(1, round(count * self.scale))

    def usage(self, workload: Workload) -> Path:
        shutil.rmtree(self.folder / "usage", ignore_errors=True)
        workload.write(self.folder / "usage")
        return self.folder / "usage"

    def workspace(self, workload: Workload, name: str = "workspace") -> Path:
        events_workspace(self.folder / name, self.folder / "usage", workload)
        return self.folder / name

    def baseline(self, engine: str, **variables: str) -> Measured | None:
        if engine == "ClickHouse" and not find_spec("chdb"):
            print("  ClickHouse is left out; install the extra [benchmarks]")
            return None
        scratch = self.folder / "baseline"
        scratch.mkdir()
        done = measure(
            [sys.executable, "-m", "benchmarks.baselines", engine, self.folder / "usage", scratch], variables
        )
        shutil.rmtree(scratch)
        return show(engine, done)

    def product(self, root: Path, job: str, as_of: str, **variables: str) -> Measured:
        """Its output is the sum of the usage that it has read, or billed."""
        if job != "ingest":
            self._share_parse(root, variables)
        done = measure([COMMAND, "-C", root, job, "--as-of", as_of], variables)
        if job == "ingest":
            with duckdb.connect(root / "state/warehouse.duckdb") as db:
                [(total,)] = db.execute("select sum(quantity) from raw.readings where problem is null").fetchall()
        else:
            query = "select sum(quantity) as total from marts.fct_usage_periods"
            [row] = json.loads(measure([COMMAND, "-C", root, "sql", "--format", "json", query], variables).output)
            total = Decimal(row["total"])
        return replace(done, output=f"{total.normalize():f}")

    def _share_parse(self, root: Path, variables: dict[str, str]) -> None:
        """dbt parses its project once for each release, which is left out."""
        parsed = self.shared / ("postgres" if "METERHOUSE_WAREHOUSE" in variables else "duckdb")
        if not parsed.exists():
            events_workspace(parsed, self.shared / "nothing/*", Workload(0, customers=1))
            measure([COMMAND, "-C", parsed, "run", "--as-of", "2025-04-02"], variables)
        shutil.copytree(parsed / "state/dbt/manifests", root / "state/dbt/manifests", dirs_exist_ok=True)


def show(what: str, done: Measured, **against: Measured | None) -> Measured:
    ratios = "".join(
        f"  {done.seconds / other.seconds:.2f} x {name.replace('_', ' ')}" for name, other in against.items() if other
    )
    print(f"  {what:<44}{done.seconds:7.1f} s{done.gigabytes:6.1f} GB{ratios}", flush=True)
    return done


def agree(*runs: Measured | None) -> None:
    sums = [run.output.strip() for run in runs if run]
    if len(set(sums)) != 1:
        sys.exit(f"the sums differ: {', '.join(sums)}")
    print(f"  the sums agree: {sums[0]}", flush=True)
