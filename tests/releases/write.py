"""Writes a release's workspace and state, which every later one must open: `python -m tests.releases.write`."""

import shutil
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.book import Book, parse
from tests.interfaces.api.conftest import Server

KEPT = ("meterhouse.yaml", "catalog.yaml", "accounts", "usage", "state/lake", "state/ledger.sqlite", "state/inbox")


def fill(book):
    book.settings["close"] = {"late_usage": "40d"}
    book.catalog |= parse("""
        meters: {units: {feature: unit, aggregation: sum}}
        plans: {p: {currency: USD, fee: 10, charges: {units: {included: 1, price: 0.5}}}}
    """)
    book.add("customers", customer_id="stays", name="Stays Ltd", tax_rate=10)
    book.add("customers", customer_id="left", name="Left Ltd", email="kim@left.example")
    book.add("subscriptions", subscription_id="s", customer_id="stays", plan="p", start_date="2025-02-01")
    book.add(
        "subscriptions",
        subscription_id="l",
        customer_id="left",
        plan="p",
        start_date="2025-02-01",
        end_date="2025-03-01",
    )
    book.add("credits", credit_id="g", customer_id="stays", kind="purchased", amount=4, valid_from="2025-02-01")
    book.events.append(book.use("stays", "unit", "2025-02-10", 5))
    (
        book.use("left", "unit", "2025-02-10", 9, user_id="private-user"),
        book.use("left", "unit", "2025-02-11", "private-typo"),
    )
    book.close("2025-03-05", accept_gaps=["events"], reason="One typo", actor="finance")
    book.use("stays", "unit", "2025-02-10", 2), book.use("stays", "unit", "2025-03-10", 3)
    book.close("2025-04-05", actor="finance")
    book.launch("compact", "2025-04-06")
    assert book.command("pay", "INV-2025-000001", "--no-run", "--as-of", "2025-04-06", "--actor", "finance") == 0
    admin = Server(book).caller()
    assert admin("PATCH", "/customers/left", {"address": "1 Private Road"}).is_success
    admin.change("stays", "seats", seats=2)
    assert admin(
        "POST", "/events", {"usage_id": "p", "tenant_id": "stays", "feature_code": "unit", "quantity": 7}
    ).is_success


if __name__ == "__main__":
    target = Path(__file__).with_name(version("meterhouse"))
    target.mkdir()
    with TemporaryDirectory() as folder:
        fill(Book(Path(folder)))
        for name in KEPT:
            (target / name).parent.mkdir(exist_ok=True)
            (shutil.copytree if Path(folder, name).is_dir() else shutil.copyfile)(Path(folder, name), target / name)
