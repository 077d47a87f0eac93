"""Reads and prices a large cluster, beside fetching the same answers and parsing their JSON.

A stand-in on loopback plays Prometheus, with a sample of every series each minute.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import parse_qsl

import httpx

from ingestion.sources.kubernetes import metrics

START = datetime(2025, 4, 1, tzinfo=UTC)
GB = 2**30
Series = tuple[dict[str, str], int, int]  # labels, a level, and its rise each minute


def cluster(nodes: int, pods: int) -> Iterator[Series]:
    def series(metric: str, labels: dict[str, str], level: int = 1, rise: int = 0, **more: str) -> Series:
        return {"__name__": metric, "job": "kubernetes", **labels, **more}, level, rise

    for number in range(nodes):
        node = {"node": f"node-{number}"}
        yield series(metrics.CAPACITY, node, 64, resource="cpu")
        yield series(metrics.CAPACITY, node, 256 * GB, resource="memory")
        yield series(metrics.NODE_LABELS, node, label_node_kubernetes_io_instance_type=f"type-{number % 4}")
    for number in range(pods):
        named = {"namespace": f"tenant-{number % 500}", "pod": f"web-6d4cf56db6-{number:05}"}
        pod = named | {"uid": f"{number:08}-0000-4000-8000-000000000000"}
        path = f"/kubepods/burstable/pod{pod['uid']}"
        yield series(metrics.POD_PHASE, pod, phase="Running")
        yield series(metrics.POD_INFO, pod, node=f"node-{number % nodes}", host_network="false")
        yield series(metrics.POD_START, pod, 1_700_000_000)
        yield series(metrics.POD_LABELS, pod, label_app="web")
        for container in ("main", "proxy")[: 1 + (number % 5 == 0)]:
            own = named | {"container": container, "id": f"{path}/{container}{number:060}"}
            yield series(metrics.REQUESTS, pod, 1, container=container, resource="cpu")
            yield series(metrics.REQUESTS, pod, 4 * GB, container=container, resource="memory")
            yield series(metrics.CPU, own, 1000, 10 + number % 90)
            yield series(metrics.MEMORY, own, GB, 4096 * (1 + number % 50))
        for metric in (metrics.RECEIVED, metrics.TRANSMITTED):
            yield series(metric, named, 0, 100_000 * (1 + number % 20), id=path, interface="eth0")
        if number % 10 == 0:
            claim = {"namespace": named["namespace"], "persistentvolumeclaim": f"data-{number}"}
            yield series(metrics.CLAIM_SIZE, claim, 100 * GB)
            yield series(metrics.CLAIM_PHASE, claim, phase="Bound")
            yield series(metrics.CLAIM_USED, claim, GB, 4096)


def answer(all_series: list[Series], form: dict[str, str]) -> bytes:
    query, last = form["query"], int(float(form["time"]))
    metric, span = re.findall(r"(\w+)\{", query)[0], int(re.findall(r"\[(\d+)s", query)[-1])
    found = [series for series in all_series if series[0]["__name__"] == metric]
    step, first = 3600 if query.endswith(":3600s]") else 60, int(START.timestamp())
    times = [at for at in range(last // step * step, last - span, -step) if at >= first][::-1]
    if query.startswith("sum("):
        found = [({}, 60 * len(found), 0)]
    values = {
        (level, rise): json.dumps([[at, str(level + rise * (at - first) // 60)] for at in times], separators=(",", ":"))
        for level, rise in {series[1:] for series in found}
    }
    result = ",".join(
        f'{{"metric":{json.dumps(series[0])},"values":{values[series[1:]]}}}' for series in found if times
    )
    return f'{{"status":"success","data":{{"resultType":"matrix","result":[{result}]}}}}'.encode()


def serve(all_series: list[Series], asked: list[dict[str, str]]) -> HTTPServer:
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            asked.append(dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode())))
            self.send_response(200)
            self.end_headers()
            self.wfile.write(answer(all_series, asked[-1]))

        def log_message(self, format: str, *args: object) -> None:
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return server


def write_workspace(root: Path, url: str, tenants: int) -> None:
    rates = {"cpu": 0.03, "memory": 0.004, "storage": 0.08, "network": 0.01}
    source = {"type": "kubernetes", "prometheus_url": url, "start": f"{START:%F}", "rates": rates}
    sources = {"large": source | {"namespace_pattern": "tenant-(.+)"}}
    meters = {"cpu": {"feature": "k8s.cpu_hours", "aggregation": "sum"}}
    plans = {"hosted": {"currency": "USD", "charges": {"cpu": {"price": 0.1}}}}
    files = {
        "meterhouse.yaml": json.dumps({"seller": {"name": "Example"}, "sources": sources}),
        "catalog.yaml": json.dumps({"meters": meters, "plans": plans}),
        "accounts/customers.csv": "customer_id,name\n" + "".join(f"{n},Customer {n}\n" for n in range(tenants)),
        "accounts/subscriptions.csv": "subscription_id,customer_id,plan,start_date\n"
        + "".join(f"{n},{n},hosted,{START:%F}\n" for n in range(tenants)),
    }
    (root / "accounts").mkdir()
    for name, text in files.items():
        (root / name).write_text(text)


def measure(root: Path, *arguments: str) -> float:
    began = time.monotonic()
    process = subprocess.Popen([Path(sys.executable).with_name("meterhouse"), "-C", root, *arguments])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments[0]} failed")
    seconds = time.monotonic() - began
    print(f"{arguments[0]}: {seconds:.0f} s, {usage.ru_maxrss / 2**20:.2f} GB at its peak")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"nodes": 200, "pods": 5000, "hours": 24}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    size = parser.parse_args()
    asked: list[dict[str, str]] = []
    all_series = list(cluster(size.nodes, size.pods))
    url = f"http://127.0.0.1:{serve(all_series, asked).server_port}"
    print(f"{len(all_series):,} series for {size.hours} hours")
    with TemporaryDirectory() as folder:
        root, as_of = Path(folder), (START + timedelta(hours=size.hours)).isoformat()
        write_workspace(root, url, min(size.pods, 500))
        seconds = measure(root, "ingest", "--as-of", as_of)
        measure(root, "run", "--as-of", as_of)
        print(f"lake: {sum(file.stat().st_size for file in root.glob('state/lake/**/*.*')) / 2**20:.1f} MB")
    began = time.monotonic()
    for form in list(asked):
        httpx.post(f"{url}/api/v1/query", data=form, trust_env=False, timeout=600).json()
    baseline = time.monotonic() - began
    print(f"fetching and parsing alone: {baseline:.0f} s; ingest takes {seconds / baseline:.2f} times that")


if __name__ == "__main__":
    main()
