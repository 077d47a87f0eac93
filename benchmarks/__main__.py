"""Runs the product and its baselines in turn on the same data, checks that they agree, and prints the ratios."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.bench import Bench
from benchmarks.cases import CASES


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"Any of {', '.join(CASES)}. Default: all.")
    parser.add_argument("--scale", type=float, default=1, help="Multiplies the events, customers and series.")
    parser.add_argument("--folder", type=Path, help="Where to work; it needs 25 GB. Default: the temporary folder.")
    given = parser.parse_args()
    if unknown := set(given.cases) - CASES.keys():
        parser.error(f"there is no case {min(unknown)}; choose from {', '.join(CASES)}")
    print("ClickHouse and Postgres are the engines under other billing systems, not those systems themselves.")
    with TemporaryDirectory(dir=given.folder) as shared:
        for name in given.cases or CASES:
            print(f"\n{name}: {CASES[name].__doc__}", flush=True)
            with TemporaryDirectory(dir=shared) as folder:
                CASES[name](Bench(Path(folder), Path(shared), given.scale))


main()
