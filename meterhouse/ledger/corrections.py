"""What a person may do to an issued invoice. Amounts are worked out by dbt, like any others."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from sqlalchemy import Connection, select

from meterhouse.errors import MeterhouseError, suggestion
from meterhouse.ledger import tables
from meterhouse.ledger.database import Row


@dataclass(frozen=True)
class Correction:
    action: Literal["void", "reissue", "credit"]
    invoice_number: str
    amount: Decimal | None = None
    """For `credit`, including tax. Without it, whatever has not been credited yet."""


def check_correction(connection: Connection, correction: Correction) -> None:
    number, invoices = correction.invoice_number, tables.invoices
    found = connection.execute(select(invoices).where(invoices.c.invoice_number == number)).first()
    if found is None:
        known: Sequence[str] = connection.scalars(select(invoices.c.invoice_number)).all()
        raise MeterhouseError(f"there is no invoice '{number}'{suggestion(number, known)}")
    invoice = found._asdict()
    recorded = tables.corrections.c
    actions: set[str] = set(connection.scalars(select(recorded.action).where(recorded.invoice_number == number)))
    if "reissue" in actions or (actions and correction.action != "reissue"):
        raise MeterhouseError(f"{number} is already {'reissued' if 'reissue' in actions else 'void'}")

    standing = invoices.c.invoice_number.not_in(select(recorded.invoice_number))
    notes = connection.execute(select(invoices).where(invoices.c.corrects == number, invoices.c.is_manual, standing))
    credited = {note.invoice_number: -note.total for note in notes}
    if correction.action == "credit":
        _check_credit(invoice, invoice["total"] - sum(credited.values()), correction.amount)
    elif credited:
        raise MeterhouseError(f"{number} has been credited by {', '.join(credited)}; void that first")
    elif correction.action == "reissue":
        _check_reissue(connection, invoice)


def _check_credit(invoice: Row, remaining: Decimal, amount: Decimal | None) -> None:
    number, digits, currency = invoice["invoice_number"], invoice["currency_digits"], invoice["currency"]
    if remaining <= 0:
        raise MeterhouseError(f"{number} has nothing left to credit")
    if amount is None:
        return
    if not amount.is_finite() or not 0 < amount <= remaining:
        raise MeterhouseError(f"--amount must be above 0 and at most {remaining:.{digits}f} {currency} for {number}")
    if amount != round(amount, digits):
        raise MeterhouseError(f"--amount {amount} has more decimals than the {digits} of {currency}")


def _check_reissue(connection: Connection, invoice: Row) -> None:
    number, lines = invoice["invoice_number"], tables.invoice_lines.c
    if invoice["is_manual"]:
        raise MeterhouseError(f"{number} was written by hand; void it and write another")
    reissued = select(tables.corrections.c.invoice_number).where(tables.corrections.c.action == "reissue")
    annual = select(lines.invoice_number).where(
        lines.subscription_id == invoice["subscription_id"],
        lines.line_type == "annual_fee",
        lines.invoice_number.not_in(reissued),
    )
    numbers: Sequence[str] = connection.scalars(annual.order_by(lines.entry_id, lines.period_start)).all()
    if number in numbers and numbers[-1] != number:
        raise MeterhouseError(f"{numbers[-1]} builds on the annual fee in {number}; write a credit note instead")
