"""A document as JSON, for other programs: the ledger's fields under their own names."""

import json
from dataclasses import fields, is_dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from exporters.invoices.digits import exact
from meterhouse.documents import Document

_MONEY = frozenset(
    {
        *("subtotal", "percent_discount", "fixed_discount", "promotional_credit", "discount", "taxable", "tax"),
        *("total", "prepaid", "amount_due", "amount", "flat_fee"),
    }
)


def record(document: Document) -> dict[str, Any]:
    """Decimals become strings, so that no reader takes them for floats."""

    def plain(name: str, value: Any) -> Any:
        if isinstance(value, Decimal):
            # Money is padded to the minor unit but never cut to it: a tier's amount is unrounded.
            return f"{exact(value, document.currency_digits if name in _MONEY else 0):f}"
        if isinstance(value, date):
            return value.isoformat()
        if isinstance(value, tuple):
            return [plain(name, item) for item in value]
        return members(value) if is_dataclass(value) else value

    def members(instance: Any) -> dict[str, Any]:
        return {field.name: plain(field.name, getattr(instance, field.name)) for field in fields(instance)}

    return members(document)


def to_json(document: Document) -> bytes:
    return (json.dumps(record(document), indent=2, ensure_ascii=False) + "\n").encode()
