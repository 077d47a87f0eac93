"""Charges: what a meter's usage costs."""

from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from meterhouse.values import Factor, Price, Quantity, Strict, Text, Texts

# A leading $ or / would make the name a path to the warehouse's JSON functions.
Dimension = Annotated[str, Field(pattern=r"^[^$/].*$")]
Mode = Literal["graduated", "volume"]


class Tier(Strict):
    up_to: Quantity | None = None
    """Inclusive, and counted from zero. The last tier has none."""
    price: Price | None = None
    percent: Price | None = None
    """Instead of `price`: this percentage of the quantity."""
    flat_fee: Price | None = None
    """Due once the quantity reaches into this tier. The first tier's is due even without usage."""

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        if self.price is not None and self.percent is not None:
            raise ValueError("has both `price` and `percent`")
        if self.price is None and self.percent is None and self.flat_fee is None:
            raise ValueError("needs a `price`, a `percent` or a `flat_fee`")
        return self


def _in_order(tiers: tuple[Tier, ...]) -> tuple[Tier, ...]:
    if tiers[-1].up_to is not None:
        raise ValueError(f"usage above {tiers[-1].up_to} would have no price; leave `up_to` out of the last tier")
    tops = [tier.up_to for tier in tiers[:-1] if tier.up_to is not None]
    if len(tops) < len(tiers) - 1:
        raise ValueError("every tier but the last needs `up_to`")
    for below, top in pairwise(tops):
        if top <= below:
            raise ValueError(f"tiers must rise, but `up_to` {top} follows {below}")
    if any(tier.percent is not None for tier in tiers) and any(tier.price for tier in tiers):
        raise ValueError("tiers mix `price` and `percent`")
    return tiers


class Rate(Strict):
    price: Price | None = None
    percent: Price | None = None
    """Instead of `price`: this percentage of the quantity, for meters that sum money."""
    included: Quantity | None = None
    """Free units each period, before `price` or `percent` applies."""
    tiers: Annotated[tuple[Tier, ...], Field(min_length=1), AfterValidator(_in_order)] | None = None
    mode: Mode = "graduated"
    """Graduated prices each tier's part; volume prices everything at the tier that the total reaches."""
    per: Factor = Decimal(1)
    """Prices are for this many units."""
    round_up: bool = False
    """Bill whole blocks of `per`, within each tier."""
    name: Text | None = None
    """Shown on invoices."""

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if sum(form is not None for form in (self.price, self.percent, self.tiers)) > 1:
            raise ValueError("takes only one of `price`, `percent` and `tiers`")
        if self.included is not None and (self.tiers or self.mode == "volume"):
            raise ValueError("`included` does not go with `tiers` or volume; write a first tier with price 0")
        if self.is_percentage and (self.per != 1 or self.round_up):
            raise ValueError("`percent` does not go with `per` or `round_up`")
        return self

    @property
    def is_percentage(self) -> bool:
        return self.percent is not None or any(tier.percent is not None for tier in self.tiers or ())

    @property
    def all_tiers(self) -> tuple[Tier, ...]:
        """The tiers, with the short form spelled out. Empty if there is no price."""
        if self.price is None and self.percent is None:
            return self.tiers or ()
        free = (Tier(up_to=self.included, price=Decimal(0)),) if self.included else ()
        return (*free, Tier(price=self.price, percent=self.percent))


class Variant(Rate):
    """A price for part of the usage. It takes `mode`, `per` and `round_up` from its charge unless it has its own."""

    where: Annotated[dict[Dimension, Texts], Field(min_length=1)]

    @model_validator(mode="after")
    def _is_priced(self) -> Self:
        if not self.all_tiers:
            raise ValueError("needs a `price`, a `percent` or `tiers`")
        return self


class Charge(Rate):
    markup: Annotated[Price, Field(le=100_000)] | None = None
    """Instead of `price`, for a meter of k8s.cost: pass the cost on, with this percentage on top."""
    variants: tuple[Variant, ...] = ()
    """Prices by dimension. The first that matches applies; the charge's own price is the default."""
    minimum: Price | None = None
    """The least that a whole period costs; prorated for a shorter one."""
    maximum: Price | None = None
    env: Text = "prod"
    """The environment whose usage is billed."""
    tax_category: Text | None = None

    @model_validator(mode="after")
    def _bounds_are_in_order(self) -> Self:
        if self.minimum is not None and self.maximum is not None and self.minimum > self.maximum:
            raise ValueError(f"`minimum` {self.minimum} is above `maximum` {self.maximum}")
        if self.markup is not None and (super().all_tiers or self.per != 1 or self.round_up):
            raise ValueError("`markup` does not go with `price`, `percent`, `tiers`, `per` or `round_up`")
        return self

    @property
    def is_percentage(self) -> bool:
        return self.markup is not None or super().is_percentage

    @property
    def all_tiers(self) -> tuple[Tier, ...]:
        if self.markup is None:
            return super().all_tiers
        return Rate(percent=100 + self.markup, included=self.included).all_tiers


def _is_priced(charge: Charge) -> Charge:
    if not charge.all_tiers and (charge.included is not None or not charge.variants):
        raise ValueError("needs a `price`, a `percent` or `tiers`")
    return charge


PricedCharge = Annotated[Charge, AfterValidator(_is_priced)]
