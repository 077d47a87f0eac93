"""Reads Stripe's own figures for the periods that it meters, for the reconciliation."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import partial

import stripe
from sqlalchemy import select

from exporters.stripe.amounts import from_minor
from exporters.stripe.client import CHANNEL, Object, described, listed
from exporters.stripe.meter_events import summary
from exporters.stripe.provider import StripeProvider
from meterhouse.clock import naive
from meterhouse.ledger import tables
from meterhouse.ledger.database import Act, Row, new_entry, writing
from meterhouse.ledger.outbox import delivered

_WATCHED = timedelta(days=60)
# Stripe's period may end an hour from ours, by daylight saving.
_SLACK = timedelta(hours=2)
_SURELY_INVOICED = timedelta(days=4)


def _seconds(instant: datetime) -> int:
    return int(instant.replace(tzinfo=UTC).timestamp())


def own_invoices(provider: StripeProvider, period: Row) -> list[Object]:
    """What Stripe has raised and finalized for the customer's subscriptions since before the period began."""
    created = {"gte": _seconds(period["starts_at"] - _SLACK)}
    found = listed(provider.client.v1.invoices, customer=provider.customers[period["customer_id"]], created=created)
    return [one for one in found if (one.get("parent") or {}).get("subscription_details") and one["status"] != "draft"]


def is_invoiced(period: Row, invoices: Sequence[Object]) -> bool:
    return any(invoice["period_end"] >= _seconds(period["ends_at"] - _SLACK) for invoice in invoices)


def observe(provider: StripeProvider, periods: Sequence[Row], act: Act) -> list[str]:
    """Asks only about what has not been seen to agree. Returns warnings."""
    now, column = naive(provider.clock()), tables.provider_totals.c
    periods = [row for row in periods if row["ends_at"] > now - _WATCHED and row["customer_id"] in provider.customers]
    if not periods:
        return []
    first_day = min(row["period_start"] for row in periods)
    with provider.ledger.connect() as connection:
        found = connection.execute(
            select(tables.provider_totals).where(column.period_start >= first_day).order_by(column.entry_id)
        )
        seen = {(row.customer_id, row.kind, row.subject, row.period_start): row._asdict() for row in found}
    sent = defaultdict(list)
    for message, _ in delivered(provider.ledger, CHANNEL, "usage", first_day=first_day):
        sent[message.customer_id].append(message)

    def look(period: Row) -> tuple[list[Row], str | None]:
        rows: list[Row] = []
        customer, start = period["customer_id"], period["period_start"]
        own = {"provider": CHANNEL, "customer_id": customer, "period_start": start, "observed_at": now}
        totals: dict[str, Decimal] = defaultdict(Decimal)
        for message in sent.get(customer, ()):
            if start <= message.day < period["period_end"]:
                totals[message.subject] += message.quantity or 0
        asks = [
            ("usage", meter, partial(_usage, provider, period, meter))
            for meter, total in totals.items()
            if seen.get((customer, "usage", meter, start), {}).get("total") != total
        ]
        last = seen.get((customer, "period", period["currency"], start))
        if period["ends_at"] < now and (not last or last["observed_at"] < now - timedelta(days=1)):
            asks.append(("period", period["currency"], partial(_billed, provider, period, now)))
        try:
            for kind, subject, ask in asks:
                rows += [own | {"kind": kind, "subject": subject, "total": total} for total in ask()]
        except stripe.StripeError as error:
            return rows, f"some of Stripe's figures could not be read: {described(error)}"
        return rows, None

    with ThreadPoolExecutor(provider.concurrency) as pool:
        results = list(pool.map(look, periods))
    if rows := [row for found_rows, _ in results for row in found_rows]:
        with writing(provider.ledger) as connection:
            new_entry(connection, act, "observe", f"{CHANNEL}: {len(rows):,} totals").append(
                tables.provider_totals, rows
            )
    return sorted({warning for _, warning in results if warning})


def _usage(provider: StripeProvider, period: Row, meter: str) -> Iterator[Decimal]:
    if found := provider.meters.find(provider.settings.event_name(meter)):
        customer, bounds = provider.customers[period["customer_id"]], (period["starts_at"], period["ends_at"])
        yield round(summary(provider.client, found, customer, *map(_seconds, bounds)), 6)


def _billed(provider: StripeProvider, period: Row, now: datetime) -> Iterator[Decimal]:
    """Stripe bills a period's fees before it and its usage after it, so the lines come from several invoices."""
    invoices = own_invoices(provider, period)
    if is_invoiced(period, invoices) or period["ends_at"] < now - _SURELY_INVOICED:
        counted = [one for one in invoices if one["status"] != "void" and one["currency"].upper() == period["currency"]]
        lines = [line for one in counted for line in listed(provider.client.v1.invoices.line_items, one["id"])]
        within = range(2 * _seconds(period["starts_at"]), 2 * _seconds(period["ends_at"]))
        amounts = (line["amount"] for line in lines if line["period"]["start"] + line["period"]["end"] in within)
        yield from_minor(sum(amounts), period["currency"])
