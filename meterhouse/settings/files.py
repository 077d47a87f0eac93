"""The settings of a source that reads files."""

import re
from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from meterhouse.values import Encoding, Strict, Text, Timezone

STANDARD_FIELDS = (
    "usage_id", "tenant_id", "feature_code", "timestamp", "quantity", "env", "resource_id", "user_id", "workspace_id",
)  # fmt: skip
# As properties these would be ignored, and a misspelt quantity or environment changes the bill without a reject.
_NEAR_MISSES = {"tenant": "tenant_id", "feature": "feature_code", "qty": "quantity", "environment": "env"}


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
    encoding: Encoding | None = None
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
