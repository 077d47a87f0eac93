"""Against Stripe itself. Opt in with: STRIPE_SANDBOX_KEY=sk_test_... pytest -m sandbox"""

import os
import uuid
from datetime import UTC, datetime, timedelta

import pytest

from exporters.stripe.client import connect
from meterhouse.settings.stripe import Stripe
from tests.book import parse

pytestmark = pytest.mark.sandbox


def test_a_sandbox_takes_a_subscription_its_usage_and_an_invoice(book, monkeypatch):
    monkeypatch.setenv("STRIPE_API_KEY", os.environ["STRIPE_SANDBOX_KEY"])
    now, run = datetime.now(UTC), uuid.uuid4().hex[:8]
    plan = "{currency: USD, fee: 10, charges: {calls: {included: 1, price: 1}}}"
    book.catalog |= parse(f"{{meters: {{calls: {{feature: call, aggregation: sum}}}}, plans: {{p: {plan}}}}}")
    book.settings["stripe"] = {"event_names": {"calls": f"calls_{run}"}}
    started = now - timedelta(days=3)
    for name, collection, dates in (
        ("metered", "stripe_meters", {"start_date": f"{started:%F}", "billing_day": started.day}),
        (
            "invoiced",
            "stripe_invoice",
            {"start_date": f"{now - timedelta(6):%F}", "end_date": f"{now - timedelta(5):%F}"},
        ),
    ):
        book.add("customers", customer_id=name + run, name=name, email="billing@example.com", collection=collection)
        book.add("subscriptions", subscription_id=name + run, customer_id=name + run, plan="p", **dates)
    book.use("metered" + run, "call", f"{now - timedelta(2):%F}", "2.5")
    book.use("invoiced" + run, "call", f"{now - timedelta(6):%F}", 9)
    book.close(None)

    assert book.launch("set_up_stripe", None).stripe.delivery.sent["subscription"] == 1
    # Stripe takes a number only once, so each run needs a sandbox whose test data has been deleted.
    assert book.launch("export_stripe", None).stripe.delivery.sent == {"usage": 1, "invoice": 1}
    assert not book.launch("export_stripe", None).stripe.delivery.sent
    [(number, due)] = book.rows("select invoice_number, cast(amount_due * 100 as integer) from marts.fct_invoices")
    invoices = connect(Stripe()).v1.invoices.list({"limit": 5})
    assert [invoice.total for invoice in invoices if invoice.number == number] == [due]
