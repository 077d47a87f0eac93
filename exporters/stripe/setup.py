"""What Stripe lacks for the accounts as they are: customers, meters, prices and subscriptions."""

import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from sqlalchemy import Engine, select

from exporters.stripe.client import CHANNEL
from exporters.stripe.mirror import Mirror, midnight, mirrors
from exporters.stripe.provider import remote_customers
from meterhouse.catalog.stored import content_id
from meterhouse.ledger import tables
from meterhouse.ledger.outbox import Message, delivered, queued
from meterhouse.warehouse.engines import Warehouse
from meterhouse.workspace import Workspace

_TERMS = ("items", "taxes", "coupons")
_ENDS = """
    select subscription_id, subscriptions.timezone, subscriptions.end_date, customers.collection, last.period_end
    from intermediate.int_subscriptions as subscriptions
    join raw.customers as customers using (customer_id)
    left join (
        select subscription_id, max(period_end) as period_end from intermediate.int_periods
        join intermediate.int_period_collectors using (period_id)
        where collection = 'stripe_meters' group by subscription_id
    ) as last using (subscription_id)
"""


@dataclass
class Setup:
    shared: list[Message] = field(default_factory=list)
    """Customers and the catalog, which must be there before a subscription is."""
    subscriptions: list[Message] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def plan_setup(
    workspace: Workspace, warehouse: Warehouse, ledger: Engine, accepted: Collection[str], again: Collection[str]
) -> Setup:
    """`accepted` are the customers whose differences a person has agreed to; `again` those to subscribe anew."""
    setup, known = Setup(), remote_customers(workspace, ledger)
    for row in workspace.accounts.customers:
        if row.customer_id not in known and (row.collection != "manual" or row.low_balance is not None):
            details = {"name": row.name}
            setup.shared.append(
                _message("customer", row.customer_id, details, row.customer_id, named_by=row.customer_id)
            )
    earlier, deleted = queued(ledger, CHANNEL, "subscription"), _deleted(ledger)
    made = {message.subject: remote_id for message, remote_id in delivered(ledger, CHANNEL, "subscription")}
    due_days = {row.customer_id: row.due_days for row in workspace.accounts.customers}
    for mirror in mirrors(workspace, warehouse):
        customer, subscription = mirror.customer_id, mirror.subscription_id
        names = sorted({price["event_name"] for price, _ in mirror.items if "event_name" in price})
        setup.shared += [_message("meter", name, {}) for name in names]
        if subscription in made and not (made[subscription] in deleted and customer in again):
            continue
        if mirror.differences:
            fix = "" if customer in accepted else f". To subscribe it all the same: --accept-differences {customer}"
            setup.notes.append(f"{customer}: Stripe would not bill {'; '.join(mirror.differences)}{fix}")
        if mirror.items and (not mirror.differences or customer in accepted):
            parts, terms = _parts(mirror)
            own = [message for message, state in earlier if message.subject == subscription and state]
            payload = terms | {
                "start": mirror.start,
                "due_days": due_days[customer] or workspace.settings.invoices.due_days,
            }
            setup.shared += parts
            message = _message("subscription", subscription, payload, customer, (subscription, len(own)))
            setup.subscriptions.append(replace(message, day=mirror.first_day))
    return setup


def subscription_upkeep(workspace: Workspace, warehouse: Warehouse, ledger: Engine) -> tuple[list[Message], list[str]]:
    """Ends Stripe's subscriptions with ours, and says where the two have grown apart."""
    made = {message.subject: (message, remote_id) for message, remote_id in delivered(ledger, CHANNEL, "subscription")}
    deleted, customers, subscribed = _deleted(ledger), remote_customers(workspace, ledger), _subscribed(ledger)
    warnings = []
    for mirror in mirrors(workspace, warehouse):
        customer, (message, remote_id) = mirror.customer_id, made.get(mirror.subscription_id, (None, None))
        if remote_id in deleted:
            warnings.append(
                f"{customer}: its subscription was deleted in Stripe; see `meterhouse stripe setup --again`"
            )
        elif message and any(
            json.loads(json.dumps(_parts(mirror)[1][term])) != message.payload[term] for term in _TERMS
        ):
            warnings.append(
                f"{customer}: its prices, seats, tax or discount changed; make sure that {remote_id} at Stripe has too"
            )
        elif not message and customers.get(customer) not in subscribed:
            warnings.append(
                f"{customer}: no subscription at Stripe is known to bill its usage; see `meterhouse stripe setup`"
            )
    return list(_ends(made, warehouse, ledger)), warnings


def _ends(made: Mapping[str, tuple[Message, str | None]], warehouse: Warehouse, ledger: Engine) -> Iterator[Message]:
    if not made:
        return
    ours, earlier = (
        {row["subscription_id"]: row for row in warehouse.rows(_ENDS)},
        queued(ledger, CHANNEL, "subscription_end"),
    )
    for subscription, (message, remote_id) in made.items():
        row = ours.get(subscription)
        end = row["end_date" if row["collection"] == "stripe_meters" else "period_end"] if row else None
        end = end or message.day or date.max  # one that has left the accounts ends at once
        ends_at = int(midnight(end, row["timezone"] if row else "UTC").timestamp()) if end < date.max else 0
        told = [sent.payload["ends_at"] for sent, _ in earlier if sent.payload["subscription"] == remote_id]
        if ends_at != (told[-1] if told else 0):
            payload = {"subscription": remote_id, "ends_at": ends_at}
            ending = _message("subscription_end", subscription, payload, message.customer_id, (remote_id, len(told)))
            yield replace(ending, day=end if ends_at else None)


def _parts(mirror: Mirror) -> tuple[list[Message], dict[str, Any]]:
    prices = [_message("price", price["name"], price) for price, _ in mirror.items]
    taxes = [_message("tax_rate", f"{tax['display_name']} {tax['percentage']}%", tax) for tax in mirror.taxes]
    coupons = (
        [_message("coupon", f"{mirror.percent_off}%", {"percent_off": mirror.percent_off})]
        if mirror.percent_off
        else []
    )
    items = [(price.message_id, quantity) for price, (_, quantity) in zip(prices, mirror.items, strict=True)]
    terms = {"items": items, "taxes": [tax.message_id for tax in taxes], "coupons": [one.message_id for one in coupons]}
    return [*prices, *taxes, *coupons], terms


def _message(
    kind: str, subject: str, payload: Mapping[str, Any], customer_id: str = "", named_by: Any = None
) -> Message:
    name = content_id(json.dumps(named_by or [subject, payload], sort_keys=True))
    return Message(f"{CHANNEL}/{kind}/{name}", CHANNEL, kind, customer_id, subject, payload)


def _subscription_states(ledger: Engine) -> list[Any]:
    column = tables.provider_states.c
    with ledger.connect() as connection:
        return list(connection.execute(select(tables.provider_states).where(column.kind == "subscription")))


def _deleted(ledger: Engine) -> set[str]:
    return {row.remote_id for row in _subscription_states(ledger) if row.status != "created"}


def _subscribed(ledger: Engine) -> set[str]:
    deleted = _deleted(ledger)
    return {row.remote_customer_id for row in _subscription_states(ledger) if row.remote_id not in deleted}
