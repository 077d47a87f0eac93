from datetime import date
from decimal import Decimal, localcontext

import pytest

from exporters.invoices.notation import Notation

DOLLARS = Notation("en_US", "USD", 2)


@pytest.mark.parametrize(
    ("locale", "currency", "digits", "amount", "written"),
    [
        ("en_US", "USD", 2, "1234.5", "$1,234.50"),
        ("en_US", "USD", 2, "-5", "-$5.00"),
        ("en_US", "USD", 2, "-0.000", "$0.00"),
        ("en_US", "JPY", 0, "1234.0000", "¥1,234"),
        ("en_US", "KWD", 3, "1.5", "KWD\xa01.500"),
        ("en_US", "ISK", 2, "1.25", "ISK\xa01.25"),
        ("de_DE", "EUR", 2, "1234.5", "1.234,50\xa0€"),
        ("fr_FR", "EUR", 2, "1234.5", "1\u202f234,50\xa0€"),
        ("sv_SE", "SEK", 2, "-5", "\N{MINUS SIGN}5,00\xa0kr"),
        ("en_IN", "INR", 2, "12345678", "₹1,23,45,678.00"),
    ],
)
def test_money_has_the_documents_digits_in_the_locales_notation(
    locale: str, currency: str, digits: int, amount: str, written: str
) -> None:
    assert Notation(locale, currency, digits).money(Decimal(amount)) == written


def test_no_digit_is_lost_whatever_the_callers_decimal_context() -> None:
    with localcontext(prec=5):
        written = DOLLARS.money(Decimal("-123456789012345678901234567890.12"))
    assert written == "-$123,456,789,012,345,678,901,234,567,890.12"


@pytest.mark.parametrize(
    ("price", "written"), [("0.100000000000", "$0.10"), ("0.003000", "$0.003"), ("1E-12", "$0.000000000001")]
)
def test_a_price_keeps_all_its_decimals(price: str, written: str) -> None:
    assert DOLLARS.price(Decimal(price)) == written


def test_quantities_and_percentages_drop_only_trailing_zeros() -> None:
    assert DOLLARS.quantity(Decimal("15000000.000000")) == "15,000,000"
    assert DOLLARS.quantity(Decimal("0.000001")) == "0.000001"
    assert DOLLARS.percent(Decimal("8.875000")) == "8.875%"


def test_a_period_ends_on_its_last_day() -> None:
    assert DOLLARS.period(date(2024, 2, 1), date(2024, 3, 1)) == "Feb 1, 2024 – Feb 29, 2024"
    assert DOLLARS.period(date(2024, 2, 1), date(2024, 2, 2)) == "Feb 1, 2024"


@pytest.mark.parametrize(
    ("locale", "paper"),
    [("en_US", "us-letter"), ("fr_CA", "us-letter"), ("en", "us-letter"), ("en_GB", "a4"), ("de", "a4")],
)
def test_the_territory_picks_the_paper(locale: str, paper: str) -> None:
    assert Notation(locale, "USD", 2).paper == paper


def test_a_right_to_left_date_keeps_its_own_direction() -> None:
    written = Notation("he_IL", "ILS", 2).day(date(2025, 4, 1))
    assert (written[0], written[-1]) == ("\N{RIGHT-TO-LEFT ISOLATE}", "\N{POP DIRECTIONAL ISOLATE}")
