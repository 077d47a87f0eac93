"""Revenue, MRR, the journal and the other marts that finance reads."""

from collections import Counter

from tests.book import plain
from tests.rules.timeline import APRIL, FEBRUARY, MARCH, scenario


def revenue(c, digits=7, **where):
    """By month, or with more digits by day."""
    found = Counter()
    for row in c.marts["fct_revenue_daily"]:
        if row["customer_id"] == c.id and all(plain(row[key]) == value for key, value in where.items()):
            found[str(row["revenue_date"])[5:digits]] += row["amount"]
    return {day: plain(amount) for day, amount in sorted(found.items()) if amount}


def balances(c):
    found = Counter()
    for account, debit, credit in (
        (r["account"], r["debit"], r["credit"]) for r in c.marts["fct_journal_entries"] if r["customer_id"] == c.id
    ):
        found[account] += debit - credit
    return {account: plain(amount) for account, amount in found.items() if amount}


@scenario
def test_fees_are_earned_over_their_days_and_usage_as_it_is_consumed_net_of_discounts_and_tax(c):
    c.plan("fee: 310, charges: {units: {included: 10, price: 1}}")
    c.subscribe(end_date="2025-02-01").add("discounts", percent=10, amount=36)
    c.row["tax_rate"] = 20
    c.use("2025-01-05", 25), c.use("2025-01-20", 75)
    yield FEBRUARY
    assert revenue(c, 10, line_type="usage") == {"01-05": "18.23", "01-20": "54.67"}
    assert len(revenue(c, 10, line_type="fee")) == 31 and revenue(c) == {"01": 324}
    assert balances(c) == {
        "receivable": "388.8",
        "tax_payable": "-64.8",
        "subscription_revenue": "-251.1",
        "usage_revenue": "-72.9",
    }


@scenario
def test_late_usage_moves_no_closed_day_and_posts_in_the_open_month(c):
    c.plan("charges: {units: {price: 1}}")
    c.subscribe(billing_day=15, start="2024-12-15", end_date="2025-01-15")
    c.use("2024-12-20", 10), c.use("2025-01-10", 30)
    yield FEBRUARY
    c.use("2024-12-21", 60)
    yield MARCH
    assert revenue(c) == {"12": 10, "01": 30, "03": 60}


@scenario
def test_an_annual_fee_is_deferred_and_the_open_month_is_unbilled(c):
    c.plan("annual_fee: 1200, charges: {units: {price: 1}}")
    c.subscribe().grant("paid", "purchased", 1300, expires_on="2025-03-01")
    c.use("2025-02-02", 7)
    yield FEBRUARY
    assert revenue(c, line_type="annual_fee")["01"] == "101.92" and revenue(c, is_recognised=True)["02"] == "23.44"
    assert sum(row["amount"] for row in c.marts["fct_revenue_daily"] if row["customer_id"] == c.id) == 1207
    columns = "month billed recognised closing_deferred closing_unbilled credit_used closing_credit_liability"
    assert sorted(c.rows("fct_revenue_rollforward_monthly", columns)) == [
        ("2025-01-01", 0, "101.92", 0, "101.92", 0, 1300),
        ("2025-02-01", 1200, "23.44", "1081.64", 7, 1200, 100),
    ]
    yield APRIL
    assert c.rows(
        "fct_revenue_rollforward_monthly", "credit_used credit_expired closing_credit_liability", month="2025-03-01"
    ) == [(7, 93, 0)]
    assert c.rows("fct_mrr_monthly", "mrr arr", month="2025-03-01") == [(100, 1200)]


@scenario
def test_mrr_moves_with_what_recurs_at_each_months_end_at_the_prices_that_were_billed(c):
    c.plan("fee: 100, seats: {included: 1, price: 10}, charges: {units: {price: 1}}")
    c.define("add_ons", "extra", "{currency: USD, price: 5, recurring: true}")
    c.define("add_ons", "once", "{currency: USD, price: 900}")
    c.subscribe("2024-11-20", seats=3, end_date="2025-02-01")
    c.attach("add_ons", add_on=f"{c.prefix}extra", start_date="2024-12-31", end_date="2025-01-10")
    c.attach("add_ons", add_on=f"{c.prefix}once", start_date="2025-01-31")
    c.subscribe("2025-03-31")
    c.use("2025-01-10", 40)
    yield FEBRUARY
    c.plan("fee: 200, seats: {included: 1, price: 10}, charges: {units: {price: 1}}")
    yield APRIL
    assert sorted(c.rows("fct_mrr_monthly", "month mrr movement usage_revenue")) == [
        ("2024-11-01", 120, "new", 0),
        ("2024-12-01", 125, "expansion", 0),
        ("2025-01-01", 120, "contraction", 40),
        ("2025-02-01", 0, "churn", 0),
        ("2025-03-01", 200, "reactivation", 0),
        ("2025-04-01", 200, "none", 0),
    ]


