"""Puts the routes together."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from datetime import datetime
from importlib.metadata import version

from fastapi import FastAPI

from exporters.delivery import now
from interfaces.api.failures import RESPONSES, handle_failures
from interfaces.api.gate import Gate
from interfaces.api.routes import (
    check,
    customers,
    events,
    exports,
    invoices,
    metrics,
    payments,
    plans,
    subscriptions,
    usage,
    webhooks,
)
from interfaces.api.service import Service
from meterhouse.paths import Paths


def create_app(paths: Paths, url: str | None, clock: Callable[[], datetime] = now) -> FastAPI:
    service = Service(paths, url, clock)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with service.running():
            yield

    app = FastAPI(
        title="Meterhouse",
        version=version("meterhouse"),
        docs_url=None,  # these pages load their scripts from the internet
        redoc_url=None,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    app.add_middleware(Gate, service=service)
    handle_failures(app)

    @app.get("/healthz")
    async def healthz() -> dict[str, str]:
        return {"status": "ok"}

    # Routes are tried in order.
    for module in (check, events, plans, customers, subscriptions, usage, invoices, payments, exports, webhooks):
        app.include_router(module.router, prefix="/api/v1", responses=RESPONSES)
    app.include_router(metrics.router, responses=RESPONSES)
    return app
