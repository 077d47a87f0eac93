import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.bench import agree
from benchmarks.measuring import Measured


def test_a_tiny_benchmark_runs_and_its_sums_agree(tmp_path):
    command = [sys.executable, "-m", "benchmarks", "ingest-10m", "--scale", "0.001", "--folder", tmp_path]
    printed = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True, check=True).stdout
    assert printed.count("x bare DuckDB") == printed.count("the sums agree") == 2


def test_sums_that_differ_end_it():
    with pytest.raises(SystemExit, match="the sums differ: 1, 2"):
        agree(Measured(1, 1, "1"), None, Measured(1, 1, "2"))
