"""Events reach the ledger by poll and by webhook, and what they say does not depend on how or in which order."""

import json
from datetime import UTC, datetime, timedelta
from random import Random

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import select

from exporters.payments.receiving import poll_events
from exporters.stripe.events import interpret
from exporters.stripe.provider import StripeProvider
from interfaces.api.app import create_app
from meterhouse.errors import MeterhouseError
from meterhouse.ledger import tables
from meterhouse.ledger.database import Act, open_ledger
from meterhouse.ledger.payments import record_events
from meterhouse.workspace import load_workspace
from tests.stripe_fake import FakeStripe

SECRET = "whsec_dummy"


@pytest.fixture
def fake(book, monkeypatch):
    with FakeStripe(now=datetime.now(UTC)) as fake:
        monkeypatch.setenv("STRIPE_API_KEY", fake.key)
        monkeypatch.setenv("STRIPE_WEBHOOK_SECRET", f"whsec_old,{SECRET}")
        book.settings["stripe"] = {"api_base": fake.url, "requests_per_second": "10000"}
        book.save()
        yield fake


def paid_invoice(fake):
    invoices = fake.client().v1.invoices
    invoice = invoices.create({"customer": fake.add_customer(), "currency": "usd"})
    invoices.add_lines(invoice.id, {"lines": [{"amount": 1234, "description": "x"}]})
    invoices.pay(invoice.id)
    return next(event for event in reversed(fake.events) if event["type"] == "invoice_payment.paid")


def payment_ids(book):
    with open_ledger(book.paths, None).connect() as connection:
        return set(connection.scalars(select(tables.payments.c.payment_id)))


def poll(book, fake):
    ledger, act = open_ledger(book.paths, None), Act("test", fake.now)
    return poll_events(StripeProvider(load_workspace(book.root), ledger, act, lambda: fake.now), ledger, act)


def test_a_poll_overlaps_the_last_so_an_event_that_shows_up_late_is_not_missed(book, fake):
    fake.event_lag = timedelta(minutes=40)
    paid_invoice(fake)
    fake.advance(timedelta(minutes=30))
    assert poll(book, fake) == []
    fake.advance(timedelta(minutes=30))
    assert poll(book, fake) and not poll(book, fake) and len(payment_ids(book)) == 1


def test_after_a_silence_longer_than_events_are_kept_the_objects_are_listed(book, fake):
    poll(book, fake)
    fake.refund(paid_invoice(fake)["data"]["object"]["payment"]["payment_intent"], 34)
    fake.advance(timedelta(days=45))
    assert not any(event.problem for event in poll(book, fake)) and len(payment_ids(book)) == 2


def test_a_signed_webhook_is_stored_once_and_no_other_is(book, fake):
    event, client = paid_invoice(fake), TestClient(create_app(book.paths, None))

    def post(body, headers):
        response = client.post("/api/v1/webhooks/stripe", content=body, headers=headers)
        return response.status_code, response.json().get("stored")

    body, headers = fake.signed(event, SECRET)
    hour = timedelta(hours=1)
    for bad in (
        (body + b" ", headers),
        (body, {}),
        (b"\xff", headers),
        (body, {"Stripe-Signature": "t=x,v1"}),
        fake.signed(event, "whsec_other"),
        fake.signed(event, SECRET, at=fake.now - hour),
        fake.signed(event, SECRET, at=fake.now + hour),
        fake.signed([], SECRET),
    ):
        assert post(*bad) == (400, None)
    assert post(b" " * 2**21, headers) == (413, None)
    assert post(*fake.signed(event | {"livemode": True}, SECRET)) == (200, 0) and not payment_ids(book)
    assert [post(body, headers), post(body, headers)] == [(200, 1), (200, 0)] and payment_ids(book)
    assert event["id"] not in [found.event_id for found in poll(book, fake)]


def test_an_event_that_cannot_be_understood_is_kept_with_its_problem():
    event = interpret({"id": "e", "type": "invoice_payment.paid", "created": 1, "data": {"object": {"id": "x"}}})
    assert "unexpected shape" in event.problem and json.loads(event.body)["id"] == "e"


def test_a_live_key_needs_its_setting_and_a_ledger_keeps_to_one_mode(book, fake, monkeypatch):
    poll(book, fake)
    asked = len(fake.requests)
    monkeypatch.setenv("STRIPE_API_KEY", "sk_live_dummy")
    with pytest.raises(MeterhouseError, match="is a live key; set `stripe: {live: true}`"):  # noqa: RUF043
        poll(book, fake)
    book.settings["stripe"]["live"] = "true"
    book.save()
    with pytest.raises(MeterhouseError, match="has been used with a sandbox"):
        poll(book, fake)
    assert len(fake.requests) == asked


def test_repeated_and_reordered_events_give_the_same_marts(story, monkeypatch):
    """The story's events arrive again, shuffled and under new ids."""
    marts, at = ("fct_payments", "fct_invoices", "fct_account_status", "fct_credit_ledger"), "2025-02-15"
    story.book.launch("run", at)
    before = [sorted(map(str, story.book.table(mart))) for mart in marts]
    events = [event | {"id": f"again-{n}"} for n, event in enumerate(story.fake.events)]
    Random(6).shuffle(events)
    record_events(story.ledger, Act("test", story.fake.now), "stripe", list(map(interpret, events)), is_poll=False)
    story.book.launch("run", at)
    assert [sorted(map(str, story.book.table(mart))) for mart in marts] == before
