"""Rule 12: discounts, credits and tax."""

from decimal import Decimal

from tests.rules.timeline import APRIL, FEBRUARY, MARCH, scenario

TOTALS = "subtotal discount tax total prepaid amount_due"


def movements(c, name):
    return c.rows("fct_credit_ledger", "entry_date entry_type amount balance", credit_id=f"{c.id}-{name}")


def drawn(c, *names):
    rows = [c.rows("fct_credit_ledger", "amount", credit_id=f"{c.id}-{n}", entry_type="usage") for n in names]
    return [-sum(map(Decimal, amounts)) for amounts in rows]


@scenario
def test_percent_then_fixed_then_promotional_then_tax_then_purchased(c):
    c.plan("fee: 1000")
    c.subscribe().row["tax_rate"] = 20
    c.add("discounts", amount=100)
    c.add("discounts", percent=10)
    c.grant("promo", "promotional", 300)
    c.grant("paid", "purchased", 250)
    yield MARCH
    assert c.invoices(TOTALS) == [(1000, 500, 100, 600, 250, 350), (1000, 200, 160, 960, 0, 960)]


@scenario
def test_discounts_hold_within_their_dates_and_never_go_below_zero(c):
    c.plan("fee: 100")
    c.subscribe().add("discounts", amount=150, start_date="2025-02-01", end_date="2025-03-01")
    c.add("discounts", percent=25, start_date="2025-03-31")
    yield APRIL
    assert c.invoices("discount total") == [(0, 100), (100, 0), (25, 75)]


@scenario
def test_tax_is_not_summed_from_rounded_lines(c):
    c.meter("a", "aggregation: sum")
    c.meter("b", "aggregation: sum")
    c.plan("fee: 0.05, charges: {@a: {price: 0.05}, @b: {price: 0.05}}")
    c.subscribe().row["tax_rate"] = 10
    c.use("2025-01-10", 1, "a")
    c.use("2025-01-10", 1, "b")
    yield FEBRUARY
    assert c.invoices("subtotal tax") == [("0.15", "0.02")]


@scenario
def test_taxes_go_by_country_region_and_date_and_add_up_by_name(c):
    rates = [
        {"name": "GST", "rate": 5, "end_date": "2025-02-15"},
        {"name": "GST", "rate": 6, "start_date": "2025-02-15"},
        {"name": "PST", "rate": 7, "region": "BC"},
        {"name": "GST", "rate": 13, "region": "ON"},
    ]
    for rate in rates:
        c.book.add("tax_rates", country="CA", **rate)
    c.plan("fee: 100")
    c.subscribe().row.update(country="ca", region="bc")
    ontario, alberta = (c.other(region, country="CA", region=region).subscribe() for region in ("ON", "AB"))
    yield MARCH
    assert c.of_invoices("fct_invoice_taxes", "tax_name amount") == [("GST", 5), ("PST", 7), ("GST", 6), ("PST", 7)]
    assert (ontario.invoices("tax"), alberta.invoices("tax")) == ([13, 13], [5, 6])


@scenario
def test_a_fixed_discount_is_spread_over_tax_categories(c):
    c.book.add("tax_rates", country="DE", name="VAT", rate=19)
    c.book.add("tax_rates", country="DE", name="VAT", rate=7, category="books")
    c.plan("fee: 200, charges: {units: {price: 1, tax_category: books}}")
    c.subscribe().row["country"] = "DE"
    c.use("2025-01-10", 100)
    c.add("discounts", amount=30)
    yield FEBRUARY
    assert c.of_invoices("fct_invoice_taxes", "rate taxable amount") == [(7, 90, "6.3"), (19, 180, "34.2")]


@scenario
def test_exempt_and_reverse_charge_customers_pay_no_tax_and_are_told_why(c):
    c.book.add("tax_rates", country="FR", name="VAT", rate=20)
    c.plan("fee: 100")
    c.subscribe().row.update(country="FR", tax_status="reverse_charge", tax_id="FR1")
    exempt = c.other("exempt", country="FR", tax_status="exempt", tax_note="Certificate 7").subscribe()
    yield FEBRUARY
    [(amount, note)] = c.of_invoices("fct_invoice_taxes", "amount tax_note")
    assert amount == 0 and note.startswith("Reverse charge")
    assert exempt.of_invoices("fct_invoice_taxes", "amount tax_note") == [(0, "Certificate 7")]


