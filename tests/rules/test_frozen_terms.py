"""Rule 15: an issued invoice never changes, and late usage is rated under its period's terms."""

from tests.rules.timeline import APRIL, FEBRUARY, MARCH, scenario

ADJUSTMENT = {"line_type": "adjustment"}


def changed_terms(c):
    return c.rows("fct_closed_term_changes", "term", period_start="2025-01-01")


@scenario
def test_late_usage_is_billed_once_with_its_old_price_discount_and_tax(c):
    c.plan("fee: 100, charges: {units: {tiers: [{up_to: 100, price: 1}, {price: 0.5}]}}")
    c.subscribe().row["tax_rate"] = 10
    discount = c.add("discounts", percent=50)
    c.use("2025-01-10", 60)
    yield FEBRUARY
    assert changed_terms(c) == []
    c.plan("fee: 100, charges: {units: {price: 9}}")
    c.row["tax_rate"], discount["percent"] = 20, 0
    c.use("2025-01-20", 80)
    yield MARCH
    assert changed_terms(c) == ["discounts", "prices or meters", "tax"]
    yield APRIL
    assert c.lines("period_start quantity amount", **ADJUSTMENT) == [("2025-01-01", 80, 60)]
    assert c.invoices("subtotal discount tax") == [(160, 80, 8), (160, 30, 23), (100, 0, 20)]


@scenario
def test_a_volume_cliff_gives_a_credit_note(c):
    c.plan("charges: {units: {mode: volume, tiers: [{up_to: 100, price: 2}, {price: 1}]}}")
    c.subscribe().use("2025-01-10", 100)
    yield FEBRUARY
    c.use("2025-01-11", 1)
    yield APRIL
    assert c.invoices("document_type total") == [("invoice", 200), ("credit_note", -99)]


@scenario
def test_late_usage_after_the_last_period_gets_its_own_invoice(c):
    c.plan("fee: 5, charges: {units: {price: 1}}")
    c.subscribe(end_date="2025-02-01").add("discounts", amount=2)
    yield FEBRUARY
    c.use("2025-01-11", 7)
    yield APRIL
    assert c.invoices("period_start issue_date total") == [("2025-01-01", FEBRUARY, 3), ("2025-01-01", MARCH, 7)]


@scenario
def test_late_usage_first_uses_up_a_true_up(c):
    c.plan("commitment: 100, charges: {units: {price: 1}}")
    c.subscribe(end_date="2025-02-01").use("2025-01-10", 60)
    yield FEBRUARY
    c.use("2025-01-11", 50)
    yield MARCH
    assert c.lines(**ADJUSTMENT) == [50, -40]
    assert c.invoices() == [100, 10]


@scenario
def test_usage_that_lands_too_long_after_the_close_is_an_exception(c):
    c.plan("charges: {units: {price: 1}}")
    c.subscribe().use("2025-01-10", 1)
    yield MARCH
    c.use("2025-01-11", 20)
    c.use("2025-02-11", 300)
    yield APRIL
    assert c.lines("period_start amount") == [("2025-01-01", 1), ("2025-02-01", 300)]
    assert c.rows("fct_usage_exceptions", "reason quantity") == [("too_late", 20)]


@scenario
def test_a_changed_meter_rates_late_usage_as_it_was_defined(c):
    c.meter("x", "aggregation: sum")
    c.plan("charges: {@x: {price: 1}}")
    c.subscribe().use("2025-01-10", 50, "x")
    yield FEBRUARY
    c.meter("x", "aggregation: count")
    c.use("2025-01-11", 7, "x")
    c.use("2025-02-11", 900, "x")
    yield MARCH
    assert c.lines("line_type amount") == [("usage", 50), ("adjustment", 7), ("usage", 1)]


@scenario
def test_a_new_time_zone_neither_skips_nor_repeats_an_hour(c):
    c.plan("charges: {units: {price: 1}}")
    west = c.other("west")
    for customer in (c, west):
        customer.subscribe().use("2025-01-31T20:00:00Z", 1)
        customer.use("2025-02-01T02:00:00Z", 20)
    yield FEBRUARY
    c.row["timezone"], west.row["timezone"] = "Asia/Kolkata", "America/Denver"
    yield MARCH
    assert c.invoices() == west.invoices() == [1, 20]
    assert changed_terms(c) == ["time zone"]


@scenario
def test_a_new_billing_day_starts_where_the_last_period_ended(c):
    c.plan("fee: 31")
    c.subscribe()
    yield FEBRUARY
    c.subscription["billing_day"] = 15
    yield APRIL
    assert c.invoices("period_start total") == [("2025-01-01", 31), ("2025-02-01", 14), ("2025-02-15", 31)]


