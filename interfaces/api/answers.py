"""What the routes answer with. A field that a mart also has means what it does there."""

from datetime import date, datetime
from typing import Literal, Self

from meterhouse.serving.limits import Limits
from meterhouse.serving.shapes import Instant, Money, Number, Shape

Decision = Literal["allow", "grace", "throttle", "block", "billable_overage"]


class Tier(Shape):
    meter: str
    env: str
    dimensions: str | None
    mode: str
    tier_number: int
    above: Number
    up_to: Number | None
    price: Number
    per: Number
    round_up: bool
    flat_fee: Number
    minimum: Number | None
    maximum: Number | None


class Grant(Shape):
    kind: str
    name: str
    is_trial: bool
    feature_value: str | None
    quota: Number | None
    enforcement: str | None
    scope: str | None
    grace_percent: Number | None


class Plan(Shape):
    plan: str
    plan_name: str
    currency: str
    fee: Money | None
    annual_fee: Money | None
    seat_price: Money | None
    included_seats: int | None
    commitment: Money | None
    trial_days: int | None
    retired_on: date | None
    prices: list[Tier]
    entitlements: list[Grant]


class Subscription(Shape):
    subscription_id: str
    customer_id: str
    version: str
    """Send it with a change."""
    status: Literal["pending", "scheduled", "trialing", "active", "past_due", "canceled"]
    """It is `pending` from its start until a run has seen it."""
    plan: str
    seats: int | None
    start_date: date
    trial_end: date | None
    end_date: date | None
    is_canceling: bool
    next_period_start: date | None
    pending_plan: str | None
    pending_plan_date: date | None
    is_provisional: bool
    """It has changes that the marts do not hold yet."""


class Usage(Shape):
    subscription_id: str
    meter: str
    scope_id: str | None = None
    period_start: date | None
    period_end: date | None
    used: Number
    quota: Number | None
    remaining: Number | None


class DailyUsage(Shape):
    meter: str
    env: str
    usage_date: date
    quantity: Number


class PeriodUsage(Shape):
    subscription_id: str
    meter: str
    env: str
    period_start: date
    period_end: date
    quantity: Number


class Cost(Shape):
    month: date
    cluster: str
    tenant_id: str
    currency: str
    compute_cost: Number
    storage_cost: Number
    network_cost: Number
    load_balancer_cost: Number
    overhead_cost: Number
    total_cost: Number
    is_estimate: bool


class Line(Shape):
    line_number: int
    line_type: str
    description: str
    meter: str | None
    period_start: date
    period_end: date
    quantity: Number | None
    currency: str
    amount: Money


class Tax(Shape):
    tax_name: str
    rate: Number
    currency: str
    taxable: Money
    amount: Money


class Totals(Shape):
    subscription_id: str
    period_start: date
    period_end: date
    currency: str
    subtotal: Money
    discount: Money
    tax: Money
    total: Money
    prepaid: Money
    amount_due: Money


class Invoice(Totals):
    invoice_number: str
    document_type: str
    status: str
    issue_date: date
    due_date: date
    balance: Money
    corrects: str | None


class WholeInvoice(Invoice):
    lines: list[Line]
    taxes: list[Tax]


class Upcoming(Totals):
    projected_total: Money | None
    """At the period's end, if usage goes on as it has."""
    lines: list[Line]


class Payment(Shape):
    payment_id: str
    provider: str
    kind: str
    occurred_at: Instant
    invoice_number: str | None
    currency: str | None
    amount: Money | None


class Balance(Shape):
    currency: str
    kind: str
    balance: Money
    """After what the open periods have used so far."""


class CreditEntry(Shape):
    credit_id: str
    kind: str
    entry_date: date
    entry_type: str
    currency: str
    amount: Money
    balance: Money
    invoice_number: str | None
    is_provisional: bool


class Link(Shape):
    url: str


class PayLink(Shape):
    url: str | None
    """Null if the invoice is paid by hand."""
    instructions: str | None


class Accepted(Shape):
    accepted: int


class Allowance(Shape):
    scope: str
    scope_id: str | None
    used: Number | None
    quota: Number | None
    remaining: Number | None
    """Before the quantity that was asked about."""
    overage_price: Number | None
    overage_per: Number | None
    currency: str | None
    resets_at: Instant | None
    decision: Decision


class Check(Allowance):
    as_of: Instant | None
    allowed: bool
    reason: str | None
    """Why it is not simply allowed: `quota`, or the account's status."""


class Entitlement(Allowance):
    subscription_id: str
    kind: str
    name: str
    feature_value: str | None
    enforcement: str
    grace_percent: Number | None


class Entitlements(Shape):
    customer_id: str
    status: str
    access_level: str
    plans: list[str]
    is_enforced: bool
    entitlements: list[Entitlement]


class EntitlementsAnswer(Shape):
    as_of: Instant | None
    data: Entitlements

    @classmethod
    def of(cls, customer_id: str, limits: Limits, as_of: datetime | None, is_enforced: bool) -> Self:
        rows = [
            {name: getattr(row, name) for name in Entitlement.model_fields}
            | {"decision": row.decision(limits.access_level) if is_enforced else "allow"}
            for row in sorted(limits.entitlements, key=lambda r: (r.subscription_id, r.kind, r.name, r.scope_id or ""))
        ]
        account = {"customer_id": customer_id, "status": limits.status, "access_level": limits.access_level}
        data = account | {"plans": limits.plans, "is_enforced": is_enforced, "entitlements": rows}
        return cls.model_validate({"as_of": as_of, "data": data})
