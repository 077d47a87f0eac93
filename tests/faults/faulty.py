"""The command line, with a fault at one point: `python -m tests.faults.faulty -C DIR FAULT POINT COMMAND...`."""

import os
import resource
import signal
import sys
import time
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from itertools import count
from pkgutil import resolve_name

from interfaces.cli.main import main
from meterhouse import postgres
from meterhouse.errors import MeterhouseError
from meterhouse.workspace import postgres_url
from tests.replay import replayed_builds

URL = postgres_url()  # it is hidden while dbt runs


@dataclass(frozen=True)
class Point:
    owner: str
    call: str
    is_after: bool = False
    nth: int = 1
    mentions: str = ""
    """Only calls count whose arguments hold this."""
    command: tuple = ("close",)


def _file(name, *command, nth=1):
    """With the file written, but not yet in its place."""
    return Point("pathlib:Path", "replace", nth=nth, mentions=name, command=command or ("close",))


POINTS = {
    "landing": Point("ingestion.lake.batch", "append"),
    "landed": Point("ingestion.lake.batch", "append", is_after=True),
    "readings": _file("entry.json", nth=3),
    "load": Point("meterhouse.warehouse.reading_tables", "_finish"),
    "inputs": Point("meterhouse.warehouse.loading", "copy_ledger", is_after=True),
    "dbt": Point("dbt.task.run:ModelRunner", "execute", is_after=True, nth=45),
    "drafted": Point("dagster_project.assets.closing", "_is_whole"),
    "issuing": Point("meterhouse.ledger.database:Entry", "seal"),
    "issued": Point("dagster_project.assets.closing", "remember_head"),
    "rendering": _file(".pdf", nth=2),
    "publishing-duckdb": _file("marts.duckdb"),
    "publishing-postgres": Point("meterhouse.warehouse.engines:Postgres", "execute", mentions='analyze marts."fct_inv'),
    "email": Point("exporters.mail.sending", "write_letter", is_after=True),
    "events": Point("exporters.events.receivers:WebhookReceiver", "send", is_after=True, nth=3),
    "stripe": Point("exporters.stripe.attempt:Attempt", "post", is_after=True, nth=2, command=("export", "stripe")),
    "focus": _file("focus", "export", "focus"),
    "marts": _file("fct_invoices", "export", "marts", "fct_invoices", "--format", "csv"),
    "report": _file("report.html", "report"),
}


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def fill_disk():
    """From now on no file can grow."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))


def crash_postgres():
    """When one of its processes dies, the test's own server drops every connection and recovers as from a power cut."""
    connection = postgres.connect(URL)
    os.kill(connection.get_backend_pid(), signal.SIGKILL)
    time.sleep(0.5)
    for _ in range(300):
        with suppress(MeterhouseError):
            return postgres.connect(URL).close()
        time.sleep(0.1)
    raise TimeoutError


FAULTS = {"kill": kill, "full": fill_disk, "crash": crash_postgres}


def arm(fault, point):
    owner, calls = resolve_name(point.owner), count(1)
    real = getattr(owner, point.call)

    def strike():
        os.write(1, b"struck\n")
        fault()

    def faulty(*arguments, **options):
        is_due = (not point.mentions or point.mentions in repr(arguments)) and next(calls) == point.nth
        if is_due and not point.is_after:
            strike()
        result = real(*arguments, **options)
        if is_due and point.is_after:
            strike()
        return result

    setattr(owner, point.call, faulty)


if __name__ == "__main__":
    fault, name = sys.argv.pop(3), sys.argv.pop(3)
    arm(FAULTS[fault], POINTS[name])
    with nullcontext() if name == "dbt" else replayed_builds():
        main()
