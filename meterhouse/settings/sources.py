"""Where usage comes from: one model for each type of source."""

import re
from datetime import date
from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from meterhouse.values import Strict, Text, Timezone

STANDARD_FIELDS = (
    "usage_id", "tenant_id", "feature_code", "timestamp", "quantity", "env", "resource_id", "user_id", "workspace_id",
)  # fmt: skip
# As properties these would be ignored, and a misspelt quantity or environment changes the bill without a reject.
_NEAR_MISSES = {"tenant": "tenant_id", "feature": "feature_code", "qty": "quantity", "environment": "env"}
_LABEL_MATCHERS = r"""\{(?:[^{}"'`]|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`)+\}"""
_SELECTOR = re.compile(rf"[A-Za-z_:][\w:]*(?:\s*(?:{_LABEL_MATCHERS}|\{{\}}))?|{_LABEL_MATCHERS}")


def _pattern(pattern: str) -> str:
    try:
        groups = re.compile(pattern).groups
    except re.error as error:
        raise ValueError(f"'{pattern}' is not a regular expression: {error}") from None
    if re.search(r"\(\?<?[=!]|\\[1-9]", pattern.replace("\\\\", "")):
        raise ValueError("patterns are RE2, which has no lookaround or backreferences")
    if groups > 1:
        raise ValueError(f"the pattern has {groups} groups; keep one for the value and write the others as (?:...)")
    return pattern


def _encoding(name: str) -> str:
    try:
        b"\n\n\n\n".decode(name, "replace")
    except LookupError:
        raise ValueError(f"'{name}' is not a text encoding; write it like utf-8, cp1252 or shift_jis") from None
    return name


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


class FieldRule(Strict):
    """Where one field of an event comes from."""

    field: Text | None = None
    """A field of the record; a dotted path reaches into nested JSON."""
    pattern: Annotated[Text, AfterValidator(_pattern)] | None = None
    """A regular expression searched in `field`. Its group, or else the whole match, is the value."""
    value: Text | None = None
    """The same value for every record."""

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if (self.field is None) == (self.value is None):
            raise ValueError("give either `field` or `value`")
        if self.pattern and self.field is None:
            raise ValueError("`pattern` needs a `field` to search in")
        return self


def _field_name(name: str) -> str:
    alike = get_close_matches(name.lower(), STANDARD_FIELDS, n=1, cutoff=0.87)
    if name not in STANDARD_FIELDS and (meant := _NEAR_MISSES.get(name.lower(), alike[0] if alike else None)):
        raise ValueError(f"'{name}' is not a standard field; did you mean '{meant}'?")
    return name


def _rule(value: Any) -> Any:
    return {"field": value} if isinstance(value, str) else value


FieldName = Annotated[Text, AfterValidator(_field_name)]
Rule = Annotated[FieldRule, BeforeValidator(_rule, json_schema_input_type=FieldRule | str)]


class FilesSource(Strict):
    """Event files or service logs."""

    type: Literal["files"]
    path: Text
    """A glob, relative to the workspace. A folder stands for every file below it."""
    format: Literal["jsonl", "csv", "parquet", "nginx"] | None = None
    """Without it, each file's format is found from its content."""
    fields: dict[FieldName, Rule] = Field(default_factory=dict)
    """Where an event's fields come from. A name that is not a standard field becomes a property."""
    timezone: Timezone = "UTC"
    """The zone of timestamps that name none."""
    date_order: Literal["day_first", "month_first"] | None = None
    """How to read 03/04/2025 where the file does not show it."""
    decimal_mark: Literal["point", "comma"] | None = None
    """How to read a quantity such as 1,234 where the file does not show it."""
    encoding: Annotated[Text, AfterValidator(_encoding)] | None = None
    """The encoding of files that have no byte-order mark and are not UTF-8."""

    @model_validator(mode="after")
    def _logs_name_tenant_and_feature(self) -> Self:
        if self.format == "nginx" and not {"tenant_id", "feature_code"} <= self.fields.keys():
            raise ValueError(
                "a log needs `fields` for tenant_id and feature_code, such as "
                "{tenant_id: remote_user, feature_code: {value: http.request}}"
            )
        return self

    @property
    def requires_ids(self) -> bool:
        """Otherwise a record without a usage_id is identified by its place in its file."""
        return not self.fields or "usage_id" in self.fields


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


Source = Annotated[FilesSource | PrometheusSource, Field(discriminator="type")]
