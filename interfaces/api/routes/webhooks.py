"""Payment providers' events. They are in the ledger before the answer goes out."""

from fastapi import APIRouter, HTTPException, Request
from fastapi.concurrency import run_in_threadpool

from exporters.payments.provider import BadWebhook
from exporters.stripe.client import CHANNEL
from exporters.stripe.webhook import read_webhook
from interfaces.api.access import Served
from interfaces.api.service import Service
from meterhouse.ledger.database import Act
from meterhouse.ledger.payments import keep_mode, record_events

router = APIRouter(prefix="/webhooks", tags=["webhooks"])


@router.post("/stripe")
async def stripe_webhook(request: Request, service: Served) -> dict[str, int]:
    """Takes an event that is signed with STRIPE_WEBHOOK_SECRET. A repeated one changes nothing."""
    try:
        return {"stored": await run_in_threadpool(_store, service, await request.body(), dict(request.headers))}
    except BadWebhook as error:
        raise HTTPException(400, str(error)) from None


def _store(service: Service, body: bytes, headers: dict[str, str]) -> int:
    act = Act(CHANNEL, service.clock())
    if events := read_webhook(service.settings, body, headers, act.as_of):
        keep_mode(service.ledger, act, CHANNEL, service.settings.stripe.live)
    return len(record_events(service.ledger, act, CHANNEL, events, is_poll=False))
