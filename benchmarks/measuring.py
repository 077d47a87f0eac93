"""Runs a command, and measures its time and the memory of all its processes."""

import os
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile

import psutil

_SAMPLE_SECONDS = 0.2


@dataclass(frozen=True)
class Measured:
    seconds: float
    gigabytes: float
    output: str


def measure(command: Sequence[str | Path], variables: Mapping[str, str]) -> Measured:
    """Memory is the highest sum over the command and its children. A database server's is not among them."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("METERHOUSE_")}
    with TemporaryFile("w+") as out, TemporaryFile("w+") as err:
        began, peak = time.monotonic(), 0
        process = psutil.Popen(list(map(str, command)), stdout=out, stderr=err, env=environment | dict(variables))
        while True:
            with suppress(psutil.Error):
                peak = max(peak, sum(one.memory_info().rss for one in (process, *process.children(recursive=True))))
            with suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                status = process.wait(_SAMPLE_SECONDS)
                break
        seconds = time.monotonic() - began
        out.seek(0)
        err.seek(0)
        if status:
            sys.exit(f"{' '.join(map(str, command))} failed:\n{err.read()}")
        return Measured(seconds, peak / 1e9, out.read())
