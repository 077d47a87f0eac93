"""Who may use a route. Every route under /api/v1 but the webhook names one of these."""

from collections.abc import Iterable
from hashlib import sha256
from typing import Annotated, Any

from fastapi import Depends, Header, Request
from fastapi.security import HTTPBearer

from interfaces.api.service import Service
from meterhouse.ledger.tokens import Role, Token
from meterhouse.serving.errors import Forbidden
from meterhouse.serving.writing import Write

READERS: tuple[Role, ...] = ("viewer", "admin")
_BEARER = HTTPBearer(auto_error=False, scheme_name="token", description="From `meterhouse token create`.")


def permit(request: Request, roles: tuple[Role, ...], is_for_operators: bool = False) -> Token:
    token: Token = request.scope["auth"]
    if token.role not in roles:
        raise Forbidden(f"this needs the role {' or '.join(roles)}")
    if token.customer_id is not None:
        if is_for_operators:
            raise Forbidden("a customer's token cannot do this")
        if request.path_params.get("customer_id", token.customer_id) != token.customer_id:
            raise Forbidden("this token is another customer's")
    return token


def only_operators(token: Token, named: Iterable[str]) -> None:
    if token.customer_id is not None and (names := sorted(named)):
        raise Forbidden(f"a customer's token cannot set {', '.join(names)}")


def _token(*roles: Role, is_for_operators: bool = False) -> Any:
    async def permitted(request: Request, _: Annotated[Any, Depends(_BEARER)]) -> Token:
        return permit(request, roles, is_for_operators)

    return Depends(permitted)


def _write(*roles: Role, is_for_operators: bool = False) -> Any:
    async def write(
        request: Request,
        token: Annotated[Token, _token(*roles, is_for_operators=is_for_operators)],
        idempotency_key: Annotated[
            str | None,
            Header(
                min_length=1,
                max_length=255,
                pattern="^[ -~]+$",
                description="A retry with the same key does nothing more.",
            ),
        ] = None,
    ) -> Write:
        fingerprint = sha256(f"{request.method} {request.url.path} ".encode() + await request.body()).hexdigest()
        return Write(token, (await _service(request)).clock(), idempotency_key, fingerprint)

    return Depends(write)


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Served = Annotated[Service, Depends(_service)]
Reader = Annotated[Token, _token(*READERS)]
Operator = Annotated[Token, _token(*READERS, is_for_operators=True)]
Admin = Annotated[Token, _token("admin")]
AdminWrite = Annotated[Write, _write("admin")]
OperatorWrite = Annotated[Write, _write("admin", is_for_operators=True)]
IngestWrite = Annotated[Write, _write("ingest", "admin")]
