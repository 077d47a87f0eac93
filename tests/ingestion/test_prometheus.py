import json
import random
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import accumulate

import pytest

from meterhouse.readings import Deadline
from tests.ingestion.workspace import Workspace, event, meter, utc
from tests.prometheus_server import scrapes, unused_port

TARGET = 'job="api",instance="a"'
EVE = "2025-04-01T23:57:00"
CALLS = {"selector": "calls_total", "kind": "counter", "tenant_label": "org", "feature": "call"}
DISK = {"selector": "disk_gb", "kind": "gauge", "tenant_label": "org", "feature": "disk"}


def workspace(root, url, metrics=(CALLS,), start="2025-04-01", **settings):
    return Workspace(root, type="prometheus", url=url, start=start, metrics=metrics, **settings)


def calls(org, labels=TARGET):
    return f'calls_total{{{labels},org="{org}"}}'


def test_differences_are_booked_at_the_later_sample_and_a_drop_is_a_restart(tmp_path, prometheus):
    url = prometheus({calls("acme"): scrapes(EVE, [500, 510, 520, 620, 5, 15, 15])})
    ws = workspace(tmp_path, url)
    landing = ws.land()
    assert (landing.received, landing.gaps) == (7, ())
    assert "born" in landing.warnings[0]
    assert ws.totals(by="reading_date") == {"2025-04-01": 20, "2025-04-02": 115}
    assert ws.totals(meter("count")) == {"acme": 135}
    assert ws.totals(meter(where=(("job", ("api",)),))) == {"acme": 135}


def test_a_first_value_counts_only_if_its_target_was_just_scraped_without_it(tmp_path, prometheus):
    down = 'job="api",instance="down"'
    url = prometheus(
        {
            f"up{{{TARGET}}}": scrapes(EVE, [1] * 5),
            f"up{{{down}}}": scrapes(EVE, [1, 0, 1, 1, 1]),
            calls("old"): scrapes(EVE, [15, 15, 15, 15, 16]),
            calls("born"): scrapes(EVE, [None, None, None, 15, 16]),
            calls("unseen", down): scrapes(EVE, [None, None, 15, 15, 16]),
            calls("elsewhere", 'job="api",instance="b"'): scrapes(EVE, [None, None, 15, 15, 16]),
        }
    )
    ws = workspace(tmp_path, url)
    ws.land()
    assert ws.totals() == {"old": 1, "born": 16, "unseen": 1, "elsewhere": 1}


def test_only_a_baseline_is_kept_from_before_the_start(tmp_path, prometheus):
    url = prometheus({calls("acme"): scrapes(EVE, [100, 200, 300, 310, 320])})
    ws = workspace(tmp_path, url, start="2025-04-02")
    assert ws.land().received == 3
    assert ws.totals(by="reading_date") == {"2025-04-02": 20}


def replicated():
    def series(org, replica):
        return calls(org, f'{TARGET},replica="{replica}"')

    a, b = "2025-04-01T23:50:00", "2025-04-01T23:50:20"
    steady = [1000 + 10 * minute for minute in range(20)]
    return {
        # b is always ahead of a's next sample, so interleaving would see a restart every minute.
        series("skewed", "a"): scrapes(a, steady),
        series("skewed", "b"): scrapes(b, [value + 12 for value in steady]),
        series("failover", "a"): scrapes(a, steady[:9] + [None] * 5 + steady[14:]),
        series("failover", "b"): scrapes(b, steady),
        series("restart", "a"): scrapes(a, steady[:9]),
        series("restart", "b"): scrapes(b, steady[:9] + list(range(11))),
        series("lagging", "a"): scrapes(a, steady[:9]),
        series("lagging", "b"): scrapes(b, [1000] * 20),
    }


REPLICATED_TOTALS = {"skewed": 190, "failover": 190, "restart": 90, "lagging": 80}


def test_replicas_fail_over_and_any_split_of_runs_gives_the_same_totals(tmp_path, prometheus):
    url = prometheus(replicated())
    whole, split = (workspace(tmp_path / name, url, replica_label="replica") for name in ("whole", "split"))
    whole.land()
    for as_of in ["2025-04-01T23:55:00", "2025-04-02T00:00:00", "2025-04-02T00:00:20", "2025-04-01", "2025-04-03"]:
        split.land(as_of)
        split.refresh(as_of=as_of)
    assert whole.totals() == REPLICATED_TOTALS
    assert split.rows() == whole.rows()
    assert split.audit() == whole.audit()


