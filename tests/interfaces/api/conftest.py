"""A small company that was billed for March, and a server whose clock stands at the time of that close."""

from datetime import UTC, datetime

import pytest
from fastapi.testclient import TestClient

from interfaces.api.app import create_app
from meterhouse.ledger.database import Act
from meterhouse.ledger.tokens import create_token
from tests.book import parse
from tests.webhook_server import SECRET, Receiver

NOW = datetime(2025, 4, 10, 12, tzinfo=UTC)
CATALOG = """
meters:
  calls: {feature: call, aggregation: sum}
  builds: {feature: build, aggregation: count}
plans:
  small:
    currency: USD
    fee: 10
    seats: {included: 1, price: 2, limit: 3}
    features: {sso: false}
    charges: {calls: {included: 50, price: 0.25}}
    quotas: {calls: {limit: 100, enforcement: block}, builds: {limit: 2, enforcement: throttle, scope: workspace}}
  medium:
    currency: USD
    fee: 50
    features: {sso: true}
    charges: {calls: {included: 500, price: 0.1}}
    quotas: {calls: {limit: 1000, enforcement: grace, grace_percent: 10}}
  large: {currency: USD, fee: 90, charges: {calls: {price: 0.01}}}
  trying: {currency: USD, fee: 20, trial: {days: 14}}
  lapsing: {currency: USD, trial: {then: cancel}, charges: {calls: {price: 1}}}
  secret: {currency: USD, fee: 1, private_to: other}
add_ons:
  more: {currency: USD, price: 1, recurring: true, quotas: {calls: 5}, features: {export: true}}
credit_packages:
  ten: {currency: USD, price: 10}
"""


class Caller:
    def __init__(self, client, secret):
        self.client, self.headers = client, {"Authorization": f"Bearer {secret}"}

    def __call__(self, method, path, body=None, headers=None, **options):
        headers = self.headers | (headers or {})
        return self.client.request(method, f"/api/v1{path}", json=body, headers=headers, **options)

    def get(self, path, *columns):
        answer = self("GET", path)
        assert answer.status_code == 200, answer.text
        data = answer.json()["data"]
        return [tuple(row[column] for column in columns) for row in data] if columns else data

    def check(self, customer, quantity, meter="calls", **scopes):
        answer = self("GET", f"/customers/{customer}/check", params={"meter": meter, "quantity": quantity, **scopes})
        assert answer.status_code == (402 if answer.json()["decision"] == "block" else 200)
        return answer.json()

    def change(self, customer, action, status=200, **body):
        [subscription] = self.get(f"/customers/{customer}/subscriptions")
        path = f"/customers/{customer}/subscriptions/{subscription['subscription_id']}/{action}"
        answer = self("POST", path, {"version": subscription["version"], **body})
        assert answer.status_code == status, answer.text
        return answer.json().get("data") or answer.json()["detail"]


class Server:
    def __init__(self, book, receiver=None):
        self.book, self.receiver, self.app = book, receiver, create_app(book.paths, book.url, lambda: NOW)
        self.service, self.client = self.app.state.service, TestClient(self.app)

    def caller(self, role="admin", customer=None):
        secret = create_token(self.service.ledger, Act("kim", NOW), role, customer, "app")
        self.service.refresh_tokens()
        return Caller(self.client, secret)


def company(book):
    book.catalog |= parse(CATALOG)
    book.settings["seller"]["payment_instructions"] = "Pay to IBAN 1"
    book.settings |= parse("{invoices: {due_days: 0}, api: {requests_per_second: 100000, burst: 100000}}")
    plans = dict.fromkeys(("acme", "other", "up", "twice", "down", "leaver"), "small") | {"down": "medium"}
    for name, plan in (plans | {"trier": "trying", "tried": "trying"}).items():
        start = {"trier": "2025-04-05", "tried": "2025-03-28"}.get(name, "2025-03-01")
        book.add("customers", customer_id=name, name=f"={name}", tax_rate=10)
        book.add("subscriptions", subscription_id=f"s-{name}", customer_id=name, plan=plan, start_date=start)
    for name, plan in (("lapsing", "lapsing"), ("gone", "trying")):
        book.add("customers", customer_id=name, name=name)
        book.add("subscriptions", subscription_id=f"s-{name}", customer_id=name, plan=plan, start_date="2025-04-05")
    book.add("customers", customer_id="idle", name="Idle")
    book.add("tenants", tenant_id="east", customer_id="acme")
    book.add("add_ons", subscription_id="s-up", add_on="more", start_date="2025-04-01")
    book.add("credits", credit_id="g", customer_id="acme", kind="promotional", amount=5, valid_from="2025-03-01")
    book.add("payments", payment_id="p1", date="2025-04-09", amount=3, customer_id="acme", currency="USD")
    book.use("acme", "call", "2025-03-03", 60), book.use("acme", "call", "2025-04-02", 70)
    book.use("east", "call", "2025-04-03", "20.5"), book.use("up", "call", "2025-04-02", 200)
    for _ in range(3):
        book.use("acme", "build", "2025-04-02", workspace_id="w1")
    return book


@pytest.fixture(scope="session")
def _billed(engine, new_book):
    book, receiver = company(new_book(engine)), Receiver()
    book.settings["events"] = {"webhooks": {"app": {"url": receiver.url, "secret_env": "APP_SECRET"}}}
    book.writes_pdfs = True
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("APP_SECRET", SECRET)
        book.close(NOW.isoformat())
        patch.setenv("METERHOUSE_WAREHOUSE", book.url or "")
        server = Server(book, receiver)
    yield server
    receiver.stop()


@pytest.fixture
def server(_billed, monkeypatch):
    monkeypatch.setenv("METERHOUSE_WAREHOUSE", _billed.book.url or "")
    monkeypatch.setenv("APP_SECRET", SECRET)
    return _billed


@pytest.fixture
def admin(server):
    return server.caller()


@pytest.fixture
def unbuilt(book):
    """Without marts."""
    company(book).save()
    return book
