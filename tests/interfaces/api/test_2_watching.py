"""Metrics and the status screen."""

import re
import subprocess

from prometheus_client.parser import text_string_to_metric_families

from tests.test_deploy import MONITORING, needs_promtool, panel_queries


@needs_promtool
def test_the_metrics_are_well_formed_and_are_those_that_the_alerts_and_the_dashboard_use(server, admin):
    text = server.client.get("/metrics", headers=admin.headers).text
    done = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    families = list(text_string_to_metric_families(text))
    found = {
        (one.name.removeprefix("meterhouse_"), *one.labels.values()): one.value for f in families for one in f.samples
    }
    expected = {
        ("subscriptions", "small", "active"): 5, ("mrr", "USD"): 101, ("payments", "payment"): 1,
        ("payments", "failure"): 0, ("source_records", "events"): 7, ("source_lag_seconds", "events"): 0,
        ("close_blockers",): 0, ("invoices", "open"): 6,
    }  # fmt: skip
    assert {key: found.get(key) for key in expected} == expected
    used = re.findall(r"meterhouse_\w+", " ".join([*panel_queries(), (MONITORING / "alerts.yaml").read_text()]))
    assert set(used) == {family.name for family in families}
