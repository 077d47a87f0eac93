"""One reader for each type of source. A reader adds rows to the pull's batch and moves its checkpoint."""

from collections.abc import Callable
from typing import Any

from ingestion.sources.files.reader import read_files
from ingestion.sources.kubernetes.reader import read_kubernetes
from ingestion.sources.prometheus.reader import read_prometheus
from ingestion.sources.pull import Pull

READERS: dict[str, Callable[[Pull, Any], None]] = {
    "files": read_files,
    "kubernetes": read_kubernetes,
    "prometheus": read_prometheus,
}
