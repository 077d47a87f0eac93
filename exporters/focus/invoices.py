"""Issued invoices and credit notes as FOCUS charges. Amounts are copied, never computed."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Context, Decimal
from itertools import groupby
from operator import itemgetter

from exporters.focus.columns import Row, cost, midnight, schema, sold_by
from exporters.focus.units import focus_unit
from meterhouse.errors import MeterhouseError
from meterhouse.warehouse.arrow import PRICE, SMALL, TEXT

SCHEMA = schema(
    x_DocumentType=TEXT,
    x_CorrectedInvoiceId=TEXT,
    x_LineNumber=SMALL,
    x_LineType=TEXT,
    x_Plan=TEXT,
    x_Meter=TEXT,
    x_TaxRate=PRICE,
)
_WIDE = Context(prec=60)


def charges(parts: Iterable[Row]) -> Iterator[Row]:
    for number, grouped in groupby(parts, itemgetter("invoice_number")):
        rows = list(grouped)
        document = [part for part in rows if part["line_type"]]
        billed, total = sum(part["amount"] for part in document), rows[0]["total"]
        if billed != total:
            raise MeterhouseError(
                f"{number}: its lines, discount and taxes come to {billed}, but its total is {total}; "
                "nothing was exported. Rebuild the marts with `meterhouse run`"
            )
        lines = [part for part in document if part["line_number"]]
        only_corrects = all(_corrects(line, lines) for line in lines)
        for part in document:
            yield _charge(part, _corrects(part, lines) if part["line_number"] else only_corrects)


def _corrects(line: Row, lines: Sequence[Row]) -> bool:
    """Whether it changes what an earlier document billed."""
    if line["line_type"] == "annual_fee" and line["amount"] < 0:
        # The refund of unused time may stand on the same invoice as its fee.
        term = itemgetter("line_type", "plan", "period_end")
        return not any(
            term(fee) == term(line) and fee["amount"] > 0 and fee["period_start"] <= line["period_start"]
            for fee in lines
        )
    return line["line_type"] in ("adjustment", "credit")


def _category_and_frequency(part: Row) -> tuple[str, str]:
    match part["line_type"]:
        case "tax":
            return "Tax", "Recurring"
        case "discount":
            return "Credit", "One-Time"
        case "usage" | "adjustment" | "credit" if part["meter"]:
            return "Usage", "Usage-Based"
        case "adjustment":
            return "Adjustment", "One-Time"
        case "credit":
            return "Credit" if part["quantity"] is None else "Purchase", "One-Time"
        case "add_on" if part["plan"] is None:
            return "Purchase", "One-Time"
    return "Purchase", "Recurring"


def _quantities(part: Row, category: str, is_correction: bool) -> Row:
    unit = "Seats" if part["line_type"] == "seats" else focus_unit(part["unit"])
    used, priced, per = part["quantity"], part["billed_quantity"], part["per"]
    quantities: Row = {}
    if category == "Usage" and used is not None:
        quantities = {"ConsumedQuantity": used, "ConsumedUnit": unit}
    if priced is None and category in ("Usage", "Purchase") and not is_correction:
        priced = Decimal(1) if used is None else used
    if priced is None:
        return quantities
    # FOCUS names a block only by a whole number.
    if per and per > 1 and per == int(per):
        priced, unit = _WIDE.quantize(_WIDE.divide(priced, per), Decimal("1e-12")), f"{int(per)} {unit}"
    return quantities | {"PricingQuantity": priced, "PricingUnit": unit}


def _charge(part: Row, is_correction: bool) -> Row:
    category, frequency = _category_and_frequency(part)
    return {
        **cost(part["amount"]),
        **sold_by(part["seller_name"]),
        **_quantities(part, category, is_correction),
        "BillingAccountId": part["customer_id"],
        "BillingAccountName": part["customer_name"],
        "BillingCurrency": part["currency"],
        "BillingPeriodStart": midnight(part["invoice_start"], part["invoice_timezone"]),
        "BillingPeriodEnd": midnight(part["invoice_end"], part["invoice_timezone"]),
        "ChargeCategory": category,
        "ChargeClass": "Correction" if is_correction else None,
        "ChargeDescription": part["description"],
        "ChargeFrequency": frequency,
        "ChargePeriodStart": midnight(part["period_start"], part["timezone"]),
        "ChargePeriodEnd": midnight(part["period_end"], part["timezone"]),
        "InvoiceId": part["invoice_number"],
        "ServiceCategory": "Other",
        "ServiceName": part["seller_name"],
        "ServiceSubcategory": "Other (Other)",
        "SubAccountId": part["subscription_id"],
        "SubAccountName": part["subscription_id"],
        "x_DocumentType": part["document_type"],
        "x_CorrectedInvoiceId": part["corrects"],
        "x_LineNumber": part["line_number"],
        "x_LineType": part["line_type"],
        "x_Plan": part["plan"],
        "x_Meter": part["meter"],
        "x_TaxRate": part["tax_rate"],
    }
