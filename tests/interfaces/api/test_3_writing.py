"""Edits and events: what they show at once, and that the next run agrees."""

import json
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import timedelta
from unittest import mock

from jsonschema import validate
from standardwebhooks import Webhook

from exporters.events.payloads import schema
from meterhouse.ledger.reading import audit_entries
from tests.interfaces.api.conftest import NOW
from tests.webhook_server import SECRET

CUSTOMERS = ("up", "twice", "down", "leaver", "trier", "new")
STATE = ("plan", "seats", "pending_plan", "pending_plan_date", "end_date", "trial_end", "is_canceling", "version")
LIMITS = ("kind", "name", "used", "quota", "feature_value", "overage_price", "decision")


def shown(admin):
    return {
        name: (
            admin.get(f"/customers/{name}/subscriptions", *STATE),
            [tuple(row[c] for c in LIMITS) for row in admin.get(f"/customers/{name}/entitlements")["entitlements"]],
        )
        for name in CUSTOMERS
    }


def test_an_upgrade_lifts_a_block_at_once_and_a_stale_change_is_refused(server, admin):
    [before] = admin.get("/customers/up/subscriptions")
    assert admin.check("up", 1)["decision"] == "block"
    assert server.caller("admin", "up").change("up", "plan", plan="medium")["plan"] == "medium"
    answer = admin.check("up", 1)
    assert (answer["decision"], answer["remaining"], answer["overage_price"]) == ("allow", "805", "0.1")
    assert "read it again" in admin.change("up", "seats", 409, seats=2, version=before["version"])
    [(*_, actor, action, summary, _)] = audit_entries(server.service.ledger, 1)
    assert (action, summary) == ("change_subscription", "up: s-up: plan medium") and actor.startswith("token mh_")


def test_of_changes_from_one_version_only_one_is_made(admin):
    [(version,)] = admin.get("/customers/other/subscriptions", "version")

    def change(seats):
        return admin("POST", "/customers/other/subscriptions/s-other/seats", {"version": version, "seats": seats})

    with ThreadPoolExecutor(3) as pool:
        assert sorted(answer.status_code for answer in pool.map(change, (2, 3, 4))) == [200, 409, 409]


def test_a_downgrade_waits_and_can_be_withdrawn(admin):
    waiting = admin.change("down", "plan", plan="small")
    assert [waiting[name] for name in STATE[:4]] == ["medium", 1, "small", "2025-05-01"]
    assert admin.check("down", 500)["decision"] == "allow"
    assert admin.change("down", "withdraw")["pending_plan"] is None
    assert "no change of plan" in admin.change("down", "withdraw", 409)
    admin.change("down", "plan", plan="small")
    admin.change("twice", "plan", plan="large")
    assert admin.change("twice", "plan", plan="medium")["plan"] == "large"


def test_seats_cancellations_and_trials(admin):
    assert admin.change("leaver", "seats", seats=4)["seats"] == 4
    assert admin.change("leaver", "seats", 422, seats=-1).startswith("seats: ")
    assert "cancel it first" in admin("DELETE", "/customers/leaver").json()["detail"]
    assert admin.change("leaver", "cancel")["end_date"] == "2025-05-01"
    assert admin.change("leaver", "resume")["end_date"] is None
    assert "not in a trial" in admin.change("leaver", "extend-trial", 409, trial_end="2025-06-01")
    assert admin.change("trier", "extend-trial", trial_end="2025-05-05")["trial_end"] == "2025-05-05"
    for day in ("2025-04-20", "9999-12-31"):
        admin.change("trier", "extend-trial", 422, trial_end=day)
    assert admin.change("other", "cancel", immediately=True)["status"] == "canceled"
    assert admin.check("other", 1)["decision"] == "block" and "has ended" in admin.change("other", "resume", 409)
    assert admin("DELETE", "/customers/other").json()["data"]["archived_on"] == "2025-04-10"
    assert ("other",) not in admin.get("/customers", "customer_id")
    assert admin("POST", "/customers/other/subscriptions", {"plan": "small"}).status_code == 409


def test_a_trial_cannot_be_kept_on_into_its_successor(admin):
    body = {"plan": "small", "start_date": "2025-04-19"}
    [(version, end_date)] = admin.get("/customers/lapsing/subscriptions", "version", "end_date")
    assert end_date == "2025-04-19" and admin("POST", "/customers/lapsing/subscriptions", body).status_code == 201
    for action, more in (("convert", {}), ("plan", {"plan": "large"}), ("extend-trial", {"trial_end": "2025-04-20"})):
        answer = admin("POST", f"/customers/lapsing/subscriptions/s-lapsing/{action}", {"version": version, **more})
        assert "charges the meter 'calls'" in answer.json()["detail"]


