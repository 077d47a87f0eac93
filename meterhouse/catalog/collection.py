"""The catalog's terms for getting paid: dunning policies, and packages of prepaid credit."""

from decimal import Decimal
from typing import Annotated, Self

from babel.numbers import get_currency_precision
from pydantic import Field, model_validator

from meterhouse.values import Amount, Currency, Strict, Text

DayNumber = Annotated[int, Field(ge=1, le=3650)]


class Dunning(Strict):
    """Day 1 is the day after the due date, or that of the first failed payment. `null` leaves a step out."""

    warn_from: DayNumber | None = None
    throttle_from: DayNumber | None = None
    suspend_from: DayNumber | None = 8
    terminate_from: DayNumber | None = 38
    cancel_after_failures: Annotated[int, Field(ge=1, le=100)] | None = None
    """The account is canceled once this many payments of one invoice have failed."""

    @model_validator(mode="after")
    def _steps_are_in_order(self) -> Self:
        days = [day for day in (self.warn_from, self.throttle_from, self.suspend_from, self.terminate_from) if day]
        if days != sorted(set(days)):
            raise ValueError("warn, throttle, suspend (default 8) and terminate (default 38) must start in that order")
        return self


class CreditPackage(Strict):
    currency: Currency
    price: Annotated[Amount, Field(gt=0)]
    credit: Annotated[Amount, Field(gt=0)] | None = None
    """What the customer gets. Default: the price."""
    valid_days: DayNumber | None = None
    name: Text | None = None
    """Shown at checkout."""

    @model_validator(mode="after")
    def _fits_its_currency(self) -> Self:
        digits = get_currency_precision(self.currency)
        if any(amount != round(amount, digits) for amount in (self.price, self.granted)):
            raise ValueError(f"{self.currency} has {digits} decimals")
        return self

    @property
    def granted(self) -> Decimal:
        return self.credit or self.price
