"""What a run keeps of the last one, and what retention keeps of the lake."""

from unittest import mock

import pytest

from inquiries.explanation import explain
from meterhouse.errors import CloseRefused
from meterhouse.ledger.continuity import own_ledger
from meterhouse.warehouse.engines import open_warehouse
from tests import replay
from tests.book import parse

pytestmark = pytest.mark.xdist_group("duckdb")


@pytest.fixture
def book(book):
    book.catalog["meters"]["units"] = {"feature": "unit", "aggregation": "sum"}
    book.catalog["plans"]["p"] = parse("{currency: USD, charges: {units: {price: 1}}}")
    book.add("customers", customer_id="acme", name="Acme")
    book.add("subscriptions", subscription_id="s", customer_id="acme", plan="p", start_date="2025-01-01")
    book.use("acme", "unit", "2025-01-05", 5)
    return book


def test_a_run_builds_again_only_if_something_has_changed(book):
    def builds():
        with mock.patch.object(replay, "_replay", autospec=True, side_effect=replay._replay) as invoked:
            book.launch("run", "2025-01-20")
        return invoked.call_count, book.rows("select total from marts.fct_draft_invoices")

    assert [builds(), builds()] == [(2, [(5,)]), (0, [(5,)])]
    book.catalog["plans"]["p"]["fee"] = "10"
    assert builds() == (2, [(15,)])
    with open_warehouse(book.paths, None) as warehouse:
        warehouse.execute("drop table built.fct_invoices")
    assert builds() == (1, [(15,)])


def test_retention_waits_for_the_last_adjustment_and_changes_no_invoice(book):
    book.settings |= parse("{lake: {retention: 1d}, close: {late_usage: 10d}}")
    book.use("acme", "unit", "2025-03-05", 7)
    book.close("2025-04-05")
    assert "Days before 2025-01-01 are settled, and 0 raw" in book.launch("compact", "2025-04-14").notes[1]
    book.use("acme", "unit", "2025-04-02", 9), book.use("acme", "unit", "2025-03-06", 2)
    book.launch("run", "2025-04-15")
    query = "select revenue_date, amount from fct_revenue_daily where line_type = 'adjustment' and is_recognised"
    assert book.rows(query) == [("2025-04-15", 2)]
    assert "Days before 2025-04-01 are settled, and 1 raw" in book.launch("compact", "2025-06-01").notes[1]

    book.use("acme", "unit", "2025-01-06", 100)
    book.add("customers", customer_id="early", name="Early")
    book.add("subscriptions", subscription_id="e", customer_id="early", plan="p", start_date="2025-03-01")
    with pytest.raises(CloseRefused, match="a period begins before 2025-04-01"):
        book.close("2025-05-05")
    assert book.rows("select total from marts.fct_draft_invoices where total <> 0") == [(9 + 2,)]
    assert book.rows("select reason, quantity from marts.fct_usage_exceptions") == [("too_late", 100)]
    with explain(book.paths, own_ledger(book.paths, None), "INV-2025-000001", 35) as found:
        assert [(line.line.amount, "retention" in line.note) for line in found.lines] == [(5, True)]
