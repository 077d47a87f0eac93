"""Where usage comes from: one model for each type of source."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from meterhouse.values import Strict, Text


class FilesSource(Strict):
    """Event files or service logs."""

    type: Literal["files"]
    path: Text
    """A glob, relative to the workspace."""


class Metric(Strict):
    selector: Text
    kind: Literal["counter", "gauge"]
    tenant_label: Text
    feature: Text


class PrometheusSource(Strict):
    """Raw samples from a Prometheus server."""

    type: Literal["prometheus"]
    url: Text
    start: date
    metrics: tuple[Metric, ...]


Source = Annotated[FilesSource | PrometheusSource, Field(discriminator="type")]
