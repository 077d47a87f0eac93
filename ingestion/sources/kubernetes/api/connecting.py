"""Requests to the API server, with timeouts and retries. Answers are plain JSON, and no message holds a secret."""

import json
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

import urllib3

from ingestion.sources.kubernetes.api.credentials import load_configuration
from ingestion.sources.pull import Gap
from meterhouse.settings.kubernetes import KubernetesSource

Json = dict[str, Any]
CONNECTIONS = 8
_CONNECT_SECONDS = 5
_PAUSES = (0.2, 0.6, 1.8)
_LONGEST_PAUSE = 10


class Unanswered(Exception):
    """A request failed. `status` is None if the server gave none, or the answer was not the API's."""

    def __init__(self, cause: str, status: int | None = None) -> None:
        super().__init__(cause)
        self.status = status


@dataclass(frozen=True)
class Api:
    pool: urllib3.PoolManager
    url: str = field(repr=False)
    headers: Mapping[str, str] = field(repr=False)
    is_anonymous: bool

    @property
    def address(self) -> str:
        """Without any user and password."""
        return urllib3.util.parse_url(self.url).netloc or ""

    def get(self, path: str, query: Mapping[str, str], seconds: float, retries: int = len(_PAUSES)) -> Json:
        """A failed connection, a 429 and a 5xx are tried again. A timeout is not: it has used up its share of time."""
        pauses = list(_PAUSES[:retries])
        while True:
            try:
                reply = self._send(path, query, seconds)
            except urllib3.exceptions.HTTPError as error:
                cause, is_transient = _connection_failure(error)
                if not (pauses and is_transient):
                    raise Unanswered(cause) from None
                time.sleep(pauses.pop(0))
                continue
            if reply.status == 200:
                return _parsed(reply.data)
            if not (pauses and (reply.status == 429 or reply.status >= 500)):
                raise Unanswered(f"HTTP {reply.status}{self._explanation(reply.data)}", reply.status)
            asked = reply.headers.get("Retry-After", "")
            time.sleep(max(pauses.pop(0), min(int(asked), _LONGEST_PAUSE) if asked.isdecimal() else 0))

    def _send(self, path: str, query: Mapping[str, str], seconds: float) -> urllib3.BaseHTTPResponse:
        timeout = urllib3.Timeout(connect=min(_CONNECT_SECONDS, seconds), read=seconds)
        return self.pool.request(
            "GET", self.url + path, fields=query, headers=self.headers, timeout=timeout, retries=False, redirect=False
        )

    def _explanation(self, body: bytes) -> str:
        """Only that of a Status object. A proxy's error page may repeat the request's headers."""
        try:
            message = str(_parsed(body).get("message") or "")
        except Unanswered:
            return ""
        for secret in self.headers.get("authorization", "").split()[1:]:
            message = message.replace(secret, "***")
        return f": {' '.join(message.split())[:300]}" if message else ""


@contextmanager
def connect(workspace: Path, source: KubernetesSource) -> Iterator[Api]:
    """The client supplies credentials, TLS and proxies. Its generated API classes take seconds to import and run."""
    from kubernetes.client.rest import RESTClientObject

    configuration = load_configuration(workspace, source)
    configuration.connection_pool_maxsize = CONNECTIONS
    credentials = _authorization(list(configuration.auth_settings().values()))
    headers = {"Accept": "application/json", "Accept-Encoding": "gzip", "User-Agent": "meterhouse", **credentials}
    try:
        urllib3.util.parse_url(configuration.host)
        pool = RESTClientObject(configuration).pool_manager
    except ValueError:
        raise Gap("the address of the API server, or of its proxy, is not a valid URL") from None
    with pool:
        yield Api(pool, configuration.host, headers, is_anonymous=not (credentials or configuration.cert_file))


def _authorization(settings: Sequence[Mapping[str, str]]) -> dict[str, str]:
    if not settings:
        return {}
    value = settings[0]["value"].strip()  # a token file often ends with a line end
    # http.client would refuse it too, in a message that quotes it.
    if not (value.isascii() and value.isprintable()):
        raise Gap("the token has a line break or another character that no token has; copy it again")
    return {"authorization": value}


def _connection_failure(error: Exception) -> tuple[str, bool]:
    """The cause, and whether to try again."""
    kinds = urllib3.exceptions
    if isinstance(error, kinds.SSLError):
        return f"TLS failed: {error}", False
    if isinstance(error, kinds.NameResolutionError):
        return "its name was not found", True
    if isinstance(error, kinds.NewConnectionError):  # which urllib3 counts as a timeout
        return "no connection", True
    if isinstance(error, kinds.TimeoutError):
        return "timed out", False
    return f"the connection failed ({type(error).__name__})", True


def _parsed(body: bytes) -> Json:
    try:
        answer = json.loads(body, parse_float=Decimal)
    except ValueError:
        answer = None
    if not isinstance(answer, dict):
        raise Unanswered("the answer is not that of a Kubernetes API")
    return answer
