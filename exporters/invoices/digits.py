"""Decimals in plain notation with every digit kept, whatever the caller's decimal context."""

from decimal import ROUND_HALF_UP, Context, Decimal

# The default context keeps 28 digits and would round a larger figure without a word.
WIDE = Context(prec=120, rounding=ROUND_HALF_UP)


def fixed(value: Decimal, decimals: int) -> Decimal:
    """With exactly this many decimals, and no sign on a zero."""
    padded = value.quantize(Decimal(f"1e-{decimals}"), context=WIDE)
    return padded if padded else padded.copy_abs()


def decimals_in(value: Decimal) -> int:
    """How many decimals are needed to lose nothing."""
    return len(f"{value:f}".partition(".")[2].rstrip("0"))


def exact(value: Decimal, at_least: int = 0) -> Decimal:
    """Without the trailing zeros that a database column adds."""
    return fixed(value, max(at_least, decimals_in(value)))
