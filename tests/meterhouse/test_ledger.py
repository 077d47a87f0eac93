from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import select
from sqlalchemy.exc import DBAPIError

from meterhouse.errors import MeterhouseError
from meterhouse.ledger import tables
from meterhouse.ledger.continuity import own_ledger, remember_head
from meterhouse.ledger.database import Act, open_ledger, writing
from meterhouse.ledger.gate import Clearance, Gap, accepted_holes, lake_gaps
from meterhouse.ledger.issuing import Due, issue
from meterhouse.ledger.payments import record_by_hand
from meterhouse.ledger.reading import documents, issue_dates
from meterhouse.settings.model import Seller

NOW = datetime(2026, 6, 1, tzinfo=UTC)
HUGE = Decimal("12345678901234567890.1234")
FILLERS = {"text": "x", "integer": 2, "boolean": False, "date": date(2025, 1, 1)}


def due(head, *names, day=date(2025, 5, 5), kind="invoice"):
    columns = tables.invoices.columns
    filled = {c.name: None if c.nullable else FILLERS.get(c.type.__visit_name__, HUGE) for c in columns}
    drafts = [filled | {"draft_id": name, "document_type": kind, "issue_date": day} for name in names]
    return Due(head, None, drafts, {}, {tables.periods: []})


def close(ledger, ready):
    as_of = datetime.combine(ready.documents[0]["issue_date"], datetime.min.time(), UTC)
    issued = issue(ledger, ready, Seller(name="S"), Act("kim", as_of), Clearance(), NOW)
    return [row["invoice_number"] for row in issued.invoices]


@pytest.fixture
def book(engine, new_book):
    return new_book(engine, for_dbt=False)


@pytest.fixture
def ledger(book):
    return open_ledger(book.paths, book.url)


def test_the_migrations_build_the_tables_that_the_code_uses(ledger):
    with ledger.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []


def test_numbers_run_without_gaps_in_each_series_and_year(ledger):
    assert close(ledger, due(0, "a", "b")) == ["INV-2025-000001", "INV-2025-000002"]
    with pytest.raises(DBAPIError):
        close(ledger, due(1, "c", "a"))
    assert close(ledger, due(1, "c", kind="credit_note")) == ["CN-2025-000001"]
    assert close(ledger, due(2, "d")) == ["INV-2025-000003"]
    assert close(ledger, due(3, "e", day=date(2026, 1, 1))) == ["INV-2026-000001"]


def test_amounts_keep_every_digit(ledger):
    [document] = documents(ledger, close(ledger, due(0, "a")))
    assert document.total == HUGE


def test_the_database_refuses_to_change_the_past(ledger):
    close(ledger, due(0, "a"))
    last = "truncate invoices" if ledger.name == "postgresql" else "replace into invoices select * from invoices"
    for statement in ("update invoices set total = 0", "delete from invoices", "delete from audit_log", last):
        with pytest.raises(DBAPIError, match="append-only"), writing(ledger) as connection:
            connection.exec_driver_sql(statement)


def test_of_two_closes_from_the_same_drafts_only_one_issues(ledger):
    with ThreadPoolExecutor(2) as pool:
        attempts = [pool.submit(close, ledger, due(0, name)) for name in "ab"]
    assert sorted("ledger changed" in str(attempt.exception()) for attempt in attempts) == [False, True]
    assert list(issue_dates(ledger)) == ["INV-2025-000001"]


def test_a_mistyped_as_of_issues_nothing(ledger):
    close(ledger, due(0, "a"))
    with pytest.raises(MeterhouseError, match="in the future"):
        close(ledger, due(1, "b", day=date(2052, 5, 5)))
    with pytest.raises(MeterhouseError, match="before the last invoice"):
        close(ledger, due(1, "b", day=date(2024, 5, 5)))
    unfinished = {tables.periods: [{"period_end": date(2026, 6, 2), "ends_at": datetime(2026, 6, 2)}]}
    with pytest.raises(MeterhouseError, match="in the future"):
        close(ledger, replace(due(1, "b", day=date(2026, 6, 2)), frozen=unfinished))


def test_a_hole_stops_only_the_periods_that_it_touches_and_is_accepted_once(ledger):
    hole = Gap("s", "hole", "gone", "s/1", (datetime(2025, 3, 30, tzinfo=UTC), datetime(2025, 4, 1, tzinfo=UTC)))
    march, april = ({"starts_at": datetime(2025, n, 1), "ends_at": datetime(2025, n + 1, 1)} for n in (3, 4))
    assert hole.touches([march, april]) and not hole.touches([april])
    issue(ledger, due(0), Seller(name="S"), Act("kim", NOW, "Lost"), Clearance(accepted=[hole]), NOW)
    assert accepted_holes(ledger) == {"s/1"}


def test_a_newer_ledger_is_refused(book, ledger):
    with writing(ledger) as connection:
        connection.exec_driver_sql("update alembic_version set version_num = '9999'")
    with pytest.raises(MeterhouseError, match="newer Meterhouse"):
        open_ledger(book.paths, book.url)


@pytest.mark.xdist_group("postgres")
def test_numbering_moves_to_postgres_and_a_stale_ledger_is_refused(new_book, new_database):
    paths, url = new_book().paths, new_database()
    close(own_ledger(paths, None), due(0, "a"))
    moved = own_ledger(paths, url)
    assert close(moved, due(1, "b")) == ["INV-2025-000002"]
    with moved.connect() as connection:
        assert connection.scalars(select(tables.invoices.c.total)).all() == [HUGE, HUGE]
    remember_head(paths, moved)
    with pytest.raises(MeterhouseError, match="last wrote to, on postgresql"):
        own_ledger(paths, None)


def test_rejects_are_weighed_since_the_last_close_and_a_shrunken_lake_is_a_gap():
    def kinds(batches, **mark):
        rows = [
            {"source": "s", "batch": n, "received": a, "rejected": b, "withdrawn": 0}
            for n, (a, b) in enumerate(batches, 1)
        ]
        return [gap.kind for gap in lake_gaps(rows, {"s": mark} if mark else {}, Decimal(1))]

    assert kinds([(100, 1)]) == []
    assert kinds([(99, 1)]) == ["rejects"]
    assert kinds([(10**6, 0), (50, 50)], batch=1, landed=10**6) == ["rejects"]
    assert kinds([(50, 50), (10, 0)], batch=1, landed=50) == []
    assert kinds([], batch=1, landed=50) == ["lost"]


def test_a_payment_during_a_build_does_not_stop_the_close_and_is_not_recorded_twice(ledger):
    ready = due(0, "a")
    ready.documents[0]["collection"] = "manual"
    [number], act = close(ledger, ready), Act("kim", NOW)
    record_by_hand(ledger, act, number, "payment", Decimal(5), NOW, None)
    assert close(ledger, due(1, "b")) == ["INV-2025-000002"]
    for wrong, amount, expected in (
        (number, "5", "already recorded"),
        (number, "0.001", "at most the 2 decimals"),
        (number, "NaN", "above zero"),
        ("INV-2025-00001", "1", "did you mean"),
        ("INV-2025-000002", "1", "Stripe collects"),
    ):
        with pytest.raises(MeterhouseError, match=expected):
            record_by_hand(ledger, act, wrong, "payment", Decimal(amount), NOW, None)
