"""A real Dask scheduler, two worker processes, a lake on S3 and Postgres."""

import gzip
import os
import signal
from pathlib import Path
from random import Random

import pytest
from distributed import Client, LocalCluster, WorkerPlugin

from exporters.invoices import printing
from ingestion.sources.files import spreading
from meterhouse import workers
from meterhouse.errors import MeterhouseError
from meterhouse.settings.scale import Dask
from tests.book import parse
from tests.ingestion.workspace import request
from tests.prometheus_server import scrapes, unused_port

pytestmark = pytest.mark.xdist_group("postgres")

ZONES = ("UTC", "Asia/Kolkata", "America/New_York")
FATAL = ("land_share", "compute", "load_piece", "write_documents")


def deaths(folder):
    class Deaths(WorkerPlugin):
        """Kills the worker once for each kind of task: when the work is done, but the scheduler has not heard."""

        def transition(self, key, start, finish, **_):
            mark = Path(folder, key.partition("-")[0])
            if finish == "memory" and mark.name in FATAL and not mark.exists():
                mark.touch()
                os.kill(os.getpid(), signal.SIGKILL)

    return Deaths()


def fill(book, prometheus_url):
    random, book.writes_pdfs = Random(8), True
    book.settings["sources"] |= parse(f"""
        gateway: {{type: files, path: logs/*, fields: {{tenant_id: remote_user, feature_code: {{value: call}}}}}}
        metrics: {{type: prometheus, url: "{prometheus_url}", start: 2025-01-31,
                  metrics: [{{selector: calls, kind: counter, tenant_label: org, feature: call}}]}}
    """)
    book.catalog["meters"] = parse("""{
        calls: {feature: call, aggregation: sum}, users: {feature: call, aggregation: unique, key: user_id},
        disk: {feature: disk, aggregation: time_weighted, hold: 48h}}
    """)
    book.catalog["plans"]["p"] = parse(
        "{currency: USD, charges: {calls: {price: 1}, users: {price: 2}, disk: {price: 3}}}"
    )
    for number in range(6):
        book.add("customers", customer_id=f"c{number}", name=f"C{number}", timezone=ZONES[number % 3])
        book.add("subscriptions", subscription_id=number, customer_id=f"c{number}", plan="p", start_date="2025-01-01")
    for file in range(3):
        for _ in range(40):
            at = f"2025-{random.choice(['01-30', '01-31', '02-01'])}T{random.randrange(24):02}:40:00Z"
            tenant, feature = f"c{random.randrange(6)}", random.choice(["call", "disk"])
            book.use(tenant, feature, at, random.randrange(100), user_id=random.randrange(9))
        # Whichever task ends first, the file that comes first by name has the original.
        book.use("c0", "call", "2025-01-30", 1000 * (file + 1), usage_id="resent")
        book.save()
    lines = "".join(request(second, "c1").replace("10/Jan", "30/Jan") for second in range(5))
    book.write("logs/access.log", lines)
    book.write("logs/access.log.1.gz", gzip.compress(lines.encode()))


def billed(book):
    marts = ("fct_invoices", "fct_invoice_lines", "fct_usage_daily", "fct_usage_hourly", "fct_ingestion_audit")
    files = {file.name: file.read_bytes() for file in book.paths.invoices.rglob("INV*")}
    return {mart: sorted(map(str, book.table(mart))) for mart in marts}, files


@pytest.mark.long
def test_workers_that_are_killed_midway_bill_what_one_process_does(
    new_book, s3_bucket, prometheus, tmp_path, monkeypatch
):
    url = prometheus({'calls{org="c0"}': scrapes("2025-01-31T23:57:30", [50, 57, 3, 10])})
    alone, spread = new_book("postgres"), new_book("postgres")
    monkeypatch.setattr(spreading, "TASK_BYTES", 1)
    monkeypatch.setattr(printing, "TASK_DOCUMENTS", 3)
    variables = {name: value for name, value in os.environ.items() if name.startswith("AWS_")} | spread.environment
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1, "env": variables}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster, set_as_default=False) as client:
        client.register_plugin(deaths(tmp_path))
        spread.settings["dask"] = {"scheduler": cluster.scheduler_address}
        spread.settings["lake"] = {"location": f"s3://{s3_bucket.name}/billing", "shards": "2"}
        for book in (alone, spread):
            fill(book, url)
            assert len(book.close("2025-02-05").pdfs) == 6
    assert sorted(mark.name for mark in tmp_path.iterdir()) == sorted(FATAL)
    assert billed(spread) == billed(alone)
    assert not spread.paths.lake.exists()


def test_a_cluster_that_cannot_work_says_why(tmp_path, monkeypatch):
    def refusal(address):
        with pytest.raises(MeterhouseError) as error, workers.open_workers(Dask(scheduler=address), tmp_path):
            pass
        return str(error.value)

    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 0.5)
    assert "cannot be reached" in refusal(f"127.0.0.1:{unused_port()}")
    with LocalCluster(
        n_workers=0, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert "has no workers" in refusal(cluster.scheduler_address)
        cluster.scale(1)
        cluster.wait_for_workers(1)
        assert "does not see the workspace" in refusal(cluster.scheduler_address)
