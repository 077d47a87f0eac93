"""Which usage Stripe still lacks: our figure for each finished day, less what has been queued."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from sqlalchemy import Engine, select

from exporters.stripe.client import CHANNEL
from meterhouse.catalog.stored import content_id
from meterhouse.ledger import tables
from meterhouse.ledger.database import Row
from meterhouse.ledger.outbox import DROPPED, Message
from meterhouse.warehouse.engines import Warehouse
from meterhouse.workspace import Workspace

# Stripe takes 35 days. The hour is for the time between deciding and sending.
OLDEST = timedelta(days=35, hours=-1)
_COMPARED = timedelta(days=130)
_DIGITS = 15
_PERIODS = """
    select periods.* from intermediate.int_periods as periods
    join intermediate.int_period_collectors using (period_id)
    where collection = 'stripe_meters' and period_end >= %s order by customer_id, period_start
"""

Key = tuple[str, str, date]


@dataclass(frozen=True)
class Difference:
    customer_id: str
    meter: str
    day: date
    quantity: Decimal
    stamped_at: datetime
    """Local noon, which is inside Stripe's period too, whatever daylight saving does."""
    sequence: int
    """How many messages this day has had."""
    period: Row | None


def metered_periods(warehouse: Warehouse, as_of: datetime) -> list[Row]:
    return list(warehouse.rows(_PERIODS, [(as_of - _COMPARED).date()]))


def differences(workspace: Workspace, warehouse: Warehouse, ledger: Engine, as_of: datetime) -> Iterator[Difference]:
    """`as_of` is the earlier of now and the marts' own. Later days are left alone, even if they have been sent."""
    first_day, periods = (as_of - _COMPARED).date(), defaultdict(list)
    for row in metered_periods(warehouse, as_of):
        periods[row["customer_id"]].append(row)
    lacking: dict[Key, Decimal] = defaultdict(Decimal)
    for row in warehouse.rows("select * from intermediate.int_stripe_usage where usage_date >= %s", [first_day]):
        lacking[row["customer_id"], row["meter"], row["usage_date"]] += row["quantity"]
    column, counts = tables.outbox.c, Counter[Key]()
    queued = select(
        column.customer_id,
        column.subject,
        column.day,
        column.quantity,
        column.message_id.in_(DROPPED).label("is_dropped"),
    )
    with ledger.connect() as connection:
        for sent in connection.execute(queued.where(column.kind == "usage", column.day >= first_day)):
            counts[sent.customer_id, sent.subject, sent.day] += 1
            lacking[sent.customer_id, sent.subject, sent.day] -= 0 if sent.is_dropped else sent.quantity

    zones = {customer.customer_id: customer.timezone for customer in workspace.accounts.customers}
    for (customer, meter, day), quantity in sorted(lacking.items()):
        period = next((row for row in periods[customer] if row["period_start"] <= day < row["period_end"]), None)
        zone = ZoneInfo(period["timezone"] if period else zones.get(customer, "UTC"))
        if quantity and day < as_of.astimezone(zone).date():
            noon = datetime.combine(day, time(12), zone).astimezone(UTC)
            yield Difference(customer, meter, day, quantity, noon, counts[customer, meter, day], period)


def usage_messages(difference: Difference, remote_customer: str, event_name: Callable[[str], str]) -> Iterator[Message]:
    customer, meter, day = difference.customer_id, difference.meter, difference.day
    payload = {
        "customer": remote_customer,
        "event_name": event_name(meter),
        "timestamp": int(difference.stamped_at.timestamp()),
    }
    for sequence, value in enumerate(_pieces(difference.quantity), difference.sequence):
        identifier = "mh-" + content_id(repr((remote_customer, customer, meter, str(day), sequence, f"{value:f}")))
        yield Message(identifier, CHANNEL, "usage", customer, meter, payload, day, value)


def _pieces(quantity: Decimal) -> Iterator[Decimal]:
    """Values that add up to the quantity, each within the digits that Stripe takes."""
    sign, digits, exponent = quantity.normalize().as_tuple()
    assert isinstance(exponent, int)
    for start in range(0, len(digits), _DIGITS):
        piece = digits[start : start + _DIGITS]
        if any(piece):
            yield Decimal((sign, piece, exponent + len(digits) - start - len(piece))).normalize()
