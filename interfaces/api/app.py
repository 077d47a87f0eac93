"""Puts the routes together."""

from importlib.metadata import version

from fastapi import FastAPI

from interfaces.api.webhooks import webhook_routes
from meterhouse.ledger.continuity import own_ledger
from meterhouse.paths import Paths
from meterhouse.workspace import load_settings


def create_app(paths: Paths, url: str | None) -> FastAPI:
    # The pages that show the schema load their scripts from the internet.
    app = FastAPI(title="Meterhouse", version=version("meterhouse"), docs_url=None, redoc_url=None)
    app.include_router(webhook_routes(load_settings(paths), own_ledger(paths, url)), prefix="/api/v1")

    @app.get("/healthz")
    def healthz() -> dict[str, str]:
        return {"status": "ok"}

    return app
