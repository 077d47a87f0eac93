"""How the report writes figures. These are the templates' filters."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal

from babel.dates import format_date
from babel.numbers import get_currency_precision
from markupsafe import Markup

from exporters.invoices.digits import exact, fixed

_MISSING = Markup('<span class="missing">missing</span>')
_NOT_APPLICABLE = "\N{EN DASH}"


def money(value: Decimal | None, currency: str) -> str:
    return _MISSING if value is None else _grouped(fixed(value, get_currency_precision(currency)))


def number(value: Decimal | int | None) -> str:
    return _NOT_APPLICABLE if value is None else _grouped(exact(Decimal(value)))


def percent(value: Decimal | None) -> str:
    return _NOT_APPLICABLE if value is None else f"{_grouped(fixed(value, 1))}%"


def share(part: Decimal | None, whole: Decimal | None) -> Decimal | None:
    """In percent."""
    return None if part is None or whole is None or whole <= 0 else part * 100 / whole


def counted(count: Decimal | int, noun: str) -> str:
    return f"{number(count)} {noun}{'' if count == 1 else 's'}"


def day(value: date | None, pattern: str = "d MMM y") -> str:
    return _NOT_APPLICABLE if value is None else format_date(value, pattern, "en")


def words(code: str | None) -> str:
    return code.replace("_", " ").capitalize().replace("stripe", "Stripe") if code else _NOT_APPLICABLE


def _grouped(value: Decimal) -> str:
    return f"{value:,f}".replace("-", "\N{MINUS SIGN}")


FILTERS: dict[str, Callable[..., object]] = {
    write.__name__: write for write in (money, number, percent, share, counted, day, words)
}