def test_a_backfill_lands_only_what_is_lacking_and_skips_nothing(tmp_path, prometheus):
    ws = workspace(tmp_path, prometheus({calls("acme"): scrapes(EVE, [500, 510, 520, 620, 630])}))
    assert ws.backfill("2025-04-02", "2025-04-02").received == 2
    assert ws.totals() == {"acme": 10}
    assert ws.land().received == 3
    assert ws.backfill("2025-03-01", "2025-04-05").received == 0
    assert ws.totals() == {"acme": 130}

    ws.settings["url"] = prometheus({"other": scrapes(EVE, [1])})
    assert "no samples" in ws.backfill("2025-04-01", "2025-04-02").warnings[0]
    assert ws.totals() == {"acme": 130}


def test_a_backfill_that_comes_too_late_leaves_the_billed_differences_alone(tmp_path, prometheus):
    ws = workspace(tmp_path, prometheus({calls("acme"): scrapes(EVE, [0, None, 30])}))
    ws.land("2025-04-03")
    ws.settings["url"] = prometheus({calls("acme"): scrapes(EVE, [0, 10, 30])})
    ws.backfill("2025-04-01", "2025-04-01")
    deadline = Deadline("acme", utc("2025-04-01"), utc("2025-04-02"), utc("2025-05-01"))
    assert ws.totals(deadlines=(deadline,)) == {"acme": 30, "too_late": 10}


def test_a_metric_added_later_is_read_from_the_start_and_an_edited_one_is_not_doubled(tmp_path, prometheus):
    url = prometheus(
        {
            calls("acme"): scrapes(EVE, [0, 5]),
            'disk_gb{org="acme",tier="hot"}': scrapes(EVE, [10, 30, 10]),
            'disk_gb{org="acme",tier="cold"}': scrapes(EVE, [7, 5, 7]),
        }
    )
    ws = workspace(tmp_path, url)
    ws.land()
    ws.settings["metrics"] = [{**CALLS, "selector": 'calls_total{job="api"}'}, DISK]
    assert ws.land().received == 6
    peaks = [row["quantity"] for row in ws.rows(meter("max", feature="disk", is_gauge=True)) if not row["problem"]]
    assert peaks == [35, 17]
    held = ws.totals(meter("time_weighted", feature="disk"), meter(), by="feature_code")
    assert held == {"call": 5, "disk": 17 * 60 + 35 * 60 + 17 * 300}


def test_unusable_samples_are_rejected_once_and_stop_counting_when_repaired(tmp_path, prometheus):
    series = {calls("acme"): scrapes(EVE, [1, "NaN", "+Inf", 4.5]), 'calls_total{team="x"}': scrapes(EVE, [1, 3])}
    ws = workspace(tmp_path, prometheus(series))
    assert ws.land().rejected == 4
    assert ws.backfill("2025-04-01", "2025-04-02").received == 0
    assert ws.totals() == {"acme": Decimal("3.5")}
    assert sum('no label "org"' in reject.reason for reject in ws.rejects()) == 2

    ws.settings["metrics"] = [CALLS, {**CALLS, "selector": 'calls_total{team!=""}', "tenant_label": "team"}]
    ws.land()
    assert (ws.totals(), len(ws.rejects())) == ({"acme": Decimal("3.5"), "x": 2}, 2)


def test_a_range_with_too_many_samples_is_split(tmp_path, prometheus):
    url = prometheus({calls("acme"): scrapes("2025-04-01T10:00:00", range(200))}, "--query.max-samples=100")
    ws = workspace(tmp_path, url)
    assert ws.land("2025-04-02").gaps == ()
    assert ws.totals() == {"acme": 199}


