"""The SDK's client, with the guards that it lacks."""

import json
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import stripe

from exporters.delivery import Result
from exporters.payments.provider import ProviderFailed
from meterhouse.errors import MeterhouseError
from meterhouse.ledger.outbox import State
from meterhouse.settings.stripe import Stripe

CHANNEL = "stripe"
KEY_VARIABLE = "STRIPE_API_KEY"
Object = dict[str, Any]


class _PacedClient(stripe.RequestsClient):
    def __init__(self, settings: Stripe) -> None:
        super().__init__(timeout=settings.timeout.total_seconds())
        self._gap = 1 / (settings.requests_per_second or (80 if settings.live else 20))
        self._turn, self._next_at = threading.Lock(), 0.0

    def request(self, *arguments: Any, **options: Any) -> Any:
        with self._turn:
            time.sleep(max(0, self._next_at - time.monotonic()))
            self._next_at = time.monotonic() + self._gap
        body, status, headers = super().request(*arguments, **options)
        return (body if status < 400 else _as_error(body)), status, headers


def _as_error(body: bytes) -> bytes:
    """A proxy's error is not in Stripe's shape, and the SDK would trip over it."""
    with suppress(ValueError, LookupError, TypeError):
        if isinstance(json.loads(body)["error"], dict):
            return body
    return json.dumps({"error": {"message": body[:200].decode(errors="replace")}}).encode()


def connect(settings: Stripe) -> stripe.StripeClient:
    key = os.environ.get(KEY_VARIABLE, "").strip()
    if not key or not key.isascii() or not key.isprintable() or key.startswith(("pk_", "whsec_")):
        raise MeterhouseError(f"set {KEY_VARIABLE} to a secret or restricted key of your Stripe account")
    if ("_live_" in key) != settings.live:
        fix = "set `stripe: {live: true}` to move real money" if not settings.live else "`stripe.live` is true"
        raise MeterhouseError(f"{KEY_VARIABLE} is {'not ' * settings.live}a live key; {fix} in meterhouse.yaml")
    stripe.enable_telemetry = False
    base = settings.api_base
    # Any address that is left out would point at Stripe itself. Retries are the outbox's business.
    addresses: Any = {"api": base, "connect": base, "files": base, "meter_events": base} if base else {}
    return stripe.StripeClient(key, base_addresses=addresses, max_network_retries=0, http_client=_PacedClient(settings))


def plain(found: stripe.StripeObject) -> Object:
    return found.to_dict()


def listed(service: Any, *path: str, **filters: Any) -> Iterator[Object]:
    """Every page, newest first."""
    after: dict[str, str] = {}
    while True:
        page = plain(service.list(*path, {"limit": 100, **filters, **after}))
        if not isinstance(page.get("data"), list):
            raise stripe.APIError("the answer is not a list", http_status=501)
        yield from page["data"]
        if not page.get("has_more") or not page["data"]:
            return
        after = {"starting_after": page["data"][-1]["id"]}


@contextmanager
def if_offered() -> Iterator[None]:
    try:
        yield
    except stripe.StripeError as error:
        if not is_unavailable(error):
            raise


def is_unavailable(error: stripe.StripeError) -> bool:
    """A restricted key, or a stand-in, may not offer a call that only serves as a check."""
    return error.http_status in (403, 404, 405, 501)


def described(error: stripe.StripeError) -> str:
    if not error.http_status:
        return "Stripe could not be reached, or its reply was lost"
    if error.http_status == 401:
        return f"HTTP 401: Stripe does not know the key in {KEY_VARIABLE}"
    return f"HTTP {error.http_status}: {' '.join((error.user_message or '').split())[:300]}"


def result_of(error: stripe.StripeError, spent_key: str | None) -> Result:
    status = error.http_status or 500
    state: State = "unknown" if status >= 500 or status in (200, 409) else "failed" if status == 429 else "refused"
    return Result(state, described(error), spent_key, stops_all=status == 401)


@contextmanager
def explained(doing: str) -> Iterator[None]:
    try:
        yield
    except stripe.StripeError as error:
        raise ProviderFailed(f"{doing}: {described(error)}") from None
