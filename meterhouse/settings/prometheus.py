"""The settings of a source that reads Prometheus."""

import re
from datetime import date
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from meterhouse.values import Strict, Text

_LABEL_MATCHERS = r"""\{(?:[^{}"'`]|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`)+\}"""
_SELECTOR = re.compile(rf"[A-Za-z_:][\w:]*(?:\s*(?:{_LABEL_MATCHERS}|\{{\}}))?|{_LABEL_MATCHERS}")


def _selector(selector: str) -> str:
    if not _SELECTOR.fullmatch(selector.strip()):
        raise ValueError(
            f"'{selector}' is not a series selector such as api_calls_total{{job=\"api\"}}; "
            "usage is read from raw samples, so functions, ranges and operators are not allowed"
        )
    return selector.strip()


def _url(url: str) -> str:
    parts = urlsplit(url)
    if "@" in parts.netloc:
        raise ValueError("keep credentials out of the URL; name an environment variable in token_env or password_env")
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.query or parts.port == 0:
        raise ValueError(f"'{url}' is not a server's address; write it like http://localhost:9090")
    return url.rstrip("/")


def _variable(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w*", name):
        raise ValueError("give the name of an environment variable, such as PROMETHEUS_TOKEN, not the secret itself")
    return name


class Metric(Strict):
    """A set of series that measure one feature."""

    selector: Annotated[Text, AfterValidator(_selector)]
    """A metric's name, with label matchers if needed."""
    kind: Literal["counter", "gauge"]
    """A counter is billed by its increments, a gauge by its level."""
    tenant_label: Text
    """The label that names the tenant."""
    feature: Text
    """The feature that meters know these series by."""
    env_label: Text = "env"
    """The label that names the environment. A series without it is `prod`."""


class PrometheusSource(Strict):
    """Raw samples from a Prometheus server."""

    type: Literal["prometheus"]
    url: Annotated[Text, AfterValidator(_url)]
    """The server's address, up to but without /api/v1."""
    start: date
    """The first day to read, in UTC."""
    metrics: Annotated[tuple[Metric, ...], Field(min_length=1)]
    """What to read. A metric that is added later is read from `start`."""
    replica_label: Text | None = None
    """The label that tells apart the servers of a high-availability pair."""
    token_env: Annotated[Text, AfterValidator(_variable)] | None = None
    """The environment variable that holds a bearer token."""
    username: Text | None = None
    """For basic authentication, with `password_env`."""
    password_env: Annotated[Text, AfterValidator(_variable)] | None = None
    """The environment variable that holds the password of `username`."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.username is None) != (self.password_env is None):
            raise ValueError("basic authentication needs both `username` and `password_env`")
        if self.username and self.token_env:
            raise ValueError("give either `token_env` or `username`, not both")
        kinds = {metric.feature: metric.kind for metric in self.metrics}
        for metric in self.metrics:
            if kinds[metric.feature] != metric.kind:
                raise ValueError(f"feature '{metric.feature}' is both a counter and a gauge; give each its own feature")
            if metric.tenant_label == self.replica_label:
                raise ValueError(f"'{self.replica_label}' cannot name both the tenant and the replica")
        return self
