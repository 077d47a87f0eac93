"""Prices in their stored form: a charge with its meter, spelled out and named by its content.

A closed period refers to these by id and the ledger keeps their JSON, so fields may be added but never changed.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from decimal import Decimal

from meterhouse.catalog.charges import Charge, Mode, Rate, Variant
from meterhouse.catalog.definitions import MeterDefinition
from meterhouse.catalog.model import Catalog
from meterhouse.catalog.offers import Offer
from meterhouse.catalog.stored import Stored
from meterhouse.values import Strict


class StoredMeter(Stored):
    meter: str
    parts: tuple[tuple[MeterDefinition, Decimal], ...]
    """Each with its weight."""
    divide_by: Decimal
    description: str
    unit: str | None = None


class StoredTier(Strict):
    up_to: Decimal | None
    price: Decimal
    flat_fee: Decimal


class StoredRate(Strict):
    description: str
    where: dict[str, tuple[str, ...]]
    mode: Mode
    per: Decimal
    round_up: bool
    is_percentage: bool
    tiers: tuple[StoredTier, ...]


class StoredPrice(Stored):
    meter: StoredMeter
    description: str
    env: str
    rates: tuple[StoredRate, ...]
    """In the order that they are tried."""
    minimum: Decimal | None = None
    maximum: Decimal | None = None


def stored_meters(catalog: Catalog, offers: Iterable[Offer], gauge_features: Collection[str]) -> dict[str, StoredMeter]:
    """A meter's readings keep every dimension that any price of it depends on."""
    dimensions: dict[str, set[str]] = defaultdict(set)
    for offer in offers:
        for meter, charge in offer.terms.charges.items():
            dimensions[meter].update(field for variant in charge.variants for field in variant.where)
    return {
        name: StoredMeter(
            meter=name,
            parts=tuple(meter.weighted_definitions(gauge_features, dimensions[name])),
            divide_by=meter.divide_by,
            description=meter.name or name,
            unit=meter.unit,
        )
        for name, meter in catalog.meters.items()
    }


def stored_price(charge: Charge, meter: StoredMeter) -> StoredPrice:
    description = charge.name or meter.description
    rates = [_rate(variant, charge, f"{description}: {_label(variant)}") for variant in charge.variants]
    if charge.all_tiers:
        rates.append(_rate(charge, charge, f"{description}: other" if rates else description))
    return StoredPrice(
        meter=meter,
        description=description,
        env=charge.env,
        rates=tuple(rates),
        minimum=charge.minimum,
        maximum=charge.maximum,
    )


def _label(variant: Variant) -> str:
    return variant.name or ", ".join(" or ".join(values) for values in variant.where.values())


def _rate(rate: Rate, charge: Charge, description: str) -> StoredRate:
    def stating(field: str) -> Rate:
        return rate if field in rate.model_fields_set else charge

    return StoredRate(
        description=description,
        where=rate.where if isinstance(rate, Variant) else {},
        mode=stating("mode").mode if rate.tiers else "graduated",
        per=Decimal(100) if rate.is_percentage else stating("per").per,
        round_up=stating("round_up").round_up and not rate.is_percentage,
        is_percentage=rate.is_percentage,
        tiers=tuple(
            StoredTier(up_to=t.up_to, price=t.price or t.percent or Decimal(0), flat_fee=t.flat_fee or Decimal(0))
            for t in rate.all_tiers
        ),
    )
