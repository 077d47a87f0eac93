"""Tries the templates on made-up values, before any email depends on them."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from exporters.invoices import samples
from exporters.mail.addresses import sender
from exporters.mail.rendering import Templates
from exporters.mail.view import document_view, notice_view
from meterhouse.accounts.rows import Customer
from meterhouse.workspace import Workspace

_TODAY = date(2025, 6, 4)
_MONEY = {"currency": "USD", "amount": "803.28"}
_OWED = _MONEY | {"invoice_number": "INV-2025-000001"}
_USAGE = {"meter": "API calls", "quota": "1000000", "on_date": "2025-07-01"}
_STEPS = ("past_due", "warned", "throttled", "suspended", "terminated", "canceled")
_NOTICES = {
    "receipt": [facts | {"on_date": "2025-06-03"} for facts in (_OWED, _MONEY)],
    "payment_failed": [facts | {"on_date": "2025-06-03"} for facts in (_OWED, _MONEY, {})],
    "overdue": [_OWED | day | {"step": step} for step in _STEPS for day in ({"on_date": "2025-06-11"}, {})],
    "usage_threshold": [_USAGE | {"threshold": share, "used": f"{share}2500"} for share in ("80", "100")],
    "low_balance": [_MONEY | {"threshold": "1000"}],
    "trial_ending": [
        {"plan": "Professional", "on_date": "2025-06-07", "step": outcome}
        for outcome in ("convert", "free_plan", "cancel", "past_due")
    ],
}


def check_templates(workspace: Workspace) -> None:
    """Raises MeterhouseError for a broken template or sender. Does nothing while email is off."""
    if workspace.settings.notifications:
        sender(workspace.settings)
        templates = Templates(workspace)
        for kind, values in sample_views(workspace):
            templates.render(kind, values)


def sample_views(workspace: Workspace) -> Iterator[tuple[str, dict[str, Any]]]:
    customer, invoice = Customer(customer_id="acme", name="Acme Corp"), samples.invoice()
    covered = replace(invoice, prepaid=invoice.total, amount_due=Decimal(0))
    returned = replace(samples.credit_note(), prepaid=Decimal(-20), amount_due=Decimal(-30), reason="Outage on April 9")
    for document in (*samples.samples(), covered, returned):
        yield "invoice", document_view(workspace, customer, document)
    for kind, cases in _NOTICES.items():
        for facts in cases:
            yield kind, notice_view(workspace, customer, kind, facts, _TODAY)
