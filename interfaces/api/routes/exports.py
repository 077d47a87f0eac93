"""A customer's own rows as CSV."""

from typing import Literal

from fastapi import APIRouter, Response

from exporters.tables.delimited import csv_lines
from interfaces.api.access import Admin, Served
from interfaces.api.answers import DailyUsage, Invoice, Payment
from meterhouse.serving.shapes import Shape

router = APIRouter(tags=["exports"])

_EXPORTS: dict[str, tuple[str, str, type[Shape]]] = {
    "usage": ("fct_usage_daily", "usage_date, meter, env", DailyUsage),
    "invoices": ("fct_invoices", "issue_date, invoice_number", Invoice),
    "payments": ("fct_payments", "occurred_at, payment_id, kind", Payment),
}


@router.get(
    "/customers/{customer_id}/exports/{table}", response_class=Response, responses={200: {"content": {"text/csv": {}}}}
)
def export_rows(
    customer_id: str, table: Literal["usage", "invoices", "payments"], service: Served, _: Admin
) -> Response:
    mart, order, shape = _EXPORTS[table]
    columns = list(shape.model_fields)
    with service.marts_of(customer_id) as marts:
        rows = marts.rows(
            f"select {', '.join(columns)} from {mart} where customer_id = %s order by {order}", customer_id
        )
    headers = {"Content-Disposition": f'attachment; filename="{table}.csv"', "As-Of": f"{marts.as_of:%FT%TZ}"}
    return Response("".join(csv_lines(columns, (list(row.values()) for row in rows))), 200, headers, "text/csv")
