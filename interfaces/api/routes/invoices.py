"""Issued and upcoming invoices."""

from typing import Any

from fastapi import APIRouter, Response

from exporters.invoices.files import location
from interfaces.api.access import Reader, Served
from interfaces.api.answers import Invoice, PayLink, Upcoming, WholeInvoice
from interfaces.api.paging import One, Page, Paged
from interfaces.api.routes.payments import provider_of
from meterhouse.ledger.dispatch import PROVIDERS
from meterhouse.ledger.reading import documents
from meterhouse.serving.errors import Conflict, NotFound, Unavailable
from meterhouse.serving.marts import Rows, View

router = APIRouter(prefix="/customers/{customer_id}/invoices", tags=["invoices"])

_UPCOMING = """
    select drafts.*, projected.projected_total
    from fct_draft_invoices as drafts
    left join fct_projected_invoices as projected using (draft_id)
    where drafts.customer_id = %s
"""


@router.get("", response_model=Page[Invoice])
def list_invoices(customer_id: str, service: Served, _: Reader, pager: Paged, status: str | None = None) -> Any:
    """With credit notes, newest first."""
    with service.marts_of(customer_id) as marts:
        rows = [row for row in marts.of("fct_invoices", customer_id=customer_id) if status in (None, row["status"])]
        return pager.page(marts.as_of, rows, "issue_date", "invoice_number", is_newest_first=True)


@router.get("/upcoming", response_model=Page[Upcoming])
def list_upcoming_invoices(customer_id: str, service: Served, _: Reader, pager: Paged) -> Any:
    """Each draft, with the usage so far."""
    with service.marts_of(customer_id) as marts:
        lines = _in_order(marts.of("fct_draft_invoice_lines", customer_id=customer_id))
        drafts = [
            draft | {"lines": [line for line in lines if line["draft_id"] == draft["draft_id"]]}
            for draft in marts.rows(_UPCOMING, customer_id)
        ]
        return pager.page(marts.as_of, drafts, "period_start", "draft_id")


@router.get("/{invoice_number}", response_model=One[WholeInvoice])
def read_invoice(customer_id: str, invoice_number: str, service: Served, _: Reader) -> Any:
    with service.marts_of(customer_id) as marts:
        invoice = _invoice(marts, customer_id, invoice_number)
        lines = _in_order(marts.of("fct_invoice_lines", customer_id=customer_id, invoice_number=invoice_number))
        taxes = sorted(marts.of("fct_invoice_taxes", invoice_number=invoice_number), key=lambda row: row["tax_name"])
        return {"as_of": marts.as_of, "data": invoice | {"lines": lines, "taxes": taxes}}


@router.get("/{invoice_number}/pdf", response_class=Response, responses={200: {"content": {"application/pdf": {}}}})
def read_invoice_pdf(customer_id: str, invoice_number: str, service: Served, _: Reader) -> Response:
    with service.marts_of(customer_id) as marts:
        invoice = _invoice(marts, customer_id, invoice_number)
    if not (file := location(service.paths, invoice["invoice_number"], invoice["issue_date"])).exists():
        raise Unavailable("its PDF is not written yet; the next close writes it")
    headers = {"Content-Disposition": f'inline; filename="{file.name}"'}
    return Response(file.read_bytes(), headers=headers, media_type="application/pdf")


@router.get("/{invoice_number}/pay", response_model=One[PayLink])
def read_pay_link(customer_id: str, invoice_number: str, service: Served, _: Reader) -> Any:
    """Stripe's page for it, or the payment instructions that it carries."""
    with service.marts_of(customer_id) as marts:
        invoice = _invoice(marts, customer_id, invoice_number)
    if invoice["balance"] <= 0:
        raise Conflict(f"nothing is owed on {invoice_number}")
    if invoice["collection"] == "manual":
        [document] = documents(service.ledger, [invoice_number])
        return {"as_of": marts.as_of, "data": {"url": None, "instructions": document.payment_instructions}}
    if invoice["collection"] not in PROVIDERS:
        raise Conflict("Stripe issues this customer's invoices itself; its portal has them")
    with provider_of(service, customer_id) as (provider, _customer):
        return {"as_of": marts.as_of, "data": {"url": provider.invoice_link(invoice_number), "instructions": None}}


def _invoice(marts: View, customer_id: str, number: str) -> dict[str, Any]:
    if not (found := marts.of("fct_invoices", customer_id=customer_id, invoice_number=number)):
        raise NotFound(f"'{customer_id}' has no invoice '{number}'")
    return found[0]


def _in_order(lines: Rows) -> Rows:
    return sorted(lines, key=lambda line: line["line_number"])
