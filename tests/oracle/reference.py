"""The billing rules over again, a day and an event at a time, in fractions. It shares no code with the product."""

import calendar
import math
from datetime import UTC, datetime, time, timedelta
from fractions import Fraction
from itertools import groupby
from zoneinfo import ZoneInfo

DIGITS = {"USD": 2, "JPY": 0, "KWD": 3}
ORDER = ("priority", "expires_on", "valid_from")
DAY = timedelta(days=1)


def rounded(value, digits):
    return Fraction(math.floor(abs(value) * 10**digits + Fraction(1, 2)) * (1 if value >= 0 else -1), 10**digits)


def days(start, end):
    return [start + n * DAY for n in range((end - start).days)]


def cycle_of(day, billing_day):
    def is_start(d):
        return d.day == min(billing_day, calendar.monthrange(d.year, d.month)[1])

    start, end = day, day + DAY
    while not is_start(start):
        start -= DAY
    while not is_start(end):
        end += DAY
    return start, end


def plan_on(day, account):
    plan, pending = account["plans"][0], None
    for when, index in account["plan_changes"]:
        if when > day:
            break
        if pending and pending[0] <= when:
            plan = pending[1]
        wanted, pending = account["plans"][index], None
        if wanted["fee"] >= plan["fee"] or (account["trial_days"] and when <= account["paid_from"]):
            plan = wanted
        elif when < account["paid_from"]:
            pending = (account["paid_from"], wanted)
        else:
            pending = (cycle_of(when, account["billing_day"])[1], wanted)
    return pending[1] if pending and pending[0] <= day else plan


def measure(meter, events, start, end, cycle_length):
    if meter == "time_weighted":
        area = 0
        for index, (at, quantity, resource) in enumerate(events):
            later = [other for other, _, name in events[index + 1 :] if name == resource]
            held = min(at + DAY, end, *later[:1]) - max(at, start)
            area += quantity * max(held // timedelta(seconds=1), 0)
        return rounded(Fraction(area) / (cycle_length // timedelta(seconds=1)), 6)
    inside = [(quantity, resource) for at, quantity, resource in events if start <= at < end]
    quantities = [quantity for quantity, _ in inside]
    return {
        "count": len(inside),
        "sum": sum(quantities),
        "max": max(quantities, default=0),
        "latest": quantities[-1] if inside else 0,
        "unique": len({resource for _, resource in inside}),
    }[meter]


def price(charge, quantity):
    total, floor = Fraction(0), 0
    for number, tier in enumerate(charge["tiers"]):
        top = tier.get("up_to", math.inf)
        is_reached = number == 0 or quantity > floor
        if is_reached and (charge["mode"] == "graduated" or quantity <= top):
            blocks = Fraction(quantity if charge["mode"] == "volume" else min(quantity, top) - floor) / charge["per"]
            total += (math.ceil(blocks) if charge["round_up"] else blocks) * tier["price"] + tier["flat_fee"]
        floor = top
    return total


def invoices(account, as_of):
    """(period start, subtotal, discount, tax, total, prepaid) of each invoice due by `as_of`."""
    zone, digits = ZoneInfo(account["timezone"]), DIGITS[account["currency"]]
    balances = [grant["amount"] for grant in account["grants"]]

    def midnight(day):
        return datetime.combine(day, time(), zone).astimezone(UTC)

    def seats_on(day):
        return [account["seats"], *(count for when, count in account["seat_changes"] if when <= day)][-1]

    def rated(plans, start, through, cycle):
        """Each charge's amount for the usage before `through`."""
        charges = {meter: charge for plan in plans for meter, charge in plan["charges"].items()}
        length, share = midnight(cycle[1]) - midnight(cycle[0]), Fraction((through - start).days, len(days(*cycle)))
        for meter, charge in charges.items():
            amount = price(charge, measure(meter, account["events"], midnight(start), midnight(through), length))
            yield rounded(min(max(amount, charge.get("minimum", 0) * share), charge.get("maximum", math.inf)), digits)

    def draw(kind, payable, start, end, accrued, paid=()):
        """(first day, end, amount) of each draw. `paid` is what earlier credits covered of the accrued amounts."""
        grants = sorted(enumerate(account["grants"]), key=lambda g: [g[1][key] for key in ORDER])
        windows = [
            (i, g["kind"], max(start, g["valid_from"]), min(end, g["expires_on"])) for i, g in grants if g["amount"]
        ]
        windows = [window for window in windows if window[2] < window[3]]
        drawn = []

        def within(draws, first, last):
            return sum(amount for f, t, amount in draws if first <= f and t <= last)

        def room(first, last):
            unpaid, whole = (accrued(t) - accrued(f) - within(paid, f, t) for f, t in [(first, last), (start, end)])
            share = 1 if (first, last) == (start, end) else max(unpaid, 0) / whole if whole > 0 else 0
            return rounded(payable * share, digits) - within(drawn, first, last)

        for index, its_kind, first, last in windows:
            if its_kind == kind and payable > 0:
                firsts = {start, *(w[2] for w in windows if w[2] <= first)}
                lasts = {end, *(w[3] for w in windows if w[3] >= last)}
                amount = min(balances[index], *(room(f, t) for f in firsts for t in lasts))
                balances[index] -= amount
                drawn.append((first, last, amount))
        return drawn

    def bill(period, cycle):
        start, end, length = period[0], period[-1] + DAY, len(days(*cycle))
        plans = [plan_on(day, account) for day in period]
        fees = []
        for plan, same in groupby(period, lambda day: plan_on(day, account)):
            stretch = list(same)
            fees.append((stretch, rounded(plan["fee"] * len(stretch) / length, digits)))
            for seats, run in groupby(stretch, seats_on):
                held, billed = list(run), max(seats - plan["seats"]["included"], 0)
                fees.append((held, rounded(plan["seats"]["price"] * billed * len(held) / length, digits)))
        committed = rounded(sum(plan.get("commitment", 0) for plan in plans) / Fraction(length), digits)
        committed = max(committed - sum(amount for _, amount in fees), 0)

        def accrued(through):
            if through == start:
                return 0
            usage = max(
                sum(rated(plans, start, through, cycle)),
                rounded(committed * Fraction((through - start).days, len(period)), digits),
            )
            return usage + sum(rounded(a * sum(d < through for d in held) / len(held), digits) for held, a in fees)

        subtotal = accrued(end)
        discounts = [d for d in account["discounts"] if d["start_date"] < end and d["end_date"] > start]
        discount = rounded(subtotal * min(sum(d["percent"] for d in discounts), 100) / Fraction(100), digits)
        discount += min(sum(d["amount"] for d in discounts), subtotal - discount)
        net = subtotal - discount
        promoted = draw("promotional", net, start, end, accrued)
        discount += sum(amount for _, _, amount in promoted)
        paid = [(f, t, rounded(a * subtotal / net, digits)) for f, t, a in promoted if (f, t) != (start, end)]
        tax = rounded((subtotal - discount) * account["tax_rate"] / 100, digits)
        total = subtotal - discount + tax
        return (
            start,
            subtotal,
            discount,
            tax,
            total,
            sum(a for _, _, a in draw("purchased", total, start, end, accrued, paid)),
        )

    paid = days(account["paid_from"], account["end_date"] or as_of.date() + 40 * DAY)
    for cycle, period in groupby(paid, lambda day: cycle_of(day, account["billing_day"])):
        period = list(period)
        if midnight(period[-1] + DAY) + 3 * DAY <= as_of and (invoice := bill(period, cycle))[1]:
            yield invoice
