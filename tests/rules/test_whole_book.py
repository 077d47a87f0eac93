"""What must hold across all the scenarios together."""

from collections import Counter

from tests.rules.timeline import APRIL, FEBRUARY, MARCH, Played


def test_every_model_keeps_its_key(played):
    played.book.dbt("test", "--exclude-resource-type=unit_test")


def test_edits_to_closed_periods_are_warned_of(played):
    assert not any("frozen" in warning for warning in played.warnings[FEBRUARY])
    assert any("frozen" in warning for warning in played.warnings[MARCH])


def test_closing_months_at_once_gives_the_same_invoices_as_one_by_one(played, engine, new_book):
    at_once = Played(new_book(engine), played.names)
    patient = {at_once.customers[name] for name in played.unedited}
    at_once.book.close(APRIL)

    def billed(book, mart, columns):
        issued = {row["invoice_number"] for row in book.table("fct_invoices") if str(row["issue_date"]) <= APRIL}
        rows = [row for row in book.table(mart) if row["invoice_number"] in issued]
        return Counter(tuple(row[c] for c in columns) for row in rows if row["customer_id"].split("_")[0] in patient)

    totals = ("customer_id", "subtotal", "discount", "tax", "total", "prepaid")
    lines = ("customer_id", "line_type", "period_start", "period_end", "quantity", "amount")
    assert billed(at_once.book, "fct_invoice_lines", lines) == billed(played.book, "fct_invoice_lines", lines)
    assert billed(at_once.book, "fct_invoices", totals) == billed(played.book, "fct_invoices", totals)
    assert billed(played.book, "fct_invoices", totals).total() > 100
