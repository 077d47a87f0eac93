"""Payments that are recorded by hand, the balances that they leave, and dunning."""

from itertools import groupby

from tests.rules.timeline import APRIL, FEBRUARY, MARCH, scenario


def billed(c, terms="", months=1, due_days=5):
    """It owes 100 for each month, the first due on February 10."""
    c.plan(f"fee: 100, {terms}")
    c.row["due_days"] = due_days
    return c.subscribe(**{"end_date": f"2025-{1 + months:02}-01"} if months else {})


def pays(c, day, amount, invoice=0, **columns):
    number = c.invoices("invoice_number")[invoice] if invoice is not None else ""
    payment_id = f"p{len(c.book.tables['payments'])}"
    return c.add("payments", payment_id=payment_id, date=f"2025-{day}", amount=amount, invoice_number=number, **columns)


def changes(c):
    days = sorted(c.rows("fct_account_status", "status_date status access_level"))
    return [(next(run)[0][5:], *state) for state, run in groupby(days, lambda day: day[1:])]


@scenario
def test_an_invoice_is_open_then_overdue_until_it_is_paid_in_full(c):
    billed(c)
    yield FEBRUARY
    assert c.invoices("status balance") == [("open", 100)]
    pays(c, "02-08", 40), pays(c, "03-20", 60)
    yield MARCH
    assert c.invoices("status balance") == [("overdue", 60)]
    yield APRIL
    assert c.invoices("status balance") == [("paid", 0)]
    assert c.rows("fct_payments", "payment_date cash") == [("2025-02-08", 40), ("2025-03-20", 60)]


@scenario
def test_by_default_an_account_is_suspended_from_day_8_and_terminated_from_day_38(c):
    billed(c, months=None)
    yield FEBRUARY
    pays(c, "02-06", 1)
    yield APRIL
    assert changes(c) == [
        ("01-01", "active", "full"),
        ("02-11", "past_due", "full"),
        ("02-18", "suspended", "none"),
        ("03-20", "terminated", "none"),
    ]
    assert c.rows("fct_account_status", "status_date reason days_late", is_current=True) == [
        ("2025-04-05", "unpaid_invoice", 54)
    ]


@scenario
def test_a_policy_can_warn_and_throttle_and_payment_restores_access_that_day(c):
    billed(c, "dunning: {warn_from: 2, throttle_from: 4, suspend_from: 10}", months=None)
    yield FEBRUARY
    pays(c, "02-25", 100)
    yield MARCH
    assert changes(c)[1:] == [
        ("02-11", "past_due", "full"),
        ("02-12", "past_due", "warned"),
        ("02-14", "past_due", "throttled"),
        ("02-20", "suspended", "none"),
        ("02-25", "active", "full"),
    ]


@scenario
def test_a_failed_payment_starts_dunning_and_the_third_can_cancel(c):
    billed(c, "dunning: {suspend_from: 20, cancel_after_failures: 3}", months=None, due_days=30)
    yield FEBRUARY
    for day in ("02-06", "02-09", "02-12"):
        pays(c, day, 100, kind="failure")
    yield MARCH
    assert changes(c)[1:] == [("02-06", "past_due", "full"), ("02-12", "canceled", "none")]


@scenario
def test_what_is_paid_too_much_or_on_account_settles_the_oldest_invoices(c):
    billed(c, months=3)
    yield MARCH
    pays(c, "03-06", 130, invoice=1), pays(c, "03-07", 90, invoice=None, currency="USD")
    pays(c, "03-07", 500, invoice=None, currency="EUR")
    yield APRIL
    assert c.invoices("status balance") == [("paid", 0), ("paid", 0), ("open", 80)]


@scenario
def test_a_refund_or_a_lost_dispute_reopens_an_invoice_and_a_write_off_gives_it_up(c):
    billed(c, months=2)
    yield MARCH
    pays(c, "03-06", 100), pays(c, "03-07", 30, kind="refund"), pays(c, "03-08", 30, kind="write_off")
    pays(c, "03-06", 100, 1), pays(c, "03-07", 100, 1, kind="dispute"), pays(c, "03-09", 100, 1, kind="dispute_won")
    yield APRIL
    assert c.invoices("status balance written_off") == [("uncollectible", 0, 30), ("paid", 0, 0)]
    assert sum(c.rows("fct_payments", "cash")) == 170


@scenario
def test_a_payment_that_does_not_fit_its_invoice_is_listed_with_its_problem(c):
    billed(c)
    yield FEBRUARY
    pays(c, "02-06", 100, currency="EUR")
    pays(c, "02-07", 100)["invoice_number"] = "inv-1999-1"
    yield MARCH
    assert c.rows("fct_payments", "problem") == ["unknown_invoice", "other_currency"]
    assert c.invoices("balance") == [100]
