"""Where usage comes from: the types of source."""

from typing import Annotated

from pydantic import Field

from meterhouse.settings.files import FilesSource
from meterhouse.settings.kubernetes import KubernetesSource
from meterhouse.settings.prometheus import PrometheusSource

Source = Annotated[FilesSource | PrometheusSource | KubernetesSource, Field(discriminator="type")]
