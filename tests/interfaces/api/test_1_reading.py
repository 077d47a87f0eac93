"""What the routes show after the close. The modules here are numbered, since later ones change the workspace."""

from decimal import Decimal

import pytest

from meterhouse.ledger.reading import audit_entries
from tests.interfaces.api.conftest import NOW


def test_plans_come_with_their_prices_and_limits_and_private_ones_only_for_their_customers(server, admin):
    plan = admin.get("/plans/small")
    assert (plan["fee"], [(t["up_to"], t["price"]) for t in plan["prices"]]) == ("10.00", [("50", "0"), (None, "0.25")])
    assert {one["name"]: one["quota"] for one in plan["entitlements"]} == {
        "sso": None, "seats": "3", "calls": "100", "builds": "2",
    }  # fmt: skip
    own, other = server.caller("viewer", "acme"), server.caller("viewer", "other")
    assert ("secret",) in other.get("/plans", "plan") and ("secret",) not in own.get("/plans", "plan")
    assert own("GET", "/plans/secret").status_code == 404


def test_pages_give_each_row_once(admin):
    found, cursor = [], ""
    while cursor is not None:
        page = admin("GET", "/customers", params={"limit": 2, "cursor": cursor}).json()
        found, cursor = found + [row["customer_id"] for row in page["data"]], page["next_cursor"]
        assert page["as_of"] == "2025-04-10T12:00:00Z" and len(page["data"]) <= 2
    assert found == sorted(set(found)) and len(found) == 11
    first = admin("GET", "/customers/acme/usage/daily?meter=calls&limit=2").json()
    rest = admin.get(f"/customers/acme/usage/daily?meter=calls&cursor={first['next_cursor']}")
    assert [row["quantity"] for row in first["data"] + rest] == ["20.5", "70", "60"]
    assert admin("GET", "/customers?cursor=x").json()["problems"].keys() == {"cursor"}


def test_usage_is_set_against_the_limits(admin):
    columns = ("meter", "scope_id", "used", "quota", "remaining", "period_end")
    assert admin.get("/customers/acme/usage", *columns) == [
        ("builds", "w1", "3", "2", "0", "2025-05-01"),
        ("calls", None, "90.5", "100", "9.5", "2025-05-01"),
    ]
    assert admin.get("/customers/acme/usage?period=2025-03-31", *columns) == [
        ("calls", None, "60", "100", "40", "2025-04-01")
    ]
    assert admin.get("/customers/acme/usage/history?meter=calls", "quantity") == [("90.5",), ("60",)]
    assert admin.get("/customers/acme/costs") == []


def test_an_invoice_is_whole_and_only_its_own_customers(admin):
    [(number, total, balance)] = admin.get("/customers/acme/invoices", "invoice_number", "total", "balance")
    assert (total, balance) == ("8.25", "5.25")  # 10 and 10 calls at 0.25, less 5 of credit, with 10% tax; 3 are paid
    invoice = admin.get(f"/customers/acme/invoices/{number}")
    assert sum(Decimal(line["amount"]) for line in invoice["lines"]) == Decimal("12.50")
    assert [tax["amount"] for tax in invoice["taxes"]] == ["0.75"]
    assert admin("GET", f"/customers/acme/invoices/{number}/pdf").content.startswith(b"%PDF")
    assert admin.get(f"/customers/acme/invoices/{number}/pay") == {"url": None, "instructions": "Pay to IBAN 1"}
    for ending in ("", "/pdf", "/pay"):
        assert admin("GET", f"/customers/other/invoices/{number}{ending}").status_code == 404
    [draft] = admin.get("/customers/acme/invoices/upcoming")
    assert (
        draft["subtotal"] == "20.13" and draft["lines"] and Decimal(draft["projected_total"]) > Decimal(draft["total"])
    )


def test_payments_credits_and_exports(admin):
    assert admin.get("/customers/acme/payments", "amount", "occurred_at") == [("3.00", "2025-04-09T00:00:00Z")]
    assert admin.get("/customers/acme/credits", "kind", "balance") == [("promotional", "0.00")]
    assert admin.get("/customers/acme/credits/history", "entry_type", "amount")[-1] == ("grant", "5.00")
    lines = admin("GET", "/customers/acme/exports/usage").text.splitlines()
    assert lines[:2] == ["meter,env,usage_date,quantity", '"calls","prod",2025-03-03,60.000000']
    assert admin("GET", "/customers/nobody/payments").status_code == 404


def test_a_check_asks_about_what_would_be_used(admin):
    assert admin.check("acme", "9.5") == {
        "decision": "allow", "allowed": True, "reason": None, "scope": "customer", "scope_id": None, "used": "90.5",
        "quota": "100", "remaining": "9.5", "overage_price": "0.25", "overage_per": "1", "currency": "USD",
        "resets_at": "2025-05-01T00:00:00Z", "as_of": "2025-04-10T12:00:00Z",
    }  # fmt: skip
    for customer, quantity, options, expected in (
        ("acme", "9.500001", {}, ("block", "quota")),
        ("acme", "500", {"env": "sandbox"}, ("allow", None)),
        ("acme", "1", {"meter": "builds", "workspace": "w1"}, ("throttle", "quota")),
        ("acme", "2", {"meter": "builds", "workspace": "w2"}, ("allow", None)),
        ("down", "1100", {}, ("grace", "quota")),
        ("down", "1101", {}, ("block", "quota")),
        ("down", "9999", {"meter": "builds"}, ("allow", None)),
        ("idle", "0", {}, ("block", "canceled")),
    ):
        answer = admin.check(customer, quantity, **options)
        assert (answer["decision"], answer["reason"]) == expected


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("meter=cals", "did you mean 'calls'"),
        ("", "no meter"),
        *((f"meter=calls&quantity={q}", "quantity") for q in ("-1", "NaN", "1e9", "0.0000001")),
    ],
)
def test_a_wrong_check_names_its_parameter(admin, query, expected):
    answer = admin("GET", f"/customers/acme/check?{query}")
    assert answer.status_code == 422 and expected in answer.json()["detail"]


def test_refusals_reach_the_audit_log_in_batches(server):
    tally, viewer = server.service.tally, server.caller("viewer")
    tally.flush(NOW)
    for quantity in (1, 50, 60):
        viewer.check("acme", quantity)
    tally.flush(NOW), tally.flush(NOW)
    [(*_, actor, action, summary, _)] = audit_entries(server.service.ledger, 1)
    assert (action, summary) == ("refuse", "acme calls quota: 2") and actor.endswith("(app)")
