"""The top level of meterhouse.yaml."""

from datetime import timedelta
from typing import Annotated, Literal

from pydantic import Field

from meterhouse.settings.prometheus import PrometheusSource
from meterhouse.settings.sources import Source
from meterhouse.values import Count, Currency, Duration, Encoding, LocaleName, Percent, Strict, Text

SourceName = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*$")]


class Seller(Strict):
    """The company that issues the invoices."""

    name: Text
    address: Text | None = None
    email: Text | None = None
    tax_id: Text | None = None
    logo: Text | None = None
    """An SVG, PNG or JPEG file, relative to the workspace."""
    payment_instructions: Text | None = None
    """Printed on every invoice that has an amount due."""


class Invoices(Strict):
    due_days: Annotated[Count, Field(le=3650)] = 30
    """Days from issue to the due date, for customers without their own."""
    locale: LocaleName = "en_US"
    """How amounts and dates are written, for customers without their own."""
    template: Text | None = None
    """A Typst file, relative to the workspace, to use instead of the built-in template."""


class AccountFiles(Strict):
    """Settles what the files under accounts/ leave open."""

    encoding: Encoding | None = None
    """For files that are not Unicode."""
    date_order: Literal["day_first", "month_first"] | None = None
    """How to read 03/04/2025."""
    decimal_mark: Literal["point", "comma"] | None = None
    """How to read 1,234."""


class Close(Strict):
    wait: Duration = timedelta(hours=72)
    """How long after its end a period waits for late usage."""
    late_usage: Duration = timedelta(days=90)
    """How long after its close a period is still adjusted."""
    max_rejected_percent: Percent = Field(default="1", validate_default=True)
    """The share of a source's records that may be rejected without stopping the close."""


class Settings(Strict):
    seller: Seller
    sources: dict[SourceName, Source] = Field(default_factory=dict)
    accounts: AccountFiles = Field(default_factory=AccountFiles)
    invoices: Invoices = Field(default_factory=Invoices)
    close: Close = Field(default_factory=Close)
    duplicate_window_days: Annotated[int, Field(ge=35, le=3650)] = 35
    """How far apart the timestamps of an event and its resend may be."""
    reporting_currency: Currency | None = None
    """The currency that marts convert amounts to, at the rates in accounts/exchange_rates."""

    @property
    def gauge_features(self) -> frozenset[str]:
        """Features that arrive as levels, whatever their meters say."""
        sources = [source for source in self.sources.values() if isinstance(source, PrometheusSource)]
        return frozenset(m.feature for source in sources for m in source.metrics if m.kind == "gauge")
