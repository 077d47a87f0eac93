import subprocess
import sys

from meterhouse.locking import exclusive_run, is_running

HOLDER = """
import pathlib, sys
from meterhouse.locking import exclusive_run
from meterhouse.paths import Paths
with exclusive_run(Paths(pathlib.Path(sys.argv[1])), sys.argv[2], print):
    print("held", flush=True)
    input()
"""


def test_a_second_run_says_whom_it_waits_for_and_goes_on_when_that_one_dies(engine, new_book):
    book, said = new_book(engine, for_dbt=False), []
    command = [sys.executable, "-c", HOLDER, book.root, book.url or ""]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        assert first.stdout.readline() == b"held\n" and is_running(book.paths)
        with exclusive_run(book.paths, book.url, lambda message: (said.append(message), first.kill())):
            assert said[0].startswith(f"Waiting for another run to finish: process {first.pid} on ")
    assert not is_running(book.paths)