def test_the_checkpoint_never_passes_the_wall_clock(tmp_path):
    with stand_in(200, answer()) as (url, requests):
        workspace(tmp_path, url, start=str(datetime.now(UTC).date() - timedelta(days=1))).land("2199-01-01")
    latest = max(float(form.split("time=")[1].split("&")[0]) for form, _ in requests)
    assert latest < datetime.now(UTC).timestamp() - 60


def test_an_unreachable_server_is_a_gap_on_every_run(tmp_path):
    ws = workspace(tmp_path, f"http://127.0.0.1:{unused_port()}")
    for _ in range(2):
        [gap] = ws.land().gaps
        assert ws.settings["url"] in gap and "unreachable" in gap


def answer(result=(), **extra):
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}, **extra})


@contextmanager
def stand_in(status, body):
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            requests.append((self.rfile.read(int(self.headers["Content-Length"])).decode(), self.headers))
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body.encode())

        def log_message(self, *args):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", requests
        server.shutdown()


@pytest.mark.parametrize(
    ("status", "body", "cause"),
    [
        (200, answer(warnings=["store is down"]), "store is down"),
        (502, "<html>Bad Gateway</html>", "Bad Gateway"),
        (200, "<html>Sign in</html>", "not that of a Prometheus API"),
        (400, '{"status": "error", "error": "parse error"}', "parse error"),
        (200, answer([{"metric": {}, "histograms": []}]), "native histograms"),
        (200, answer([{"metric": {}, "values": [["noon", "1"]]}]), "not that of a Prometheus API"),
    ],
)
def test_a_doubtful_answer_is_a_gap_and_moves_no_checkpoint(tmp_path, status, body, cause):
    with stand_in(status, body) as (url, _):
        ws = workspace(tmp_path, url)
        [gap] = ws.land().gaps
    assert cause in gap and "calls_total" in gap
    assert ws.refresh().batches.num_rows == 0


def test_a_token_comes_from_the_environment(tmp_path, monkeypatch):
    monkeypatch.delenv("METRICS_TOKEN", raising=False)
    with stand_in(200, answer()) as (url, requests):
        ws = workspace(tmp_path, url, token_env="METRICS_TOKEN")
        assert "METRICS_TOKEN is not set" in ws.land().gaps[0]
        monkeypatch.setenv("METRICS_TOKEN", "dummy")
        assert ws.land().gaps == ()
    assert {headers["Authorization"] for _, headers in requests} == {"Bearer dummy"}


def test_replicas_that_are_not_declared_are_a_gap_instead_of_a_double_bill(tmp_path):
    twins = [{"metric": {"org": "acme", "prometheus_replica": name}, "values": [[1743465660, "1"]]} for name in "ab"]
    with stand_in(200, answer(twins)) as (url, _):
        landing = workspace(tmp_path, url).land()
    assert landing.received == 0 and "replica_label: prometheus_replica" in landing.gaps[0]


@pytest.mark.parametrize("order", [1, -1])
def test_samples_and_events_of_one_day_are_read_together(tmp_path, prometheus, order):
    metrics, files = workspace(tmp_path, prometheus({calls("acme"): scrapes(EVE, [1, 3])})), Workspace(tmp_path)
    files.write("a.jsonl", event("1", 10, EVE), event("1", 10, EVE))
    for name, ws in [("metrics", metrics), ("files", files)][::order]:
        ws.land(name=name)
    assert (files.totals(), files.audit()) == ({"acme": 12}, (3, 1, 0))


def test_replicas_with_random_outages_bill_the_counters_rise_once(tmp_path, prometheus):
    chance, series, expected = random.Random(3), {}, {}
    for org in map(str, range(40)):
        values = list(accumulate(chance.randrange(50) for _ in range(60)))
        for replica, second in zip("abc", chance.sample(range(60), 3), strict=True):
            # Each replica is down for a while, but all are up for the first and the last minutes.
            down = range(start := chance.randrange(3, 40), start + chance.randrange(10))
            seen = [None if minute in down else value for minute, value in enumerate(values + values[-1:] * 15)]
            series[calls(org, f'replica="{replica}"')] = scrapes(f"2025-04-01T23:30:{second:02}", seen)
        expected[org] = values[-1] - values[0]
    ws = workspace(tmp_path, prometheus(series), replica_label="replica")
    ws.land()
    assert ws.totals() == expected
