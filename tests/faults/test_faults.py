"""After any fault, running again gives what an undisturbed run gives. `make test-long` has the whole matrix."""

import os
import shutil
import sys
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from unittest import mock

import pytest
from sqlalchemy import select

from meterhouse import postgres
from meterhouse.errors import MeterhouseError
from meterhouse.ledger import tables
from meterhouse.ledger.continuity import own_ledger
from meterhouse.ledger.outbox import pending
from meterhouse.ledger.seals import broken_seals
from tests.book import parse, plain
from tests.faults.faulty import POINTS
from tests.stripe_fake import FakeStripe
from tests.webhook_server import SECRET, Receiver

AS_OF = "2025-05-05"
BILLED = (tables.invoices, tables.invoice_lines, tables.invoice_tiers, tables.periods, tables.charge_tenants)
SAMPLE = {("duckdb", "kill", "rendering"), ("postgres", "crash", "drafted")}
CASES = [
    *((engine, "kill", name) for engine in ("duckdb", "postgres") for name in POINTS if name != "drafted"),
    *(("duckdb", "full", name) for name in ("landing", "load", "dbt", "issuing", "issued", "email", "stripe")),
    *(("postgres", "crash", name) for name in ("load", "dbt", "drafted", "issuing", "publishing-postgres")),
]


class Company:
    def __init__(self, book, held):
        self.book, self.receiver, self.fake = book, Receiver(), held.enter_context(FakeStripe(now=datetime.now(UTC)))
        held.callback(self.receiver.stop)
        held.enter_context(mock.patch.dict(os.environ, STRIPE_API_KEY=self.fake.key, APP_SECRET=SECRET))
        book.writes_pdfs = True
        book.settings |= parse(f"""
            notifications: {{folder: out/mail, sender: billing@example.com}}
            stripe: {{api_base: "{self.fake.url}"}}
            events: {{webhooks: {{app: {{url: "{self.receiver.url}", secret_env: APP_SECRET}}}}}}
        """)
        book.catalog["meters"]["units"] = {"feature": "unit", "aggregation": "sum"}
        book.catalog["plans"]["p"] = parse("{currency: USD, fee: 10, charges: {units: {included: 1, price: 0.5}}}")
        for name in "abc":
            book.add("customers", customer_id=name, name=name, email=f"{name}@example.com", tax_rate=10)
            book.add("subscriptions", subscription_id=name, customer_id=name, plan="p", start_date="2025-04-01")
            book.use(name, "unit", "2025-04-02", 3), book.events.append(book.use(name, "unit", "2025-04-20", 4))
        book.tables["customers"][2] |= {
            "collection": "stripe_invoice",
            "stripe_customer_id": self.fake.add_customer("c"),
        }
        book.save()

    def files(self):
        """Those that a person can see."""
        found = (file for file in (self.book.root / "out").rglob("[!.]*.*") if file.suffix != ".duckdb")
        return {file.name: b"" if file.suffix == ".eml" else file.read_bytes() for file in found}

    def result(self):
        ledger = own_ledger(self.book.paths, self.book.url)
        with ledger.connect() as connection:
            assert not list(broken_seals(connection))
            rows = {table.name: [row[1:] for row in connection.execute(select(table))] for table in BILLED}
        names = "select table_name from information_schema.tables where table_schema = 'marts'"
        marts = {name: self.book.rows(f"select * from marts.{name}") for (name,) in set(self.book.rows(names))}
        assert len(marts) > 40
        return {name: sorted(str(tuple(map(plain, row))) for row in own) for name, own in (rows | marts).items()} | {
            "events": {name: list(dict.fromkeys(e["id"] for e in self.receiver.events(name))) for name in "abc"},
            "stripe": [(one["number"], one["total"], one["status"]) for one in self.fake.invoices.values()],
            "waiting": [one.message.message_id for one in pending(ledger)],
        }


@pytest.fixture(scope="session")
def undisturbed(new_book):
    """Call it for the result and the files of a close, and of one command after it."""
    results = {}

    def of(engine, command=("close",)):
        if (engine, command) not in results:
            with ExitStack() as held:
                company = Company(new_book(engine), held)
                company.book.close(AS_OF)
                assert command == ("close",) or company.book.command(*command) == 0
                results[engine, command] = company.result(), company.files()
        return results[engine, command]

    return of


@pytest.fixture
def held():
    with ExitStack() as stack:
        yield stack


@pytest.mark.parametrize(
    ("kind", "fault", "name"),
    [
        pytest.param(*case, marks=pytest.mark.xdist_group("faults") if case in SAMPLE else pytest.mark.long)
        for case in CASES
        if not case[2].startswith("publishing") or case[2].endswith(case[0])
    ],
)
def test_running_again_after_a_fault_gives_the_undisturbed_result(new_book, undisturbed, held, kind, fault, name):
    command = POINTS[name].command
    expected, files = undisturbed("duckdb" if command == ("close",) else kind, command)
    book = (company := Company(new_book(kind), held)).book
    if command != ("close",):
        book.close(AS_OF)
    arguments = (*command, "--as-of", AS_OF) if command == ("close",) else command
    process = book.start(fault, name, *arguments, program=(sys.executable, "-m", "tests.faults.faulty"))
    said, errors = process.communicate(timeout=600)
    assert "struck" in said and process.returncode == (-9 if fault == "kill" else 1), errors
    assert fault == "kill" or ("error: " in errors and "Traceback" not in errors), errors
    assert company.files().items() <= files.items()

    book.close(AS_OF) if command == ("close",) else book.command(*command)
    assert company.result() == expected and company.files() == files and len(expected["invoices"]) == 3


@pytest.mark.long
@pytest.mark.parametrize("kind", ["duckdb", "postgres"])
def test_rebuilding_the_warehouse_changes_no_figure_and_a_damaged_file_is_named(new_book, undisturbed, held, kind):
    expected, _ = undisturbed("duckdb")
    book = (company := Company(new_book(kind), held)).book
    book.close(AS_OF)
    assert book.cli("dbt", "build", "--full-refresh", "--exclude-resource-type=unit_test").returncode == 0
    book.close(AS_OF)
    assert company.result() == expected
    if book.url:
        with closing(postgres.connect(book.url)) as connection, connection:
            connection.cursor().execute("drop schema raw, intermediate, built, marts cascade")
    for derived in (book.paths.warehouse, book.paths.marts):
        derived.unlink(missing_ok=True)
    shutil.rmtree(book.paths.readings)
    book.close(AS_OF)
    assert company.result() == expected

    file = next(book.paths.lake.rglob("records/day=2025-04-20/*.parquet"))
    content = file.read_bytes()
    file.write_bytes(content[:40] + bytes([content[40] ^ 1]) + content[41:])
    book.use("a", "unit", "2025-04-20")
    with pytest.raises(MeterhouseError, match=f"{file.name}: this file of the lake is damaged"):
        book.close("2025-06-05")