@scenario
def test_grants_are_drawn_by_priority_then_expiry_then_age_then_id(c):
    c.plan("fee: 31")
    customers = [c.other(f"{n}").subscribe(f"2024-{13 - n:02}-01", end_date="2025-01-01") for n in range(1, 5)]
    for customer in customers:
        customer.grant("b", "purchased", 31, "2024-02-01")
        customer.grant("a", "purchased", 31, "2024-02-01")
        customer.grant("older", "purchased", 31, "2024-01-01")
        customer.grant("expiring", "purchased", 31, "2024-03-01", expires_on="2026-01-01")
        customer.grant("urgent", "purchased", 31, "2024-04-01", priority=1)
    yield FEBRUARY
    for months, customer in enumerate(customers, 1):
        assert drawn(customer, "urgent", "expiring", "older", "a", "b") == [31] * months + [0] * (5 - months)


@scenario
def test_a_grant_for_part_of_a_period_pays_at_most_what_accrued_on_its_days(c):
    c.plan("fee: 31, charges: {units: {included: 100, price: 1}}")
    c.subscribe().use("2025-01-05", 120)
    c.use("2025-01-25", 500)
    c.grant("first", "promotional", 25, expires_on="2025-01-11")
    c.grant("second", "promotional", 1000, expires_on="2025-01-11")
    yield FEBRUARY
    assert c.invoices("subtotal discount") == [(551, 30)]
    assert drawn(c, "first", "second") == [25, 5]
    assert movements(c, "second")[-1] == ("2025-01-11", "expiry", -995, 0)


@scenario
def test_a_prepaid_balance_falls_daily_and_stops_at_zero(c):
    c.plan("charges: {units: {price: 1}}")
    c.subscribe().grant("wallet", "purchased", 100)
    for day, quantity in [("01-10", 30), ("02-02", 50), ("02-03", 45)]:
        c.use(f"2025-{day}", quantity)
    expected = [
        ("2025-01-01", "purchase", 100, 100), ("2025-01-10", "usage", -30, 70),
        ("2025-02-02", "usage", -50, 20), ("2025-02-03", "usage", -20, 0),
    ]  # fmt: skip
    yield FEBRUARY
    assert movements(c, "wallet") == expected
    assert c.rows("fct_credit_ledger", "is_provisional") == [False, False, True, True]
    yield MARCH
    assert movements(c, "wallet") == expected
    assert c.invoices("prepaid amount_due") == [(30, 0), (70, 25)]


@scenario
def test_a_large_balance_lasts_from_month_to_month(c):
    c.plan("fee: 10")
    c.subscribe().grant("wallet", "purchased", 1000)
    yield APRIL
    assert c.invoices("prepaid") == [10, 10, 10]


@scenario
def test_a_grant_that_is_cut_or_removed_after_use_never_goes_negative(c):
    c.plan("charges: {units: {price: 1}}")
    cut, removed = c.subscribe().grant("cut", "purchased", 40, priority=1), c.grant("removed", "purchased", 100)
    c.use("2025-01-10", 60)
    c.use("2025-02-10", 5)
    yield FEBRUARY
    cut["amount"] = 10
    c.book.tables["credits"].remove(removed)
    yield MARCH
    assert c.invoices("prepaid") == [60, 0]
    assert [row[1:] for row in movements(c, "cut")] == [("purchase", 40, 40), ("usage", -40, 0)]
    assert [row[1:3] for row in movements(c, "removed")] == [("purchase", 100), ("adjustment", -80), ("usage", -20)]


@scenario
def test_amounts_in_different_currencies_are_never_added(c):
    c.plan("fee: 100")
    c.plan("fee: 100", "euro", "EUR")
    c.subscribe().subscribe(plan="euro")
    c.grant("wallet", "purchased", 500, currency="EUR")
    c.add("discounts", amount=10, currency="USD")
    yield FEBRUARY
    assert sorted(c.invoices("currency discount prepaid")) == [("EUR", 0, 100), ("USD", 10, 0)]


@scenario
def test_no_day_is_paid_for_twice(c):
    c.plan("fee: 310")
    kinds = c.other("kinds").subscribe()
    c.subscribe().grant("long", "purchased", 999, expires_on="2025-01-21")
    c.grant("short", "purchased", 999, "2025-01-11", expires_on="2025-01-21")
    for kind in ("promotional", "purchased"):
        kinds.grant(kind, kind, 999, expires_on="2025-01-11")
    yield FEBRUARY
    assert (c.invoices("discount prepaid"), kinds.invoices("discount prepaid")) == ([(0, 200)], [(100, 0)])
