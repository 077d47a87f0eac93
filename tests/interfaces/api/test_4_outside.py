"""The server as others meet it: a fuzzer, Redis, and Stripe."""

import json
import os
import shutil
import subprocess
import time
from datetime import UTC, datetime, timedelta

import pytest
import redis
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from ingestion.upkeep import clear_inbox
from tests.interfaces.api.conftest import NOW, Server
from tests.stripe_fake import FakeStripe

CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]


def test_posted_events_leave_the_inbox_only_once_they_are_in_the_lake(server):
    paths, later = server.book.paths, datetime.now(UTC) + timedelta(hours=3)
    (paths.inbox / "unread.jsonl").write_text("")
    assert (clear_inbox(paths, datetime.now(UTC)), clear_inbox(paths, later)) == (0, 2)
    assert [file.name for file in paths.inbox.iterdir()] == ["unread.jsonl"]


@pytest.mark.skipif(not shutil.which("redis-server"), reason="redis-server is not installed")
def test_redis_follows_the_limits_and_is_filled_again_after_it_loses_them(server, tmp_path, monkeypatch):
    options = ["--port", "0", "--unixsocket", "redis.sock", "--save", ""]
    monkeypatch.setenv("GATEWAY_REDIS", url := f"unix://{tmp_path}/redis.sock")
    monkeypatch.setitem(server.book.settings["api"], "redis_url_env", "GATEWAY_REDIS")
    server.book.save()
    own, client = Server(server.book), redis.Redis.from_url(url)

    def until(tenant, plans):
        deadline = time.monotonic() + 30
        while time.monotonic() < deadline:
            found = (tmp_path / "redis.sock").exists() and client.get(f"plan_info:{tenant}")
            if found and json.loads(found)["data"]["plans"] == plans:
                return json.loads(found)
            time.sleep(0.05)
        raise AssertionError(f"{tenant} is not on {plans}")

    with own.client:
        process = subprocess.Popen(["redis-server", *options], cwd=tmp_path, stdout=subprocess.DEVNULL)
        try:
            admin = own.caller()
            assert until("east", ["small"]) == admin("GET", "/customers/acme/entitlements").json()
            admin.change("acme", "plan", plan="medium")
            until("east", ["medium"])
            client.flushall()
            until("up", ["medium"])
        finally:
            process.kill(), process.wait()


def test_links_lead_to_stripe(unbuilt, monkeypatch):
    with FakeStripe(now=NOW) as fake:
        monkeypatch.setenv("STRIPE_API_KEY", fake.key)
        unbuilt.settings["stripe"] = {"api_base": fake.url, "return_url": "https://app.example.com/billing"}
        unbuilt.tables["customers"][0]["stripe_customer_id"] = fake.add_customer("cus_acme")
        unbuilt.save()
        admin = Server(unbuilt).caller()
        assert "billing.stripe" in admin("POST", "/customers/acme/portal").json()["data"]["url"]
        assert "checkout" in admin("POST", "/customers/acme/credits/purchase", {"package": "ten"}).json()["data"]["url"]
        assert "'ten'" in admin("POST", "/customers/acme/credits/purchase", {"package": "tan"}).json()["detail"]
        assert "stripe setup" in admin("POST", "/customers/other/portal").json()["detail"]
        fake.fault = lambda *_: 500
        assert admin("POST", "/customers/acme/portal").status_code == 503


def test_schemathesis_finds_no_answer_outside_the_schema(server, admin):
    """SCHEMATHESIS_EXAMPLES makes it search longer."""
    schema = schemathesis.openapi.from_dict(server.app.openapi())
    known = {"customer_id": "twice", "subscription_id": "s-twice"}
    for operation in (result.ok() for result in schema.get_all_operations()):
        modes = [operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode]

        @seed(9)
        @settings(
            max_examples=int(os.environ.get("SCHEMATHESIS_EXAMPLES", 4)),
            deadline=None,
            database=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(st.one_of(modes), st.sampled_from([known, known, {}]))
        def fuzz(case, ids):
            case.path_parameters = {name: ids.get(name, value) for name, value in (case.path_parameters or {}).items()}
            request = case.as_transport_kwargs("http://testserver", admin.headers)
            answer = server.client.request(**{name: request[name] for name in request.keys() - {"cookies"}})
            answer.elapsed = timedelta(0)
            assert answer.status_code != 503, answer.text
            case.validate_response(answer, checks=CHECKS)

        fuzz()
