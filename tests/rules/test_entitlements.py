from tests.rules.timeline import FEBRUARY, MARCH, scenario

MODES = ("allow", "grace", "throttle", "block", "billable_overage")


@scenario
def test_over_its_quota_a_meter_gets_its_enforcement(c):
    for mode in MODES:
        c.meter(mode, "aggregation: sum")
        c.use("2025-01-31", 500, mode), c.use("2025-02-02", 101, mode)
    for name, used in (("full", 100), ("past_grace", 111)):
        c.meter(name, "aggregation: sum")
        c.use("2025-02-02", used, name)
    quotas = ", ".join(f"@{mode}: {{limit: 100, enforcement: {mode}}}" for mode in MODES)
    grace = "@past_grace: {limit: 100, enforcement: grace, grace_percent: 10}"
    c.plan(f"quotas: {{{quotas}, @full: {{limit: 100, enforcement: block}}, {grace}}}")
    c.subscribe().row["timezone"] = "Asia/Tokyo"
    yield FEBRUARY
    assert dict(c.rows("fct_entitlements", "meter decision")) == {mode: mode for mode in MODES} | {
        "full": "allow",
        "past_grace": "block",
    }
    assert c.rows("fct_entitlements", "used percent_used remaining resets_on resets_at", name=f"{c.prefix}block") == [
        (101, 101, 0, "2025-03-01", "2025-02-28T15:00:00")
    ]


@scenario
def test_a_quota_is_pooled_or_scoped_and_sandbox_never_draws_on_prod(c):
    scopes = ("customer", "tenant", "workspace", "environment")
    for scope in scopes:
        c.meter(scope, "aggregation: sum")
        c.use("2025-02-01", 6, scope, workspace_id="w1"), c.use("2025-02-02", 50, scope, env="sandbox")
        c.use("2025-02-02", 7, scope, f"{c.prefix}east", workspace_id="w2")
    c.plan(
        "quotas: {"
        + ", ".join(f"@{scope}: {{limit: 10, enforcement: block, scope: {scope}}}" for scope in scopes)
        + "}"
    )
    c.subscribe().add("tenants", tenant_id=f"{c.prefix}east")
    yield FEBRUARY
    assert set(c.rows("fct_entitlements", "scope scope_id used decision")) == {
        ("customer", None, 13, "block"),
        ("tenant", c.id, 6, "allow"),
        ("tenant", "east", 7, "allow"),
        ("workspace", "w1", 6, "allow"),
        ("workspace", "w2", 7, "allow"),
        ("environment", "prod", 13, "block"),
        ("environment", "sandbox", 50, "block"),
    }


@scenario
def test_seats_features_and_add_ons_are_entitlements_and_an_upgrade_rescores_at_once(c):
    c.plan("fee: 1, quotas: {units: {limit: 10, enforcement: block}}")
    c.plan(
        "fee: 2, seats: {price: 1, limit: 2}, features: {sso: true, beta: false, api: false}, "
        "quotas: {units: {limit: 20, enforcement: block}}",
        "big",
    )
    c.define("add_ons", "pack", "{currency: USD, price: 1, recurring: true, quotas: {units: 5}, features: {api: true}}")
    c.subscribe(seats=3).change("2025-02-04", "plan", "big")
    c.attach("add_ons", add_on=f"{c.prefix}pack", start_date="2025-01-10", quantity=2)
    c.use("2025-02-01", 25)
    yield FEBRUARY
    assert set(c.rows("fct_entitlements", "kind name used quota decision")) == {
        ("meter", "units", 25, 30, "allow"),
        ("seats", "seats", 3, 2, "block"),
        ("add_on", "pack", 2, None, "allow"),
        ("feature", "sso", None, None, "allow"),
        ("feature", "api", None, None, "allow"),
        ("feature", "beta", None, None, "block"),
    }


@scenario
def test_a_trial_has_its_own_limit_over_all_its_days(c):
    c.plan(
        "fee: 1, quotas: {units: {limit: 100}}, trial: {days: 20, quotas: {units: {limit: 5, enforcement: throttle}}}"
    )
    c.subscribe("2025-01-25")
    c.use("2025-01-26", 4), c.use("2025-02-02", 4)
    yield FEBRUARY
    assert c.rows("fct_entitlements", "is_trial used quota resets_on decision") == [
        (True, 8, 5, "2025-02-14", "throttle")
    ]


@scenario
def test_dunning_overrides_a_quota(c):
    c.plan("fee: 1, quotas: {units: {limit: 100}}, dunning: {throttle_from: 1}")
    c.subscribe().row["due_days"] = 25
    suspended = c.other("suspended", due_days=1).subscribe()
    yield MARCH
    assert c.rows("fct_entitlements", "account_status decision") == [("past_due", "throttle")]
    assert suspended.rows("fct_entitlements", "account_status decision") == [("suspended", "block")]


@scenario
def test_each_threshold_is_recorded_once_and_kept(c):
    c.plan("quotas: {units: {limit: 100}}")
    c.subscribe()
    c.use("2025-02-01", 80), c.use("2025-02-03", 15), c.use("2025-03-02", 100)
    yield FEBRUARY
    february = [("2025-02-01", 80), ("2025-02-03", 90)]
    assert c.rows("fct_quota_crossings", "crossed_on threshold") == february
    yield MARCH
    assert c.rows("fct_quota_crossings", "crossed_on threshold") == february + [
        ("2025-03-02", n) for n in (80, 90, 100)
    ]


@scenario
def test_a_subscription_runs_to_the_customers_own_midnight(c):
    c.plan("quotas: {units: {limit: 5, enforcement: block}}")
    c.subscribe(end_date="2025-02-05").row["timezone"] = "America/Los_Angeles"
    yield FEBRUARY
    assert c.rows("fct_entitlements", "decision", kind="meter") == ["allow"]
