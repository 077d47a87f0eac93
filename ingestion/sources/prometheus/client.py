"""Raw samples from Prometheus' HTTP API."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import duckdb
import httpx

from ingestion.engine import Connection, sql
from ingestion.sources.pull import Gap
from meterhouse.settings.prometheus import PrometheusSource

LARGEST_ANSWER = 48 << 20
_FOREIGN = "the answer is not that of a Prometheus API"


class TooMuch(Gap):
    """A shorter range may succeed."""


class Unreachable(Gap):
    """No other query will succeed either."""


@dataclass(frozen=True)
class Answer:
    size: int
    series: list[dict[str, str]]
    """Each series' labels, in the order of the numbers that the samples carry."""


def _secret(variable: str) -> str:
    secret = os.environ.get(variable, "").strip()
    if not secret:
        raise Unreachable(f"the environment variable {variable} is not set")
    return secret


@contextmanager
def open_client(source: PrometheusSource) -> Iterator[httpx.Client]:
    headers = {}
    if source.token_env:
        token = _secret(source.token_env)
        if not (token.isascii() and token.isprintable()):  # httpx would quote it in its error
            raise Unreachable(f"the environment variable {source.token_env} does not hold a valid token")
        headers["Authorization"] = f"Bearer {token}"
    auth = (source.username, _secret(source.password_env)) if source.username and source.password_env else None
    with httpx.Client(
        base_url=source.url, headers=headers, auth=auth, timeout=httpx.Timeout(150, connect=10)
    ) as client:
        yield client


def fetch(client: httpx.Client, db: Connection, table: str, selector: str, from_ms: int, to_ms: int) -> Answer:
    """Fills a table with series, at_ms and value for from_ms <= at_ms < to_ms, unless no series has any."""
    # Prometheus 2 includes a range's start and Prometheus 3 does not, so ask for more and cut.
    query = {"query": f"{selector}[{(to_ms - from_ms) // 1000 + 2}s]", "time": f"{to_ms // 1000}.{to_ms % 1000:03}"}
    # Thanos would otherwise interleave replicas, downsample, and leave out a store that is down.
    status, body = _post(client, query | {"dedup": "false", "partial_response": "false", "max_source_resolution": "0"})
    [(outcome, kind, error, warnings, is_partial)] = db.execute(sql("sources/prometheus/outcome"), [body]).fetchall()
    if "too many samples" in (error or ""):
        raise TooMuch(f"HTTP {status}: {error}")
    if status != 200 or outcome != "success" or kind != "matrix":
        cause = error or " ".join(body[:200].split())
        raise Gap(f"HTTP {status}: {cause}" if status != 200 or error else _FOREIGN)
    if warnings or is_partial:
        raise Gap(f"the answer may be incomplete: {'; '.join(warnings or ['it is marked as partial'])}")
    try:
        db.execute(sql("sources/prometheus/answer"), [body])
        found = db.execute("select labels, samples is null from answer order by series").fetchall()
        if any(lacks_values for _, lacks_values in found):
            raise Gap("it selects native histograms, which cannot be billed; select a counter or a gauge")
        if found:
            db.execute(sql("sources/prometheus/unnest", table=table), {"from_ms": from_ms, "to_ms": to_ms})
    except (duckdb.ConversionException, duckdb.InvalidInputException):
        raise Gap(_FOREIGN) from None
    return Answer(len(body), [labels or {} for labels, _ in found])


def _post(client: httpx.Client, form: dict[str, str]) -> tuple[int, str]:
    body = bytearray()
    try:
        with client.stream("POST", "api/v1/query", data=form) as response:
            for block in response.iter_bytes():
                body += block
                if len(body) > LARGEST_ANSWER:
                    raise TooMuch(f"the answer is over {LARGEST_ANSWER >> 20} MB; split the selector into several")
    except httpx.HTTPError as error:
        raise Unreachable(f"it is unreachable ({str(error) or type(error).__name__})") from None
    return response.status_code, body.decode(errors="replace")
