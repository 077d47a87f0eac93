"""The commands, as a person runs them today."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.book import parse
from tests.stripe_fake import FakeStripe

pytestmark = pytest.mark.xdist_group("faults")  # a small group starts late, when it can replay the others' builds


def test_export_stripe_sends_the_rest_when_one_customer_fails_and_catches_up_later(book, monkeypatch):
    now = datetime.now(UTC)
    book.catalog |= parse(
        "{meters: {calls: {feature: call, aggregation: sum}}, "
        "plans: {p: {currency: USD, charges: {calls: {price: 1}}}}}"
    )
    with FakeStripe(now=now) as fake:
        monkeypatch.setenv("STRIPE_API_KEY", fake.key)
        book.settings["stripe"] = {"api_base": fake.url}
        for name in ("a", "b"):
            book.add(
                "customers",
                customer_id=name,
                name=name,
                collection="stripe_meters",
                stripe_customer_id=fake.add_customer(name),
            )
            book.add(
                "subscriptions", subscription_id=name, customer_id=name, plan="p", start_date=f"{now - timedelta(9):%F}"
            )
            book.use(name, "call", f"{now - timedelta(2):%F}", 5)
        book.save()
        assert "`meterhouse run` first" in book.cli("export", "stripe", "--dry-run").stderr
        book.launch("run", now.isoformat())

        fake.fault = lambda request, _: (
            400 if request.params.get("payload", {}).get("stripe_customer_id") == "a" else None
        )
        failed = book.cli("export", "stripe")
        assert (
            failed.returncode == 1
            and "1 sent to Stripe, but 1 must wait" in failed.stderr
            and fake.key not in failed.stderr
        )
        assert "HTTP 400" in book.cli("outbox", "--format", "csv").stdout
        fake.fault = None
        assert book.launch("export_stripe", None).stripe.delivery.sent == {"usage": 1}
        assert (fake.usage("a", "calls"), fake.usage("b", "calls")) == (5, 5)

        # A corrected id moves the usage, also with a key that may do nothing but send meter events.
        book.tables["customers"][0]["stripe_customer_id"] = fake.add_customer("right")
        fake.fault = lambda request, _: None if request.path.endswith("meter_events") else 403
        book.launch("export_stripe", None)
        assert (fake.usage("a", "calls"), fake.usage("right", "calls")) == (0, 5)
