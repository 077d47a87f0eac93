"""Rules 10 and 11, and every kind of price."""

from tests.rules.timeline import APRIL, FEBRUARY, MARCH, scenario


def priced(c, charge, amounts, currency="USD"):
    """One customer for each quantity; `amounts` is what each should be billed."""
    c.plan(f"charges: {{units: {{{charge}}}}}", currency=currency)
    customers = {quantity: c.other(f"q{n}").subscribe() for n, quantity in enumerate(amounts)}
    for quantity, customer in customers.items():
        if quantity:
            customer.use("2025-01-10", quantity)
    yield FEBRUARY
    assert {quantity: next(iter(customer.invoices()), 0) for quantity, customer in customers.items()} == amounts


@scenario
def test_the_reference_invoice(c):
    c.meter("storage", "aggregation: time_weighted, hold: 31d")
    c.meter("transfer", "aggregation: sum")
    c.plan("""fee: 499, seats: {included: 1, price: 99}, charges: {
        units: {per: 1000, round_up: true, tiers: [{up_to: 10000000, price: 0}, {price: 0.003}]},
        @storage: {included: 50, price: 0.25}, @transfer: {price: 0.10}}""")
    c.subscribe(seats=3).row["tax_rate"] = 10
    c.use("2025-01-03", 15_000_000)
    c.use("2025-01-01T00:00:00Z", 75, "storage")
    c.use("2025-01-09", 120, "transfer")
    yield FEBRUARY
    assert c.lines("line_type quantity included_quantity billed_quantity amount") == [
        ("fee", 1, None, 1, 499), ("seats", 3, 1, 2, 198), ("usage", 75, 50, 25, "6.25"),
        ("usage", 120, 0, 120, 12), ("usage", 15_000_000, 10_000_000, 5_000_000, 15),
    ]  # fmt: skip
    assert c.invoices("subtotal tax total") == [("730.25", "73.03", "803.28")]


@scenario
def test_graduated_tiers_include_their_top_and_leave_no_gap(c):
    tiers = "tiers: [{up_to: 5, price: 2}, {up_to: 10, price: 1, flat_fee: 100}, {price: 0.5}]"
    yield from priced(c, tiers, {1: 2, 5: 10, "5.000001": 110, "5.5": "110.5", 10: 115, 11: "115.5"})


@scenario
def test_the_first_flat_fee_is_due_without_usage(c):
    yield from priced(c, "tiers: [{up_to: 5, flat_fee: 7}, {price: 1}]", {0: 7, 5: 7, 6: 8})


@scenario
def test_volume_prices_everything_at_the_tier_reached(c):
    tiers = "mode: volume, tiers: [{up_to: 100, price: 3, flat_fee: 4}, {price: 1, flat_fee: 9}]"
    yield from priced(c, tiers, {0: 4, 100: 304, "100.5": "109.5"})


@scenario
def test_blocks_round_up_within_each_tier(c):
    tiers = "per: 10, round_up: true, tiers: [{up_to: 15, price: 1}, {price: 100}]"
    yield from priced(c, tiers, {"0.000001": 1, 10: 1, 15: 2, 16: 102, 25: 102, 26: 202})


@scenario
def test_a_line_is_rounded_once_and_not_tier_by_tier(c):
    yield from priced(c, "per: 3, tiers: [{up_to: 1, price: 0.01}, {price: 0.005}]", {1: 0, 2: "0.01"})


@scenario
def test_huge_quantities_and_tiny_prices_keep_every_digit(c):
    yield from priced(c, "price: 0.000000000007", {"123456789012345678.123456": "864197.52"})


@scenario
def test_yen_have_no_decimals(c):
    yield from priced(c, "price: 0.5", {3: 2, 200: 100}, "JPY")


@scenario
def test_dinars_have_three_decimals(c):
    yield from priced(c, "price: 0.0005", {5: "0.003"}, "KWD")


@scenario
def test_a_charge_stays_within_its_minimum_and_maximum(c):
    yield from priced(c, "price: 1, minimum: 20, maximum: 50", {0: 20, 21: 21, 51: 50})


@scenario
def test_percentages_can_be_graduated(c):
    yield from priced(c, "tiers: [{up_to: 1000, percent: 2.9}, {percent: 1.5}]", {"999.99": 29, 3000: 59})


@scenario
def test_minimums_are_prorated_and_tiers_are_not(c):
    c.meter("other", "aggregation: sum")
    c.plan("charges: {units: {price: 1, minimum: 62}, @other: {included: 100, price: 1}}")
    c.subscribe("2025-01-22").use("2025-01-25", 101, "other")
    yield FEBRUARY
    assert c.lines("meter amount") == [("other", 1), ("units", 20)]


@scenario
def test_included_usage_does_not_count_against_a_commitment(c):
    c.plan("fee: 100, commitment: 500, charges: {units: {included: 1000, price: 1}}")
    c.subscribe().use("2025-01-10", 1050)
    over = c.other("over").subscribe()
    over.use("2025-01-10", 1401)
    yield FEBRUARY
    assert c.lines("line_type amount") == [("fee", 100), ("usage", 50), ("true_up", 350)]
    assert over.lines("line_type amount") == [("fee", 100), ("usage", 401)]


