"""The shapes of customers and subscriptions, from the accounts tables' own columns. Their values are checked there."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, StrictInt, create_model

from meterhouse.accounts import rows
from meterhouse.accounts.edits import Cells
from meterhouse.serving.shapes import Number, Shape
from meterhouse.values import base_type

Cell = Annotated[str, Field(pattern=r"^[^\x00]*$", max_length=2000)]
NewId = Annotated[str, Field(pattern=r"^[^/\s\x00]([^/\x00]*[^/\s\x00])?$", max_length=200)]
_TAKEN: dict[type, Any] = {int: StrictInt, date: Annotated[Cell, Field(json_schema_extra={"format": "date"})]}


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    def cells(self) -> Cells:
        """As a table would have them: trimmed text, or empty."""
        given = self.model_dump(exclude_unset=True)
        return {name: None if value is None else str(value).strip() or None for name, value in given.items()}


def _body(name: str, model: type[rows.Row], without: Collection[str], /, **own: Any) -> Any:
    columns: dict[str, Any] = {
        column: (_TAKEN.get(base_type(field.annotation), Cell) | None, None)
        for column, field in model.model_fields.items()
        if column not in ("line", *without)
    }
    return create_model(name, __base__=Body, **columns | own)


def _shape(name: str, model: type[rows.Row]) -> Any:
    kinds = {column: base_type(field.annotation) for column, field in model.model_fields.items() if column != "line"}
    columns: dict[str, Any] = {column: (Number if kind is Decimal else kind) | None for column, kind in kinds.items()}
    return create_model(name, __base__=Shape, **columns)


Customer = _shape("Customer", rows.Customer)
NewCustomer = _body("NewCustomer", rows.Customer, ["archived_on"], customer_id=NewId, name=Cell)
CustomerEdit = _body("CustomerEdit", rows.Customer, ["customer_id"], archived_on=(None, None))
NewSubscription = _body(
    "NewSubscription", rows.Subscription, ["customer_id"], subscription_id=(NewId | None, None), plan=Cell
)


class Change(Body):
    version: Cell
    """Of the subscription, as it was read."""


class PlanChange(Change):
    plan: Cell


class SeatsChange(Change):
    seats: StrictInt


class Cancellation(Change):
    immediately: bool = False
    """Otherwise it ends with its period."""


class TrialExtension(Change):
    trial_end: date


class Purchase(Body):
    package: Cell
    """One of the catalog's `credit_packages`."""
