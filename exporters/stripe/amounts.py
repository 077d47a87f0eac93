"""Amounts in Stripe's units, which are not always the currency's."""

from decimal import Decimal

from meterhouse.errors import MeterhouseError

# ISK and UGX have no decimals either, but Stripe counts them in hundredths.
_WHOLE = frozenset("BIF CLP DJF GNF JPY KMF KRW MGA PYG RWF VND VUV XAF XOF XPF".split())  # noqa: SIM905
_THOUSANDTHS = frozenset({"BHD", "JOD", "KWD", "OMR", "TND"})


def exponent(currency: str) -> int:
    return 0 if currency.upper() in _WHOLE else 3 if currency.upper() in _THOUSANDTHS else 2


def to_minor(amount: Decimal, currency: str) -> int:
    minor = amount.scaleb(exponent(currency))
    if minor != int(minor):
        raise MeterhouseError(f"Stripe has no unit small enough for {amount.normalize():f} {currency}")
    return int(minor)


def from_minor(minor: int, currency: str) -> Decimal:
    if not isinstance(minor, int):
        raise TypeError(f"{minor!r} is no amount")
    return Decimal(minor).scaleb(-exponent(currency))
