"""The data quality checks on each source's daily profile."""

from datetime import timedelta
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import ConfigDict, Field, model_validator

from meterhouse.errors import suggestion
from meterhouse.validation import refers_to
from meterhouse.values import Duration, Factor, Percent, Strict, Text

ProfileColumn = Literal[
    "day",
    "received",
    "accepted",
    "duplicates",
    "rejected",
    "missing_fields",
    "rejected_percent",
    "duplicate_percent",
    "tenants",
    "unknown_tenants",
    "volume_ratio",
    "spike_ratio",
    "spike_tenant",
]


class Expectation(Strict):
    """One of Great Expectations' expectations. Other keys are its arguments, such as `min_value`."""

    model_config = ConfigDict(extra="allow")

    type: Text
    """Such as expect_column_values_to_be_between."""
    column: ProfileColumn | None = None
    source: Annotated[Text, refers_to("source")] | None = None
    """Default: every source."""
    blocking: bool = False
    """A failure stops the close, instead of being a warning."""

    @model_validator(mode="after")
    def _is_known(self) -> Self:
        self.build()
        return self

    def build(self) -> Any:
        """Great Expectations takes seconds to import, so only a workspace that has expectations waits for it here."""
        from great_expectations.expectations import registry

        if self.type not in (known := registry.list_registered_expectation_implementations()):
            raise ValueError(f"there is no expectation '{self.type}'{suggestion(self.type, known)}")
        kind, arguments = registry.get_expectation_impl(self.type), _typed(self.model_extra or {})
        for name in arguments.keys() - kind.__fields__.keys():
            raise ValueError(f"{self.type} takes no '{name}'{suggestion(name, kind.__fields__)}")
        try:
            return kind(**arguments, **({"column": self.column} if self.column else {}))
        except Exception as error:
            raise ValueError(" ".join(str(error).split())) from None


def _typed(value: Any) -> Any:
    """Our YAML reader leaves scalars as text, but the profile holds numbers."""
    if isinstance(value, dict):
        return {key: _typed(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_typed(inner) for inner in value]
    try:
        scalar = yaml.safe_load(str(value))
    except yaml.YAMLError:
        return value
    return scalar if isinstance(scalar, int | float) else value


class Quality(Strict):
    enabled: bool = True
    """Rejects and unreadable sources stop the close either way."""
    stale_after: Duration = timedelta(hours=48)
    """Warn when a source's newest record is older than this."""
    max_duplicate_percent: Percent = Field(default="25", validate_default=True)
    volume_factor: Annotated[Factor, Field(gt=1)] = Field(default="5", validate_default=True)
    """Warn when a day has this many times more, or fewer, records than the same weekday in the weeks before."""
    spike_factor: Annotated[Factor, Field(gt=1)] = Field(default="10", validate_default=True)
    """Warn when a tenant uses this many times its usual day."""
    expectations: tuple[Expectation, ...] = ()
