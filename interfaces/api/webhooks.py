"""Payment providers' events. They are in the ledger before the answer goes out."""

from datetime import UTC, datetime

from fastapi import APIRouter, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import Engine

from exporters.payments.provider import BadWebhook
from exporters.stripe.client import CHANNEL
from exporters.stripe.webhook import read_webhook
from meterhouse.ledger.database import Act
from meterhouse.ledger.payments import keep_mode, record_events
from meterhouse.settings.model import Settings

_LARGEST_BODY = 2**20


def webhook_routes(settings: Settings, ledger: Engine) -> APIRouter:
    router = APIRouter(prefix="/webhooks", tags=["webhooks"])

    def store(body: bytes, headers: dict[str, str]) -> int:
        act = Act(CHANNEL, datetime.now(UTC))
        if events := read_webhook(settings, body, headers, act.as_of):
            keep_mode(ledger, act, CHANNEL, settings.stripe.live)
        return len(record_events(ledger, act, CHANNEL, events, is_poll=False))

    @router.post(
        "/stripe", responses={400: {"description": "Not signed, or not recently"}, 413: {"description": "Too large"}}
    )
    async def stripe_webhook(request: Request) -> dict[str, int]:
        """Takes an event that is signed with STRIPE_WEBHOOK_SECRET. A repeated one changes nothing."""
        body = b""
        async for piece in request.stream():
            body += piece
            if len(body) > _LARGEST_BODY:
                raise HTTPException(413, "the body is too large")
        try:
            return {"stored": await run_in_threadpool(store, body, dict(request.headers))}
        except BadWebhook as error:
            raise HTTPException(400, str(error)) from None

    return router
