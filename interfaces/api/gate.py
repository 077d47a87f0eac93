"""What every request passes first: its token, its rate and its size. It is plain ASGI, for the sake of the hot path."""

import math
import time

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from interfaces.api.failures import failure
from interfaces.api.service import Service
from meterhouse.ledger.tokens import PREFIX, Token, digest_of

OPEN_PATHS = frozenset({"/healthz", "/openapi.json", "/api/v1/webhooks/stripe"})
_LOOKUP_GAP = 0.05


class Gate:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._service, self._limits = app, service, service.settings.api
        self._buckets: dict[str, tuple[float, float]] = {}
        self._looked_up_at = 0.0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        if scope["path"] not in OPEN_PATHS:
            if not (token := await self._token(scope)):
                refusal = failure(
                    401, "send a live token as `Authorization: Bearer ...`", {"WWW-Authenticate": "Bearer"}
                )
                return await refusal(scope, receive, send)
            if wait := self._wait(token):
                refusal = failure(429, "this token has made too many requests", {"Retry-After": str(math.ceil(wait))})
                return await refusal(scope, receive, send)
            if "\0" in scope["path"] or b"%00" in scope["query_string"]:
                return await failure(400, "the address holds a NUL character")(scope, receive, send)
            scope["auth"] = token
        return await self._app(scope, self._limited(receive), send)

    async def _token(self, scope: Scope) -> Token | None:
        header: bytes = next((value for name, value in scope["headers"] if name == b"authorization"), b"")
        scheme, _, secret = header.partition(b" ")
        if scheme.lower() != b"bearer" or not secret.startswith(PREFIX.encode()):
            return None
        digest = digest_of(secret)
        # It may have been made a moment ago. Wrong ones must not keep the ledger busy.
        if digest not in self._service.tokens and time.monotonic() > self._looked_up_at + _LOOKUP_GAP:
            self._looked_up_at = time.monotonic()
            await run_in_threadpool(self._service.refresh_tokens)
        return self._service.tokens.get(digest)

    def _wait(self, token: Token) -> float:
        """Takes one request from the token's bucket, or says in how many seconds there is one."""
        now, rate, burst = time.monotonic(), self._limits.requests_per_second, self._limits.burst
        level, then = self._buckets.get(token.token_id, (burst, now))
        level = min(burst, level + (now - then) * rate)
        self._buckets[token.token_id] = level - (level >= 1), now
        return 0 if level >= 1 else (1 - level) / rate

    def _limited(self, receive: Receive) -> Receive:
        size = 0

        async def counted() -> Message:
            nonlocal size
            message = await receive()
            size += len(message.get("body", b""))
            if size > self._limits.max_body_bytes:
                raise HTTPException(413, f"the body is larger than {self._limits.max_body_bytes:,} bytes")
            return message

        return counted