def test_a_new_customer_is_checked_like_a_row_and_made_once(admin):
    body, key = {"customer_id": "new", "name": " New Ltd ", "timezone": "europe/berlin"}, {"Idempotency-Key": "k"}
    wrong = admin("POST", "/customers", body | {"timezone": "Europe/Berln", "tax_rate": "101"}).json()["problems"]
    assert wrong.keys() == {"timezone", "tax_rate"} and "did you mean 'Europe/Berlin'" in wrong["timezone"]
    first, again = (admin("POST", "/customers", body, key) for _ in range(2))
    assert first.status_code == again.status_code == 201 and first.json() == again.json()
    assert [first.json()["data"][name] for name in ("name", "timezone")] == ["New Ltd", "Europe/Berlin"]
    assert admin("POST", "/customers", body).status_code == 409
    assert admin("POST", "/customers", body | {"name": "Another"}, key).status_code == 422
    assert admin.check("new", 1)["decision"] == "block"
    for _ in range(2):
        assert admin("POST", "/customers/new/subscriptions", {"plan": "small"}, {"Idempotency-Key": "s"}).is_success
    assert [admin.check("new", quantity)["decision"] for quantity in (100, 101)] == ["allow", "block"]
    assert admin.change("new", "plan", plan="medium")["plan"] == "medium"
    for customer in ("new", "acme"):
        assert (
            "charges the meter 'calls'" in admin("POST", f"/customers/{customer}/subscriptions", {"plan": "large"}).text
        )


def test_posted_events_are_on_the_disk_and_one_bad_event_refuses_its_batch(server):
    ingest = server.caller("ingest", "acme")
    event = (
        '{"usage_id": 1, "tenant_id": "east", "feature_code": "call", "quantity": 1.234, "n": 12345678901234567890.5}'
    )
    cloud = {
        "specversion": "1.0",
        "id": "1",
        "source": "s",
        "type": "call",
        "subject": "acme",
        "data": {"quantity": "2"},
    }
    for wrong, field in (
        ({"time": "soon"}, "1.time"),
        ({"data": {"quantity": -1}}, "1.data.quantity"),
        ({"data": {"quantity": 9 * 10**18}}, "1.data.quantity"),
        ({"quantity": 64}, "1.quantity"),
        ({"id": " "}, "1.id"),
    ):
        assert ingest("POST", "/events", [cloud, cloud | wrong]).json()["problems"].keys() == {field}
    assert not server.book.paths.inbox.exists()
    with mock.patch("os.fsync") as fsync:
        assert ingest("POST", "/events", content=event).status_code == 202 and fsync.called
    with mock.patch("os.fsync", side_effect=OSError(28, "No space left on device")):
        assert ingest("POST", "/events", cloud | {"id": "unanswered"}).status_code == 503
    assert ingest("POST", "/events", content=f"[{event}, {json.dumps(cloud)}]").json()["data"] == {"accepted": 2}
    for _ in range(2):
        assert ingest("POST", "/events", {"events": [cloud]}, {"Idempotency-Key": "e"}).status_code == 202
    assert "12345678901234567890.5" in next(server.book.paths.inbox.iterdir()).read_text()


def test_the_next_run_agrees_with_what_was_shown_and_the_server_answers_throughout(server, admin):
    before, later, answers = shown(admin), NOW + timedelta(days=1), set()
    server.book.add("payments", payment_id="p2", date="2025-04-11", amount="5.25", customer_id="acme", currency="USD")
    [(number,)] = admin.get("/customers/up/invoices", "invoice_number")
    server.book.add("payments", payment_id="p3", date="2025-04-11", amount=1, invoice_number=number, kind="failure")
    server.book.tables["subscriptions"].pop()  # the last is that of `gone`
    server.receiver.status = lambda event: 400 if event["subject"] == "up" and "plan" in event["type"] else 204
    with ThreadPoolExecutor(1) as pool:
        report = pool.submit(server.book.launch, "run", later.isoformat())
        while True:
            is_last = report.done()
            answer = admin("GET", "/customers/acme/invoices").json()
            answers.add((answer["as_of"][:10], answer["data"][0]["status"]))
            if is_last:
                break
            wait([report], 0.2)
    assert answers == {("2025-04-10", "open"), ("2025-04-11", "paid")}
    assert any("webhook:app" in warning and "HTTP 400" in warning for warning in report.result().warnings)
    server.service.snapshots.refresh()
    assert not server.service.snapshots.current.edited and shown(admin) == before
    assert admin.check("acme", 0)["used"] == "93.734"
    audit = "select received, accepted, duplicates from fct_ingestion_audit where source = 'posted_events'"
    assert server.book.rows(audit) == [(4, 2, 2)]


def test_events_go_out_signed_and_in_order_and_a_refused_one_holds_back_its_customer_alone(server):
    def told(customer):
        return [event["type"].removeprefix("billing.") for event in server.receiver.events(customer)]

    thresholds = ["usage.threshold_reached"] * 3
    assert told("up") == ["subscription.created", *thresholds, "invoice.created", "payment.failed", "invoice.overdue"]
    assert told("acme")[-4:] == ["invoice.created", "credit.applied", "payment.succeeded", "invoice.paid"]
    assert told("tried") == ["subscription.created", "trial.expired", "subscription.updated"]
    assert "subscription.canceled" in told("other") and told("gone") == [
        "subscription.created",
        "subscription.canceled",
    ]
    server.receiver.status = lambda _: 204
    assert [server.book.launch("send_events", None).events for _ in range(2)] == [2, 0]
    assert told("up")[-2:] == ["plan.changed", "subscription.updated"]
    changed = server.receiver.events("up")[-2]["data"]
    assert (changed["previous"]["plan"], changed["plan"]) == ("small", "medium")
    events = [Webhook(SECRET).verify(body, headers) for body, headers in server.receiver.taken]
    assert len({event["id"] for event in events}) == len(events) and len({event["type"] for event in events}) == 12
    validate(events, {"items": (published := schema()), "$defs": published["$defs"]})
