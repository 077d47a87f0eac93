"""The hot path. It answers from memory, and reads its own parameters, which takes FastAPI longer than all the rest."""

import re
from datetime import datetime
from decimal import Decimal
from typing import Any

import orjson
from fastapi import APIRouter, Request, Response

from interfaces.api.access import READERS, permit
from interfaces.api.answers import Check
from meterhouse.errors import suggestion
from meterhouse.serving.errors import Invalid
from meterhouse.serving.limits import Entitlement
from meterhouse.values import plain

router = APIRouter(tags=["limits"])

_QUANTITY = re.compile(r"[0-9]{1,19}(\.[0-9]{1,6})?")
_PARAMETERS: list[dict[str, Any]] = [
    {"name": "customer_id", "in": "path", "required": True, "schema": {"type": "string"}},
    {"name": "meter", "in": "query", "required": True, "schema": {"type": "string"}},
    {
        "name": "quantity",
        "in": "query",
        "schema": {"type": "string", "pattern": f"^{_QUANTITY.pattern}$", "default": "1"},
    },
    {"name": "env", "in": "query", "schema": {"type": "string", "default": "prod"}},
    {"name": "tenant", "in": "query", "schema": {"type": "string"}, "description": "Default: the customer's id."},
    {"name": "workspace", "in": "query", "schema": {"type": "string"}},
]


@router.get(
    "/customers/{customer_id}/check",
    responses={200: {"model": Check}, 402: {"model": Check, "description": "It is blocked"}},
    openapi_extra={"parameters": _PARAMETERS, "security": [{"token": []}]},
)
async def check(request: Request) -> Response:
    """May the customer use this much more of a meter?"""
    token, service = permit(request, READERS), request.app.state.service
    customer_id, asked, snapshot = request.path_params["customer_id"], request.query_params, service.snapshots.current
    meter, quantity = asked.get("meter", ""), asked.get("quantity", "1")
    if not service.settings.api.enforcement:
        return _answer(snapshot.as_of, "allow", None, Entitlement("", "", "meter", meter))
    limits = snapshot.of(customer_id)
    if meter not in snapshot.meters:
        raise Invalid({"meter": f"there is no meter '{meter}'{suggestion(meter, snapshot.meters)}"})
    if not _QUANTITY.fullmatch(quantity):
        raise Invalid({"quantity": "expected a number such as 12.5, with at most 6 decimals"})
    more = Decimal(quantity)
    scopes = {
        "tenant": asked.get("tenant") or customer_id,
        "workspace": asked.get("workspace") or None,
        "environment": asked.get("env") or "prod",
    }
    decision, row = limits.check(meter, more, scopes)
    reason = None
    if decision != "allow":
        reason = "quota" if limits.access_level != "none" and row.decision("full", more) == decision else limits.status
    if decision == "block":
        service.tally.refuse(token, customer_id, meter, reason)
    return _answer(snapshot.as_of, decision, reason, row)


def _answer(as_of: datetime | None, decision: str, reason: str | None, row: Entitlement) -> Response:
    answer = {
        "decision": decision,
        "allowed": decision != "block",
        "reason": reason,
        "scope": row.scope,
        "scope_id": row.scope_id,
        "used": row.used,
        "quota": row.quota,
        "remaining": row.remaining,
        "overage_price": row.overage_price,
        "overage_per": row.overage_per,
        "currency": row.currency,
        "resets_at": row.resets_at,
        "as_of": as_of,
    }
    body = orjson.dumps(answer, default=plain, option=orjson.OPT_NAIVE_UTC | orjson.OPT_UTC_Z)
    return Response(body, 402 if decision == "block" else 200, media_type="application/json")