@scenario
def test_retention_and_cohorts_follow_the_customers_of_a_year_ago(c):
    """No other scenario starts this early."""
    c.plan("fee: 100")
    c.plan("fee: 250", "big")
    c.subscribe("2022-01-01", end_date="2023-02-01").change("2022-02-01", "plan", "big")
    c.other("leaves").subscribe("2022-01-01", end_date="2022-02-01")
    yield FEBRUARY
    months = {
        str(row["month"]): {name: plain(value) for name, value in row.items()}
        for row in c.marts["fct_retention_monthly"]
    }
    shown = "opening_mrr expansion_mrr churn_mrr mrr net_retention_percent gross_retention_percent"
    assert [months["2022-02-01"][name] for name in shown.split()] == [200, 150, -100, 250, 125, 50]
    assert [months["2023-01-01"][f"yearly_{kind}_retention_percent"] for kind in ("net", "gross")] == [125, 50]
    [cohort] = [
        row
        for row in c.marts["fct_cohorts_monthly"]
        if (str(row["cohort_month"]), row["months_since"]) == ("2022-01-01", 1)
    ]
    assert (cohort["customers_percent"], cohort["mrr_percent"]) == (50, 125)


@scenario
def test_trials_are_counted_by_how_they_ended(c):
    c.plan("fee: 10, trial: {days: 10, then: cancel}")
    c.subscribe().change("2025-01-05", "convert")
    c.other("gone").subscribe(), c.other("new").subscribe("2025-01-31")
    yield FEBRUARY
    [row] = [row for row in c.marts["fct_trial_conversion_monthly"] if row["plan"] == f"{c.prefix}plan"]
    assert [row[name] for name in ("trials", "running", "converted", "canceled", "conversion_percent")] == [
        3,
        1,
        1,
        1,
        50,
    ]


@scenario
def test_receivables_age_and_tax_is_summed_by_jurisdiction(c):
    c.plan("fee: 100")
    c.subscribe(end_date="2025-03-01").row.update(country="IS", tax_rate=24, due_days=0)
    yield APRIL
    assert c.rows("fct_receivables_ageing", "days_overdue age_band balance") == [(59, "31-60", 124), (31, "31-60", 124)]
    taxes = sorted(
        (str(r["month"]), r["taxable"], r["tax"]) for r in c.marts["fct_tax_monthly"] if r["country"] == "IS"
    )
    assert taxes == [("2025-02-01", 100, 24), ("2025-03-01", 100, 24)]


@scenario
def test_usage_that_reached_no_price_is_valued_at_the_lowest_list_price(c):
    c.meter("calls", "aggregation: sum")
    c.plan("charges: {@calls: {included: 5, price: 3, per: 10}}")
    c.plan("charges: {@calls: {price: 1}}", "dear")
    c.subscribe("2025-01-20")
    c.use("2025-01-10", 50, "calls"), c.use("2025-01-11", 9, "calls", env="sandbox"), c.use("2025-01-12", 4, "other")
    yield FEBRUARY
    assert c.rows("fct_revenue_leakage", "reason quantity list_value") == [
        ("no_meter", 4, None),
        ("no_subscription", 50, 15),
    ]


@scenario
def test_the_projection_rates_the_rest_of_the_month_through_the_tiers_and_flags_a_sharp_change(c):
    c.meter("peak", "aggregation: max")
    c.plan("fee: 100, charges: {units: {included: 100, price: 2}, @peak: {price: 1}}")
    steady = c.other("steady").subscribe()
    c.subscribe().row["tax_rate"] = 10
    c.use("2025-02-02", 40), c.use("2025-02-03", 5, "peak")
    yield FEBRUARY
    columns = "subtotal_so_far projected_subtotal projected_total change_percent needs_review"
    assert c.rows("fct_projected_invoices", columns) == [(105, 465, "511.5", 365, True)]
    assert steady.rows("fct_projected_invoices", columns) == [(100, 100, 100, 0, False)]
    assert c.rows("fct_charge_tiers", "tier_number quantity", meter="units", period_start="2025-02-01") == [(1, 40)]


@scenario
def test_the_projection_uses_up_what_is_left_of_a_fixed_discount_and_a_promotion(c):
    c.plan("charges: {units: {price: 1}}")
    c.subscribe("2025-02-01").add("discounts", percent=10, amount=50)
    c.grant("welcome", "promotional", 100)
    c.row["tax_rate"] = 20
    c.use("2025-02-02", 40)
    yield FEBRUARY
    assert c.rows("fct_projected_invoices", "projected_subtotal projected_total") == [(280, "122.4")]


@scenario
def test_mrr_follows_the_customers_own_day_and_ends_with_an_annual_term_that_gives_nothing_back(c):
    c.plan("fee: 100")
    c.plan("annual_fee: 1200", "yearly")
    c.subscribe("2025-01-05", billing_day=5).row["timezone"] = "America/Los_Angeles"
    gifted = c.other("gifted").subscribe(plan="yearly")
    gifted.grant("all", "promotional", 1200)
    yield FEBRUARY
    assert sorted(c.rows("fct_mrr_monthly", "month mrr")) == [("2025-01-01", 100), ("2025-02-01", 100)]
    gifted.subscription["end_date"] = "2025-03-01"
    yield MARCH
    assert sorted(gifted.rows("fct_mrr_monthly", "month mrr"))[1:] == [("2025-02-01", 100), ("2025-03-01", 0)]
