"""OpenTelemetry spans: one for a run, and one below it for each stage. They are on if an OTLP endpoint is set."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec

_ENDPOINTS = ("OTEL_EXPORTER_OTLP_ENDPOINT", "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT")


@dataclass(frozen=True)
class Stage:
    name: str
    began: float
    ended: float
    error: str | None
    """Its type alone; its text stays here."""


def is_tracing() -> bool:
    """Without the extra, the variable is taken to be meant for other programs."""
    try:
        return any(map(os.environ.get, _ENDPOINTS)) and find_spec("opentelemetry.exporter.otlp.proto.http") is not None
    except ModuleNotFoundError:
        return False


def send_spans(job: str, run_id: str, stages: Sequence[Stage]) -> None:
    from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
    from opentelemetry.sdk.resources import Resource
    from opentelemetry.sdk.trace import TracerProvider
    from opentelemetry.sdk.trace.export import BatchSpanProcessor
    from opentelemetry.trace import StatusCode, set_span_in_context

    service = os.environ.get("OTEL_SERVICE_NAME") or "meterhouse"
    provider = TracerProvider(resource=Resource.create({"service.name": service}))
    provider.add_span_processor(BatchSpanProcessor(OTLPSpanExporter()))
    tracer = provider.get_tracer("meterhouse")
    root = tracer.start_span(job, attributes={"dagster.run_id": run_id}, start_time=int(stages[0].began * 1e9))
    for stage in stages:
        span = tracer.start_span(stage.name, set_span_in_context(root), start_time=int(stage.began * 1e9))
        for failed in (span, root) if stage.error else ():
            failed.set_status(StatusCode.ERROR, stage.error)
        span.end(int(stage.ended * 1e9))
    root.end(int(stages[-1].ended * 1e9))
    provider.shutdown()
