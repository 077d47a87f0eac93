"""Kubernetes quantities, such as 250m, 1536Mi or 1E3, as decimal text."""

from decimal import Decimal
from functools import lru_cache

# The limit that Kubernetes documents. Anyone who may create a pod can request 1e999999, and must not stop the poll.
_LARGEST = Decimal(2**63 - 1)


@lru_cache(maxsize=4096)
def amount(quantity: str | int | Decimal) -> str:
    """In cores, bytes or units. The client's parser has 28 digits, which hold that limit with nine decimals."""
    from kubernetes.utils.quantity import parse_quantity

    try:
        number: Decimal = parse_quantity(quantity)
    except (ValueError, ArithmeticError):
        number = Decimal("NaN")
    # It also accepts whatever Decimal does.
    if not number.is_finite() or number < 0:
        raise ValueError(f"'{quantity}' is not a quantity of zero or more")
    return f"{min(number, _LARGEST).normalize():f}"
