"""The journal as CSV for an ERP."""

from calendar import monthrange
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from importlib.resources import files
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

from babel.numbers import get_currency_precision

from exporters.invoices.digits import exact, fixed
from exporters.tables.delimited import write_lines
from meterhouse.atomic import replacing
from meterhouse.errors import MeterhouseError
from meterhouse.paths import Paths
from meterhouse.warehouse.querying import reading_marts

_HEADER = ("date", "entry_id", "account_code", "account", "customer_id", "currency", "debit", "credit")
_NAMES = itemgetter("entry_date", "entry_id", "account_code", "account", "customer_id", "currency")


@dataclass(frozen=True)
class Journal:
    rows: int
    running_month: date | None
    """Set if the export reaches into the month that has not ended."""


def export_journal(paths: Paths, url: str | None, month: date | None, target: Path) -> Journal:
    """`month` is its first day. A refusal leaves the last export as it was."""
    first, last = (month, month.replace(day=monthrange(month.year, month.month)[1])) if month else (date.min, date.max)
    query = files(__package__).joinpath("journal.sql").read_text(encoding="utf-8")
    with reading_marts(paths, url) as read, replacing(target) as draft:
        running = [row["month"] for row in read("select month from marts.dim_dates where is_as_of_date")]
        rows = write_lines(_HEADER, _balanced(read(query, first, last)), draft)
    return Journal(rows, next((start for start in running if rows and first <= start <= last), None))


def _balanced(rows: Iterator[dict[str, Any]]) -> Iterator[tuple[object, ...]]:
    for (day, entry_id, currency), group in groupby(rows, itemgetter("entry_date", "entry_id", "currency")):
        legs, entry = list(group), f"the entry {entry_id} of {day}"
        debits, credits = ([_amount(leg[side], currency, entry) for leg in legs] for side in ("debit", "credit"))
        if sum(debits) != sum(credits):
            sides = f"its debits are {sum(debits)} {currency} and its credits {sum(credits)}"
            raise MeterhouseError(f"{entry} does not balance: {sides}; nothing was written")
        for leg, debit, credit in zip(legs, debits, credits, strict=True):
            yield *_NAMES(leg), debit, credit


def _amount(value: Decimal, currency: str, entry: str) -> Decimal:
    """Never rounded, since the ERP would then disagree with the marts."""
    amount = fixed(value, get_currency_precision(currency))
    if amount != value:
        raise MeterhouseError(f"{entry} holds {exact(value)}, with more decimals than {currency}; nothing was written")
    return amount
