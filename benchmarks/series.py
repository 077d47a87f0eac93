"""A stand-in for Prometheus on loopback, with a sample of every series each minute.

Run as a module, it is the baseline: it fetches the answers to some queries, and parses their JSON.
"""

import gc
import json
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import parse_qsl

import httpx

from ingestion.sources.kubernetes import metrics

START = datetime(2025, 4, 1, tzinfo=UTC)
GB = 2**30
COUNTER = "api_calls_total"
Series = tuple[dict[str, str], int, int]  # labels, a level, and its rise each minute


def counters(count: int, tenants: int) -> Iterator[Series]:
    for number in range(count):
        labels = {"job": "api", "instance": f"10.0.{number // 1000}.1:8080", "route": f"/v1/{number}"}
        yield {"__name__": COUNTER, "tenant": f"c{number % tenants}", **labels}, 1000, 1 + number % 90


def cluster(nodes: int, pods: int) -> Iterator[Series]:
    def series(metric: str, labels: dict[str, str], level: int = 1, rise: int = 0, **more: str) -> Series:
        return {"__name__": metric, "job": "kubernetes", **labels, **more}, level, rise

    for number in range(nodes):
        node = {"node": f"node-{number}"}
        yield series(metrics.CAPACITY, node, 64, resource="cpu")
        yield series(metrics.CAPACITY, node, 256 * GB, resource="memory")
        yield series(metrics.NODE_LABELS, node, label_node_kubernetes_io_instance_type=f"type-{number % 4}")
    for number in range(pods):
        named = {"namespace": f"tenant-c{number % 500}", "pod": f"web-6d4cf56db6-{number:05}"}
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
    metric, span = re.findall(r"(\w+)[{\[]", query)[0], int(re.findall(r"\[(\d+)s", query)[-1])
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


@contextmanager
def serving(all_series: list[Series], asked: list[dict[str, str]]) -> Iterator[str]:
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            asked.append(dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode())))
            self.send_response(200)
            self.end_headers()
            self.wfile.write(answer(all_series, asked[-1]))

        def do_GET(self) -> None:
            self.send_error(404)

        def log_message(self, format: str, *args: object) -> None:
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


if __name__ == "__main__":
    gc.disable()
    for form in json.loads(Path(sys.argv[2]).read_text()):
        httpx.post(f"{sys.argv[1]}/api/v1/query", data=form, trust_env=False, timeout=600).json()
