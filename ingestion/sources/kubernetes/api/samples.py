"""A sample before it has its time, and the table that a poll's samples become."""

import json
from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa

from ingestion.sources.kubernetes.snapshots import SAMPLES

# What converting a document of the wrong shape raises.
MALFORMED = (LookupError, TypeError, AttributeError, ValueError)


class Sample(NamedTuple):
    metric: str
    labels: dict[str, str]
    value: str = "1"


def flaw(error: Exception) -> str:
    if isinstance(error, KeyError):
        return f"it has no {error}"
    return str(error) if isinstance(error, ValueError) else "a field is of the wrong type"


def as_table(samples: Sequence[Sample], at_ms: int) -> pa.Table:
    encode = json.JSONEncoder(sort_keys=True, separators=(",", ":")).encode
    columns = {
        "metric": [sample.metric for sample in samples],
        "labels": [encode(sample.labels) for sample in samples],
        "at_ms": [at_ms] * len(samples),
        "value": [sample.value for sample in samples],
    }
    return pa.table(columns, schema=SAMPLES)
