import time

from tests.interfaces.api.conftest import Caller, Server

OPEN = {("GET", "/healthz"), ("POST", "/api/v1/webhooks/stripe")}


def routes(server):
    """Each with acme's ids in its path."""
    [(number,)] = server.caller().get("/customers/acme/invoices", "invoice_number")
    names = {
        "customer_id": "acme",
        "subscription_id": "s-acme",
        "invoice_number": number,
        "plan": "small",
        "table": "usage",
    }
    paths = server.client.get("/openapi.json").json()["paths"]
    found = {(method.upper(), path.format(**names)) for path, methods in paths.items() for method in methods}
    assert len(found) > 30 and found > OPEN
    return sorted(found - OPEN)


def test_no_route_answers_without_a_live_token(server):
    secret = server.caller().headers["Authorization"]
    for headers in ({}, {"Authorization": secret[:-1]}, {"Authorization": secret.replace("Bearer", "Basic")}):
        assert {server.client.request(*route, headers=headers).status_code for route in routes(server)} == {401}
    assert server.client.get("/healthz").status_code == 200


def test_each_token_reaches_what_its_role_and_customer_allow(server):
    def reached(role, customer=None):
        headers = server.caller(role, customer).headers
        answers = {route: server.client.request(*route, json={}, headers=headers) for route in routes(server)}
        return {(m, path.removeprefix("/api/v1")) for (m, path), one in answers.items() if one.status_code != 403}

    every = {(method, path.removeprefix("/api/v1")) for method, path in routes(server)}
    reads = {(method, path) for method, path in every if method == "GET" and "exports" not in path}
    common, events = {("GET", "/plans"), ("GET", "/plans/small"), ("GET", "/customers")}, {("POST", "/events")}
    costs = {("GET", "/customers/acme/costs"), ("GET", "/metrics")}
    assert reached("admin", "other") == reached("viewer", "other") == common
    assert (reached("viewer"), reached("viewer", "acme"), reached("ingest")) == (reads, reads - costs, events)
    assert every - reached("admin", "acme") == costs | events | {
        ("POST", "/customers"),
        ("DELETE", "/customers/acme"),
        ("POST", "/customers/acme/subscriptions/s-acme/extend-trial"),
    }
    assert server.caller("viewer", "other").get("/customers", "customer_id") == [("other",)]


def test_a_customer_cannot_set_its_own_terms(server):
    own = server.caller("admin", "acme")
    for body in ({"tax_rate": "0"}, {"stripe_customer_id": "cus_1"}, {"country": None}):
        assert own("PATCH", "/customers/acme", body).status_code == 403
    assert (
        own("POST", "/customers/acme/subscriptions", {"plan": "trying", "trial_end": "2030-01-01"}).status_code == 403
    )
    own.change("acme", "cancel", 403, immediately=True)
    assert "secret" not in own.change("acme", "plan", 422, plan="secre")
    event = {"usage_id": "1", "tenant_id": "other", "feature_code": "call"}
    assert server.caller("ingest", "acme")("POST", "/events", event).status_code == 403


def test_a_token_is_stored_hashed_and_ends_when_it_is_revoked(unbuilt, capsys):
    server = Server(unbuilt)
    assert unbuilt.command("token", "create", "--role", "viewer", "--customer", "acme") == 0
    [secret] = capsys.readouterr().out.splitlines()
    assert secret.encode()[12:] not in unbuilt.paths.ledger.read_bytes()
    assert "did you mean 'acme'" in unbuilt.command("token", "create", "--role", "viewer", "--customer", "acm")
    with server.client:
        caller = Caller(server.client, secret)
        assert caller.get("/customers/acme")["name"] == "=acme"
        assert "`meterhouse run`" in caller("GET", "/customers/acme/check?meter=calls").json()["detail"]
        unbuilt.command("token", "list", "--format", "csv")
        assert capsys.readouterr().out.splitlines()[1] == f"{secret[:11]},viewer,acme,"
        assert unbuilt.command("token", "revoke", secret[:11]) == 0
        deadline = time.monotonic() + 30
        while caller("GET", "/customers/acme").status_code != 401:
            assert time.monotonic() < deadline


def test_rate_and_size_are_limited_for_each_token_and_enforcement_can_be_off(unbuilt):
    unbuilt.settings["api"] = {"requests_per_second": 1, "burst": 3, "max_body_bytes": 1024, "enforcement": "false"}
    unbuilt.save()
    server = Server(unbuilt)
    first, second = server.caller(), server.caller()
    answers = [first("GET", "/customers/anyone/check?meter=anything") for _ in range(12)]
    assert [answer.json()["decision"] for answer in answers[:3]] == ["allow"] * 3
    assert "1" in [answer.headers.get("retry-after") for answer in answers if answer.status_code == 429]
    for path in ("/events", "/customers"):
        assert second("POST", path, content=iter([b" " * 600] * 2)).status_code == 413