@scenario
def test_the_first_matching_variant_applies_and_the_rest_pool_in_the_default(c):
    c.meter("hours", "aggregation: sum")
    c.plan("""charges: {@hours: {included: 5, price: 1, variants: [
        {where: {type: gpu, region: [eu, uk]}, price: 100}, {where: {type: gpu}, price: 10}]}}""")
    c.subscribe()
    for quantity, where in [(1, {"type": "gpu", "region": "uk"}), (2, {"type": "gpu"}), (3, {"type": "cpu"}), (4, {})]:
        c.use("2025-01-10", quantity, "hours", **where)
    yield FEBRUARY
    assert c.lines("description amount") == [("hours: gpu, eu or uk", 100), ("hours: gpu", 20), ("hours: other", 2)]


@scenario
def test_a_minimum_spans_all_variants_of_its_charge(c):
    c.meter("hours", "aggregation: sum")
    c.plan("charges: {@hours: {price: 1, minimum: 50, variants: [{where: {type: gpu}, price: 10}]}}")
    c.subscribe().use("2025-01-10", 2, "hours", type="gpu")
    c.use("2025-01-10", 3, "hours")
    yield FEBRUARY
    assert c.lines("line_type amount") == [("usage", 20), ("usage", 3), ("true_up", 27)]


@scenario
def test_a_weighted_meter_is_converted_after_it_is_summed(c):
    parts = "[{feature: @cpu, weight: 1}, {feature: @job, value: gpu, weight: 12.5}]"
    c.define("meters", "credits", f"{{aggregation: sum, divide_by: 3600, parts: {parts}}}")
    c.plan("charges: {@credits: {price: 100}}")
    c.subscribe()
    for day in range(1, 4):
        c.use(f"2025-01-0{day}", 1200, "cpu")
    c.use("2025-01-10", 1, "job", gpu=144)
    yield FEBRUARY
    assert c.lines("quantity amount") == [("1.5", 150)]


@scenario
def test_each_event_can_be_held_within_bounds(c):
    c.meter("paid", "aggregation: sum, event_minimum: 10, event_maximum: 1000")
    c.plan("charges: {@paid: {percent: 10}}")
    c.subscribe()
    for amount in (1, 500, 9000):
        c.use("2025-01-10", amount, "paid")
    yield FEBRUARY
    assert c.invoices() == [151]


@scenario
def test_add_ons_recur_by_the_day_or_are_billed_once(c):
    c.define("add_ons", "support", "{currency: USD, price: 31, recurring: true}")
    c.define("add_ons", "setup", "{currency: USD, price: 500}")
    c.plan("fee: 0")
    c.subscribe().attach("add_ons", add_on=c.prefix + "support", start_date="2025-01-22", quantity=2)
    c.attach("add_ons", add_on=c.prefix + "setup", start_date="2025-01-03", price=400)
    yield FEBRUARY
    c.attach("add_ons", add_on=c.prefix + "setup", start_date="2025-01-20")
    yield APRIL
    assert c.invoices() == [420, 562, 62]


@scenario
def test_a_contract_overrides_only_what_it_states(c):
    c.plan("fee: 100, seats: {included: 1, price: 10}, charges: {units: {included: 10, price: 2}}")
    listed = c.other("listed").subscribe(seats=3)
    c.subscribe(seats=3).contract("seats: {included: 2}, charges: {units: {price: 1}}")
    for customer in (c, listed):
        customer.use("2025-01-10", 15)
    yield FEBRUARY
    assert (c.lines(), listed.lines()) == ([100, 10, 5], [100, 20, 10])


@scenario
def test_price_versions_start_with_a_period_and_can_leave_customers_behind(c):
    c.plan("fee: 10, versions: [{from: 2025-01-15, fee: 20}, {from: 2025-03-01, fee: 30, applies_to: new}]")
    c.subscribe()
    pinned, new = c.other("pinned").subscribe(price_date="2025-01-01"), c.other("new").subscribe("2025-03-01")
    yield APRIL
    assert (c.invoices(), pinned.invoices(), new.invoices()) == ([10, 20, 20], [10, 10, 10], [30])
    assert c.rows("dim_subscription_versions", "valid_from") == ["2025-01-01", "2025-02-01"]


@scenario
def test_a_period_of_zero_lines_closes_without_an_invoice_and_can_still_be_adjusted(c):
    c.plan("charges: {units: {included: 10, price: 1}}")
    c.subscribe().use("2025-01-10", 10)
    yield FEBRUARY
    assert c.invoices() == []
    assert c.rows("fct_draft_invoices", "period_start") == ["2025-02-01"]
    c.use("2025-01-11", 3)
    yield MARCH
    assert c.lines("line_type period_start amount") == [("adjustment", "2025-01-01", 3)]


@scenario
def test_a_later_version_does_not_bring_in_the_price_that_a_customer_was_spared(c):
    c.plan("fee: 10, versions: [{from: 2025-01-15, fee: 20, applies_to: new}, {from: 2025-03-01, seats: {price: 1}}]")
    c.subscribe()
    new = c.other("new").subscribe("2025-02-01")
    yield APRIL
    assert (c.invoices(), new.invoices()) == ([10, 10, 11], [20, 21])
