"""How a locale writes amounts, quantities and dates."""

import re
from copy import copy
from datetime import date, timedelta
from decimal import Decimal, localcontext

from babel import Locale
from babel.core import get_global, parse_locale
from babel.dates import format_date
from babel.numbers import NumberPattern, get_currency_symbol, get_minus_sign_symbol

from exporters.invoices.digits import WIDE, decimals_in, fixed

# CLDR's paperSize table, which Babel does not carry.
_LETTER_TERRITORIES = frozenset({"BZ", "CA", "CL", "CO", "CR", "GT", "MX", "NI", "PA", "PH", "PR", "SV", "US", "VE"})


class Notation:
    """A currency sign or a date with one of the `unprintable` characters is written the ISO way instead."""

    def __init__(self, locale: str, currency: str, digits: int, unprintable: frozenset[str] = frozenset()) -> None:
        self._locale = Locale.parse(locale)
        self._digits = digits
        self._unprintable = unprintable
        sign = get_currency_symbol(currency, self._locale)
        self._sign = sign if unprintable.isdisjoint(sign) else currency

    @property
    def language(self) -> str:
        return self._locale.language

    @property
    def paper(self) -> str:
        """Typst's name for the paper of the locale's territory."""
        likely = get_global("likely_subtags").get(self.language, self.language)
        territory = self._locale.territory or parse_locale(likely)[1]
        return "us-letter" if territory in _LETTER_TERRITORIES else "a4"

    def money(self, value: Decimal) -> str:
        return self._currency(value, self._digits)

    def price(self, value: Decimal) -> str:
        """With every decimal it has, and at least the currency's."""
        return self._currency(value, max(self._digits, decimals_in(value)))

    def quantity(self, value: Decimal) -> str:
        return self._isolated(self._number(self._locale.decimal_formats[None], value, decimals_in(value)))

    def percent(self, value: Decimal) -> str:
        """`value` is in percent already."""
        pattern = copy(self._locale.percent_formats[None])
        pattern.scale = 0
        return self._isolated(self._number(pattern, value, decimals_in(value)))

    def day(self, value: date) -> str:
        written = format_date(value, "medium", self._locale)
        return self._isolated(written) if self._unprintable.isdisjoint(written) else value.isoformat()

    def period(self, start: date, end: date) -> str:
        """From the first day to the last; `end` is exclusive."""
        last = end - timedelta(days=1)
        return self.day(start) if last <= start else f"{self.day(start)} \N{EN DASH} {self.day(last)}"

    def _currency(self, value: Decimal, decimals: int) -> str:
        written = self._number(self._locale.currency_formats["standard"], value, decimals)
        # CLDR keeps a sign's letters apart from the digits (CHF 5.00); Babel leaves that rule out.
        if self._sign[-1].isalpha():
            written = re.sub(r"¤(?=\d)", "¤\N{NO-BREAK SPACE}", written)
        if self._sign[0].isalpha():
            written = re.sub(r"(?<=\d)¤", "\N{NO-BREAK SPACE}¤", written)
        return self._isolated(written.replace("¤", self._sign))

    def _number(self, pattern: NumberPattern, value: Decimal, decimals: int) -> str:
        pattern = copy(pattern)
        pattern.frac_prec = (decimals, decimals)
        with localcontext(WIDE):
            written: str = pattern.apply(fixed(value, decimals), self._locale)
        # Babel leaves the pattern's hyphen, without the mark that keeps it before the digits in Hebrew or Arabic.
        return written.replace("-", get_minus_sign_symbol(self._locale))

    def _isolated(self, written: str) -> str:
        """The page runs left to right, which would shuffle the parts of an Arabic or Hebrew date or amount."""
        if self._locale.text_direction == "ltr":
            return written
        return f"\N{RIGHT-TO-LEFT ISOLATE}{written}\N{POP DIRECTIONAL ISOLATE}"