@scenario
def test_a_tenant_moved_in_the_past_is_not_billed_twice(c):
    c.plan("charges: {units: {price: 1}}")
    mapping = c.subscribe().add("tenants", tenant_id=c.prefix + "t")
    c.use("2025-01-10", 5, tenant=c.prefix + "t")
    c.use("2025-02-10", 60, tenant=c.prefix + "t")
    yield FEBRUARY
    buyer = c.other("buyer").subscribe()
    mapping["customer_id"] = buyer.id
    yield MARCH
    assert (c.invoices(), buyer.invoices()) == ([5], [60])
    assert changed_terms(c) == ["tenants"]


@scenario
def test_a_backdated_change_touches_open_periods_only(c):
    c.plan("fee: 31")
    c.plan("fee: 310", "large")
    c.subscribe("2025-01-11")
    yield FEBRUARY
    c.subscription["start_date"] = "2024-11-01"
    c.change("2025-01-15", "plan", "large")
    yield MARCH
    assert c.invoices("period_start total") == [("2025-01-11", 21), ("2025-02-01", 310)]
    assert c.rows("fct_closed_term_changes", "term") == ["fees", "subscription"]


@scenario
def test_a_subscription_renamed_or_replaced_in_the_past_is_not_billed_again(c):
    c.plan("fee: 31, charges: {units: {price: 1}}")
    replaced = c.other("replaced")
    for customer in (c, replaced):
        customer.subscribe().use("2025-01-20", 4)
    yield FEBRUARY
    c.subscription["subscription_id"] += "-renamed"
    replaced.subscription["end_date"] = "2025-01-15"
    replaced.subscribe("2025-01-15")
    yield MARCH
    assert c.invoices() == replaced.invoices() == [35, 31]


@scenario
def test_a_customer_who_was_removed_is_still_billed_for_late_usage(c):
    c.plan("fee: 5, charges: {units: {price: 1}}")
    c.subscribe()
    yield FEBRUARY
    c.book.tables["customers"].remove(c.row)
    c.book.tables["subscriptions"].remove(c.subscription)
    del c.book.catalog["plans"][c.prefix + "plan"]
    c.use("2025-01-20", 4)
    yield MARCH
    assert c.invoices() == [5, 4]


@scenario
def test_a_new_trial_policy_neither_cancels_paying_customers_nor_bills_lapsed_ones(c):
    c.plan("fee: 31")
    c.plan("fee: 31, trial: {then: cancel}", "tried")
    c.subscribe()
    lapsed = c.other("lapsed").subscribe(plan="tried")
    yield FEBRUARY
    c.plan("fee: 31, trial: {then: cancel}")
    c.plan("fee: 31, trial: {then: convert}", "tried")
    yield MARCH
    assert (c.invoices(), lapsed.invoices()) == ([31, 31], [])


@scenario
def test_ending_one_subscription_in_the_past_leaves_the_one_beside_it_whole(c):
    c.plan("fee: 31")
    first = c.subscribe().subscription
    c.subscribe("2025-01-15", billing_day=15)
    yield FEBRUARY
    first["end_date"] = "2025-01-10"
    yield MARCH
    assert c.invoices("period_start total") == [("2025-01-01", 31), ("2025-01-15", 31)]


@scenario
def test_a_steady_level_is_the_same_after_a_change_of_time_zone(c):
    c.meter("gb", "aggregation: time_weighted, hold: 99d")
    c.plan("charges: {@gb: {price: 1}}")
    c.subscribe().use("2025-01-01T00:00:00Z", 1000, "gb")
    yield FEBRUARY
    c.row["timezone"] = "America/Los_Angeles"
    yield MARCH
    assert c.invoices() == [1000, 1000]


@scenario
def test_a_new_meter_is_computed_over_the_history_without_billing_it(c):
    c.plan("fee: 1")
    c.subscribe().use("2025-01-10", 50, "x")
    c.use("2025-02-10", 7, "x")
    yield FEBRUARY
    c.meter("x", "aggregation: sum")
    c.plan("fee: 1, charges: {@x: {price: 1}}")
    yield MARCH
    assert c.rows("fct_usage_daily", "usage_date quantity") == [("2025-01-10", 50), ("2025-02-10", 7)]
    assert c.invoices() == [1, 8]


@scenario
def test_usage_is_not_too_late_for_one_subscription_because_it_is_for_another(c):
    c.meter("other", "aggregation: sum")
    c.plan("charges: {units: {price: 1}}")
    c.plan("charges: {@other: {price: 1}}", "second")
    c.subscribe()
    yield FEBRUARY
    c.subscribe(plan="second")
    yield MARCH
    c.use("2025-01-20", 40, "other")
    yield APRIL
    assert c.lines("line_type amount") == [("adjustment", 40)]
