import json
from datetime import datetime
from itertools import cycle

import pytest

from tests.ingestion.workspace import Workspace, meter, request

AT = datetime(2025, 1, 10, 10, 0, 1)
COMMON = '::1 - acme [10/Jan/2025:11:00:01 +0100] "GET /a HTTP/1.1" 200 12'
UPSTREAMS = "619 0.003 [acme-web-80] [] 10.0.0.1:80, 10.0.0.2:80 0, 12 0.001, 0.002 502, 200 07d2cd"
HOST = {"pattern": r"^([^.]+)\."}
DIRECTIVE = """log_format billing '$time_iso8601 $scheme://$host$request_uri '
    '"$http_user_agent" $http_x_forwarded_for sent=${bytes_sent}B';"""
LOGS = {
    "apache common": (COMMON, "remote_user", "body_bytes_sent", {}),
    "apache combined": (COMMON + r' "-" "a \"b\" \\"', "remote_user", "body_bytes_sent", {"format": "apache"}),
    "ingress-nginx": (
        f'{COMMON} "-" "curl" {UPSTREAMS}',
        {"field": "proxy_upstream_name", "pattern": "^[^-]+"},
        "body_bytes_sent",
        {},
    ),
    "log_format": (
        '2025-01-10T10:00:01+00:00 https://acme.example.com/a?b "a b" 10.0.0.1, 10.0.0.2 sent=12B',
        {"field": "host", **HOST},
        "bytes_sent",
        {"log_format": DIRECTIVE},
    ),
    "log_format with tabs": (
        "1736503201.000\tGET /a HTTP/1.1\tacme\t12",
        "http_x_tenant",
        "bytes_sent",
        {"log_format": r"$msec\t$request\t$http_x_tenant\t$bytes_sent"},
    ),
    "envoy": (
        {"start_time": "2025-01-10T10:00:01.000Z", "response_code": 200, "authority": "acme.io", "bytes_sent": 12},
        {"field": "authority", **HOST},
        "bytes_sent",
        {},
    ),
    "traefik": (
        {"StartUTC": "2025-01-10T10:00:01.000000400Z", "DownstreamStatus": 200, "request_X-Org": "acme", "Size": 12},
        "request_X-Org",
        "Size",
        {},
    ),
    "kong": (
        {"started_at": 1736503201000, "latencies": {}, "consumer": {"username": "acme"}, "response": {"size": 12}},
        "consumer.username",
        "response.size",
        {},
    ),
    "caddy": (
        {"ts": 1736503201.0000002, "logger": "http.log.access", "request": {"headers": {"Org": ["acme"]}}, "size": 12},
        "request.headers.Org",
        "size",
        {},
    ),
    "logfmt": (r'ts=2025-01-10T10:00:01Z msg="a \"b\" org=no" org="acme" empty= size=12', "org", "size", {}),
    "pattern": (
        "[10-Jan-25 11.00.01,000] (served) acme 12",
        "org",
        "size",
        {
            "pattern": r"^\[(?<timestamp>.+)\] \((served|cached)\) (?P<org>\w+) (?P<size>\d+)$",
            "timestamp_format": "%d-%b-%y %H.%M.%S,%g",
            "timezone": "Europe/Berlin",
        },
    ),
}


def cri(text, stream="stdout", is_part=False):
    return f"2025-01-10T10:00:02.000000001Z {stream} {'P' if is_part else 'F'} {text}\n"


def docker(text, stream="stdout", is_part=False):
    frame = {"log": text if is_part else text + "\n", "stream": stream, "time": "2025-01-10T10:00:02.000000001Z"}
    return json.dumps(frame, separators=(",", ":")) + "\n"


