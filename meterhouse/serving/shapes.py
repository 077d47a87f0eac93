"""How values are written in JSON that leaves: decimals as strings, money with its currency's decimals, times in UTC."""

from datetime import UTC, datetime
from decimal import Decimal
from typing import Annotated, Any

from babel.numbers import get_currency_precision
from pydantic import AfterValidator, BaseModel, ConfigDict, PlainSerializer, ValidationInfo, WithJsonSchema

from meterhouse.values import plain


def _with_minor_units(amount: Decimal, info: ValidationInfo) -> Decimal:
    """It pads, and never rounds. The shape's `currency` must come before its amounts."""
    whole, _, decimals = plain(amount).partition(".")
    digits = get_currency_precision(info.data.get("currency") or "USD")
    return Decimal(f"{whole}.{decimals.ljust(digits, '0')}")


_DECIMAL: Any = WithJsonSchema({"type": "string", "pattern": r"^-?\d+(\.\d+)?$"})
Number = Annotated[Decimal, PlainSerializer(plain), _DECIMAL]
Money = Annotated[Decimal, AfterValidator(_with_minor_units), PlainSerializer(lambda amount: f"{amount:f}"), _DECIMAL]
Instant = Annotated[datetime, AfterValidator(lambda at: at if at.tzinfo else at.replace(tzinfo=UTC))]


class Shape(BaseModel):
    """Takes the columns that it has from a row."""

    model_config = ConfigDict(use_attribute_docstrings=True, from_attributes=True)
