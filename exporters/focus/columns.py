"""The FOCUS columns that both datasets have."""

from datetime import UTC, date, datetime, time
from decimal import Decimal
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

import pyarrow as pa

from meterhouse.warehouse.arrow import PRICE, TEXT

Row = dict[str, Any]
"""By column. One that is left out is null."""

_INSTANT = pa.timestamp("ms", "UTC")
_COSTS = ("BilledCost", "ContractedCost", "EffectiveCost", "ListCost")
_PARTIES = ("InvoiceIssuerName", "ProviderName", "PublisherName")
_REQUIRED = {
    **dict.fromkeys(_COSTS, PRICE),
    **dict.fromkeys(("BillingPeriodStart", "BillingPeriodEnd", "ChargePeriodStart", "ChargePeriodEnd"), _INSTANT),
    **dict.fromkeys(("BillingAccountId", "BillingAccountName", "BillingCurrency", *_PARTIES), TEXT),
    **dict.fromkeys(("ChargeCategory", "ChargeDescription", "ChargeFrequency"), TEXT),
    **dict.fromkeys(("ServiceCategory", "ServiceName", "ServiceSubcategory"), TEXT),
}
_NULLABLE = {
    **dict.fromkeys(("ConsumedQuantity", "PricingQuantity"), PRICE),
    **dict.fromkeys(("ChargeClass", "ConsumedUnit", "InvoiceId", "PricingUnit"), TEXT),
    **dict.fromkeys(("ResourceId", "ResourceName", "ResourceType", "SubAccountId", "SubAccountName"), TEXT),
    # Always null, but focus-validator cannot check ConsumedQuantity without it.
    "CommitmentDiscountStatus": TEXT,
}


def schema(**custom: pa.DataType) -> pa.Schema:
    standard = [pa.field(name, kind, name in _NULLABLE) for name, kind in sorted((_REQUIRED | _NULLABLE).items())]
    return pa.schema([*standard, *custom.items()])


def cost(amount: Decimal) -> Row:
    """Nothing is amortized, and discounts are rows of their own, so the four costs are the same."""
    return dict.fromkeys(_COSTS, amount)


def sold_by(seller: str) -> Row:
    return dict.fromkeys(_PARTIES, seller)


@lru_cache(maxsize=4096)
def midnight(day: date, timezone: str = "UTC") -> datetime:
    return datetime.combine(day, time(), ZoneInfo(timezone)).astimezone(UTC)
