"""Hypothesis draws many accounts; one build bills them all, and each must match the reference."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction

from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st

from tests.oracle import reference

FIRST_DAY, AS_OF = date(2024, 1, 1), datetime(2024, 5, 5, tzinfo=UTC)
METERS = ("count", "sum", "max", "latest", "unique", "time_weighted")
ZONES = ("UTC", "Asia/Kathmandu", "America/New_York", "Australia/Lord_Howe", "America/Havana", "Pacific/Kiritimati")


def numbers(top, digits, bottom=0):
    exact = st.integers(bottom, top * 10**digits).map(lambda n: Fraction(n, 10**digits))
    return st.integers(bottom, top).map(Fraction) | exact


def day_after(start, at_least=0, at_most=110):
    return st.integers(at_least, at_most).map(lambda n: start + timedelta(days=n))


@st.composite
def charges(draw):
    tops = sorted(draw(st.sets(numbers(60, 2), max_size=3)))
    tier = st.fixed_dictionaries({"price": numbers(20, 12), "flat_fee": st.just(Fraction(0)) | numbers(9, 3)})
    bounds = sorted(draw(st.tuples(numbers(50, 3), numbers(900, 3))))
    return {
        "tiers": [*(draw(tier) | {"up_to": top} for top in tops), draw(tier)],
        "mode": draw(st.sampled_from(["graduated", "volume"])),
        "per": draw(st.sampled_from([1, 3, 7, Fraction(1, 4), 1024])),
        "round_up": draw(st.booleans()),
        **draw(st.fixed_dictionaries({}, optional={"minimum": st.just(bounds[0]), "maximum": st.just(bounds[1])})),
    }


def plans(name):
    terms = {
        "name": st.just(name),
        "fee": numbers(300, 3),
        "seats": st.fixed_dictionaries({"included": st.integers(0, 2), "price": numbers(40, 3)}),
        "charges": st.dictionaries(st.sampled_from(METERS), charges(), min_size=1, max_size=3),
    }
    return st.fixed_dictionaries(terms, optional={"commitment": numbers(900, 2)})


@st.composite
def accounts(draw):
    currency, start = draw(st.sampled_from(sorted(reference.DIGITS))), draw(day_after(FIRST_DAY, 0, 40))
    money, trial_days = numbers(400, reference.DIGITS[currency]), draw(st.sampled_from([0, 0, 5, 33]))

    def dated(values):
        return sorted(draw(st.lists(st.tuples(day_after(start), values), max_size=4)), key=lambda pair: pair[0])

    def spans(first, last, **columns):
        rows = draw(st.lists(st.fixed_dictionaries({first: day_after(start, -20, 70), **columns}), max_size=4))
        return [row | {last: draw(day_after(row[first], 1))} for row in rows]

    # Quarter hours, give or take a second, fall on and beside local midnights.
    instants = st.tuples(
        st.integers(0, 115), st.sampled_from([0, 16, 20, 40, 52, 54, 73]) | st.integers(0, 95), st.integers(-1, 0)
    )
    seconds = draw(st.sets(instants.map(lambda t: t[0] * 86400 + t[1] * 900 + t[2]), min_size=5, max_size=25))
    kinds = st.sampled_from(["promotional", "purchased"])
    return {
        "currency": currency,
        "timezone": draw(st.sampled_from(ZONES)),
        "tax_rate": draw(numbers(25, 3)),
        "start_date": start,
        "trial_days": trial_days,
        "paid_from": start + timedelta(days=trial_days),
        "end_date": draw(st.none() | day_after(start, 20)),
        "billing_day": draw(st.sampled_from([1, 1, 15, 29, 30, 31])),
        "seats": draw(st.integers(0, 5)),
        "plans": [draw(plans(name)) for name in "abc"],
        "plan_changes": dated(st.integers(0, 2)),
        "seat_changes": dated(st.integers(0, 5)),
        "discounts": spans("start_date", "end_date", percent=numbers(30, 2), amount=money.map(lambda m: m // 10)),
        "grants": spans("valid_from", "expires_on", kind=kinds, amount=money, priority=st.integers(1, 2)),
        "events": [
            (
                datetime(2024, 1, 1, tzinfo=UTC) + timedelta(seconds=s),
                draw(numbers(50, 6)),
                draw(st.sampled_from("xyz")),
            )
            for s in sorted(seconds)
        ],
    }


def drawn_accounts(count):
    found = []

    @seed(2025)
    @settings(
        max_examples=count, database=None, deadline=None, phases=[Phase.generate], suppress_health_check=HealthCheck
    )
    @given(accounts())
    def collect(account):
        found.append(account)

    collect()
    return found


def written(value):
    if isinstance(value, dict):
        return {key: written(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [written(inner) for inner in value]
    if isinstance(value, Fraction):
        return f"{Decimal(value.numerator) / value.denominator:f}"
    return "" if value is None else str(value)


def enter(book, name, account):
    def add(table, **row):
        book.add(table, **written(row))

    for plan in account["plans"]:
        book.catalog["plans"][name + plan["name"]] = written(plan | {"currency": account["currency"]})
    add("customers", customer_id=name, name=name, timezone=account["timezone"], tax_rate=account["tax_rate"])
    columns = {column: account[column] for column in ("start_date", "end_date", "billing_day", "seats")}
    add(
        "subscriptions",
        subscription_id=name,
        customer_id=name,
        plan=name + "a",
        trial_end=account["paid_from"],
        **columns,
    )
    for day, index in account["plan_changes"]:
        add("subscription_changes", subscription_id=name, date=day, change="plan", value=name + "abc"[index])
    for day, seats in account["seat_changes"]:
        add("subscription_changes", subscription_id=name, date=day, change="seats", value=seats)
    for discount in account["discounts"]:
        add("discounts", customer_id=name, **discount)
    for number, grant in enumerate(account["grants"]):
        add("credits", credit_id=f"{name}-{number}", customer_id=name, **grant)
    for at, quantity, resource in account["events"]:
        book.use(name, "x", at.isoformat(), written(quantity), resource_id=resource)


def test_random_books_are_billed_as_the_reference_bills_them(engine, new_book):
    book, drawn = new_book(engine), {f"r{n}": account for n, account in enumerate(drawn_accounts(100))}
    book.catalog["meters"] = {name: {"feature": "x", "aggregation": name} for name in METERS}
    book.catalog["meters"]["unique"]["key"] = "resource_id"
    for name, account in drawn.items():
        enter(book, name, account)
    book.launch("run", AS_OF.isoformat())

    billed = {name: [] for name in drawn}
    for row in sorted(book.table("fct_draft_invoices"), key=lambda row: row["period_start"]):
        amounts = [Fraction(row[column]) for column in ("subtotal", "discount", "tax", "total", "prepaid")]
        if row["is_due"] and row["subtotal"]:
            billed[row["customer_id"]].append((row["period_start"], *amounts))
    for name, account in drawn.items():
        assert billed[name] == list(reference.invoices(account, AS_OF)), account
    assert sum(map(len, billed.values())) > 160
    assert book.rows("select count(*) from marts.fct_credit_ledger where balance < 0") == [(0,)]