@pytest.mark.parametrize(("name", "frame"), list(zip(LOGS, cycle([cri, docker]))))
def test_a_log_gives_its_tenant_time_and_size_and_a_cut_line_is_rejected(tmp_path, name, frame):
    line, tenant, size, settings = LOGS[name]
    line = line if isinstance(line, str) else json.dumps(line)
    fields = {"tenant_id": tenant, "feature_code": {"value": "call"}, "quantity": size}
    ws = Workspace(tmp_path, type="files", path="usage/*", fields=fields, **settings)
    ws.write("plain.log", line + "\n", line[:20] + "\n")
    ws.write("pod.log", frame(line))
    landing = ws.land()
    assert (landing.gaps, landing.rejected) == ((), 1)
    assert ws.records("tenant_id, occurred_at, quantity") == [("acme", AT, 12)] * 2


@pytest.mark.parametrize("frame", [cri, docker])
def test_split_lines_are_rejoined_by_stream_wherever_a_run_finds_the_file(logs, frame):
    out, err = request(1, "out").rstrip(), request(2, "err").rstrip()
    frames = [
        frame(request(0).rstrip()),
        frame(out[:20], is_part=True),
        frame(err[:30], "stderr", is_part=True),
        frame(out[20:40], is_part=True),
        frame(err[30:], "stderr"),
        frame(out[40:]),
        frame("broken"),
    ]
    whole, received = "".join(frames), 0
    for end in (len("".join(frames[:3])) - 5, len("".join(frames[:5])), len("".join(frames[:6])) - 1, len(whole)):
        logs.write("0.log", whole[:end])
        landing = logs.land()
        received += landing.received
        assert all("waits" in warning for warning in landing.warnings)
        assert bool(landing.warnings) == (received < 3)
    assert logs.records("tenant_id, line") == [("acme", 1), ("err", 5), ("out", 6)]
    assert (received, [reject.line for reject in logs.rejects()]) == (4, [7])


def test_skipped_lines_are_counted_apart_and_once(logs):
    logs.settings["skip"] = [
        {"field": "uri", "equals": "/healthz"},
        {"field": "tenant_id", "missing": True},
        {"stream": "stderr"},
        {"line": "^starting"},
    ]
    logs.settings["only"] = {"field": "status", "pattern": "^2"}
    texts = [
        request(1),
        request(2, uri="/healthz"),
        request(3, "-"),
        request(4).replace("200", "500"),
        "starting",
        "cut",
    ]
    frames = [*(cri(text.rstrip()) for text in texts), cri("[notice] reloading", "stderr")]
    logs.write("0.log", *frames)
    landing = logs.land()
    assert (landing.received, landing.rejected, landing.skipped) == (2, 1, 5)

    logs.write("0.log", *frames[:5], cri(request(5).rstrip()), frames[6])
    landing = logs.land()
    assert (landing.received, landing.rejected, landing.skipped) == (1, 0, 0)

    del logs.settings["only"]
    assert "backfill" in logs.land().warnings[0]
    landing = logs.backfill("2025-01-10", "2025-01-10")
    assert (landing.received, landing.skipped) == (1, 0)
    batches = logs.refresh().batches.to_pydict()
    assert (sum(batches["received"]), sum(batches["rejected"]), sum(batches["skipped"])) == (3, 0, 4)


def test_a_banner_that_two_logs_share_does_not_make_one_an_edit_of_the_other(logs):
    logs.settings["skip"] = {"line": "^starting"}
    for second in (1, 2):
        logs.write("app.log", "starting\n", "starting workers\n", request(second))
        logs.land()
    assert len(logs.records()) == 2


def test_a_meter_reads_a_header_that_is_an_array_of_one(events):
    line = {"usage_id": 1, "tenant_id": "acme", "feature_code": "call", "timestamp": "2025-01-10"}
    events.write("a.jsonl", json.dumps({**line, "headers": {"Length": ["12"], "Kind": ["video"]}}))
    events.land()
    assert events.totals(meter(value="headers.Length", where=(("headers.Kind", ("video",)),))) == {"acme": 12}
