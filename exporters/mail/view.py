"""What a template receives: finished text in the customer's locale. What does not apply is None."""

import re
from collections.abc import Callable, Mapping
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from babel.numbers import get_currency_precision

from exporters.invoices.notation import Notation
from meterhouse.accounts.rows import Customer
from meterhouse.documents import Document
from meterhouse.workspace import Workspace

_BREAKS = re.compile(r"[ \x00-\x1f\x7f-\x9f\u2028\u2029]+")
# Left open in a name, one of these would reverse the amounts after it.
_DIRECTIONS = re.compile(r"[\u202a-\u202e\u2066-\u2069]")


def one_line(text: str) -> str:
    return _BREAKS.sub(" ", text).strip()


def document_view(workspace: Workspace, customer: Customer, document: Document) -> dict[str, Any]:
    notation = Notation(document.locale, document.currency, document.currency_digits)
    is_payable = document.amount_due > 0
    return _parties(workspace, customer) | {
        "invoice_number": document.invoice_number,
        "is_credit_note": document.document_type == "credit_note",
        "issue_date": notation.day(document.issue_date),
        "due_date": notation.day(document.due_date) if is_payable else None,
        "period": notation.period(document.period_start, document.period_end),
        "total": notation.money(document.total.copy_abs()),
        "prepaid": notation.money(document.prepaid.copy_abs()) if document.prepaid else None,
        "amount_due": notation.money(document.amount_due) if is_payable else None,
        "corrects": document.corrects,
        "reason": _name(document.reason),
        "payment_instructions": document.payment_instructions if is_payable else None,
    }


def notice_view(
    workspace: Workspace, customer: Customer, kind: str, facts: Mapping[str, str], today: date
) -> dict[str, Any]:
    settings, catalog = workspace.settings, workspace.catalog
    currency = facts.get("currency", workspace.home_currency)
    notation = Notation(customer.locale or settings.invoices.locale, currency, get_currency_precision(currency))
    day = date.fromisoformat(facts["on_date"]) if "on_date" in facts else None

    def number(name: str, write: Callable[[Decimal], str]) -> str | None:
        return write(Decimal(facts[name])) if name in facts else None

    def written(value: date | None) -> str | None:
        return notation.day(value) if value else None

    own: dict[str, Any]
    match kind:
        case "receipt" | "payment_failed" | "overdue":
            own = {
                "invoice_number": _name(facts.get("invoice_number")),
                "amount": number("amount", notation.money),
                # Whoever Stripe collects from would pay twice by following these.
                "payment_instructions": settings.seller.payment_instructions
                if customer.collection == "manual"
                else None,
            }
            if kind == "overdue":
                is_ahead = day and day > today and facts["step"] in ("past_due", "warned", "throttled")
                own |= {"step": facts["step"], "suspension_date": written(day if is_ahead else None)}
            else:
                own |= {"payment_date": written(day)}
        case "usage_threshold":
            meter = catalog.meters.get(facts["meter"])
            own = {
                "meter": _name((meter and meter.name) or facts["meter"]),
                "unit": _name(meter.unit if meter else None),
                "threshold": number("threshold", notation.percent),
                "used": number("used", notation.quantity),
                "quota": number("quota", notation.quantity),
                "reset_date": written(day),
            }
        case "low_balance":
            own = {"balance": number("amount", notation.money), "threshold": number("threshold", notation.money)}
        case _:
            plan = catalog.plans.get(facts["plan"])
            own = {
                "plan": _name((plan and plan.name) or facts["plan"]),
                "outcome": facts.get("step"),
                "last_day": written(day - timedelta(days=1) if day else None),
                "next_day": written(day),
            }
    return _parties(workspace, customer) | own


def _parties(workspace: Workspace, customer: Customer) -> dict[str, Any]:
    seller = workspace.settings.seller
    return {
        "seller": {"name": _name(seller.name), "email": _name(seller.email), "address": seller.address},
        "customer": {"name": _name(customer.name), "id": _name(customer.customer_id)},
        "locale": customer.locale or workspace.settings.invoices.locale,
    }


def _name(text: str | None) -> str | None:
    return None if text is None else one_line(_DIRECTIONS.sub("", text))
