import shutil
from dataclasses import replace
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from exporters import delivery
from exporters.invoices.files import location
from exporters.mail import send_mail
from meterhouse.accounts.model import Accounts
from meterhouse.accounts.rows import Customer
from meterhouse.catalog.model import Catalog
from meterhouse.ledger import outbox, tables
from meterhouse.ledger.database import Act, new_entry, open_ledger, sqlite_ledger, writing
from meterhouse.ledger.dispatch import for_issued
from meterhouse.paths import Paths
from meterhouse.settings.model import Settings
from meterhouse.workspace import Workspace
from tests.smtp_server import SmtpServer

DAY = date(2025, 5, 5)
FILLERS = {"text": "x", "integer": 2, "boolean": False, "date": DAY}


class Office:
    """A workspace in memory, with a ledger that is filled by hand."""

    def __init__(self, paths):
        self.paths, self.ledger = paths, sqlite_ledger(paths.ledger)
        self.seller = {"name": "Example Cloud", "email": "billing@example.com"}
        self.notifications, self.customers, self.notices, self._issued = {"folder": "mail"}, {}, [], 0
        self.customer("acme")

    def customer(self, key, **columns):
        self.customers[key] = Customer(**{"customer_id": key, "name": key, "email": f"ap@{key}.example"} | columns)

    def notice(self, kind="receipt", customer="acme", **facts):
        usual = {"invoice_number": "INV-1", "currency": "USD", "amount": Decimal("1234.5000"), "on_date": DAY}
        key = {"kind": kind, "customer_id": customer, "subject": f"s{len(self.notices)}"}
        self.notices.append(usual | key | facts)
        return self.notices[-1]

    def invoice(self, customer="acme", total=100, **columns):
        self._issued += 1
        number, amount = f"INV-{self._issued}", Decimal(total)
        row = {
            c.name: None if c.nullable else FILLERS.get(c.type.__visit_name__, Decimal(0)) for c in tables.invoices.c
        }
        row |= {"invoice_number": number, "draft_id": number, "serial_number": self._issued, "customer_id": customer}
        row |= {"document_type": "invoice", "collection": "manual", "locale": "en_US", "currency": "USD"}
        row |= {"total": amount, "amount_due": amount, "buyer_email": "former@acme.example"} | columns
        with writing(self.ledger) as connection:
            entry = new_entry(connection, self.act(), "close", number)
            entry.append(tables.invoices, [row])
            outbox.enqueue(entry, list(for_issued([row], True)))
        pdf = location(self.paths, number, DAY)
        pdf.parent.mkdir(parents=True, exist_ok=True)
        pdf.write_bytes(b"%PDF\r\n.\n\xff")
        return pdf

    def void(self, number):
        with writing(self.ledger) as connection:
            entry = new_entry(connection, self.act(), "void", number)
            entry.append(tables.corrections, [{"subject": number, "action": "void"}])

    @property
    def workspace(self):
        settings = Settings(seller=self.seller, notifications=self.notifications)
        accounts = replace(Accounts(tuple(self.customers.values())), files={"customers": "accounts/customers.csv"})
        return Workspace(self.paths, settings, Catalog.model_construct(meters={}, plans={}), (), accounts, ())

    def act(self, as_of=None):
        return Act("kim", as_of or datetime.now(UTC))

    def send(self, as_of=None):
        return send_mail(self.workspace, self.ledger, self.act(as_of), self.notices)

    @property
    def waiting(self):
        return outbox.pending(self.ledger)


@pytest.fixture(scope="session")
def empty_ledger(tmp_path_factory):
    paths = Paths(tmp_path_factory.mktemp("empty"))
    open_ledger(paths, None)
    return paths.ledger


@pytest.fixture
def office(tmp_path, empty_ledger, monkeypatch):
    monkeypatch.setattr(delivery, "BACKOFF", (0, 0, 0))
    office = Office(Paths(tmp_path))
    shutil.copy(empty_ledger, office.paths.ledger)
    return office


@pytest.fixture
def server(office):
    with SmtpServer() as server:
        office.notifications = {"smtp": server.settings}
        yield server
