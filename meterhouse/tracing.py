"""OpenTelemetry spans: one for a run, and one below it for each stage. They are on if an OTLP endpoint is set."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_ENDPOINTS = ("OTEL_EXPORTER_OTLP_ENDPOINT", "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT")


class Spans:
    def __init__(self, tracer: Any = None, root: Any = None) -> None:
        self._tracer, self._root, self._since = tracer, root, time.time_ns()

    def end_stage(self, name: str, error: BaseException | None) -> None:
        """Stages run one after another, so each began when the last ended. An error's text stays here."""
        if not self._tracer:
            return
        from opentelemetry.trace import StatusCode, set_span_in_context

        span = self._tracer.start_span(name, set_span_in_context(self._root), start_time=self._since)
        for failed in (span, self._root) if error else ():
            failed.set_status(StatusCode.ERROR, type(error).__name__)
        self._since = time.time_ns()
        span.end(self._since)


@contextmanager
def traced(job: str, run_id: str) -> Iterator[Spans]:
    if not any(map(os.environ.get, _ENDPOINTS)):
        yield Spans()
        return
    try:
        from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
        from opentelemetry.sdk.resources import Resource
        from opentelemetry.sdk.trace import TracerProvider
        from opentelemetry.sdk.trace.export import BatchSpanProcessor
    except ImportError:  # the variable may be meant for other programs
        yield Spans()
        return
    service = os.environ.get("OTEL_SERVICE_NAME") or "meterhouse"
    provider = TracerProvider(resource=Resource.create({"service.name": service}))
    provider.add_span_processor(BatchSpanProcessor(OTLPSpanExporter()))
    tracer = provider.get_tracer("meterhouse")
    root = tracer.start_span(job, attributes={"dagster.run_id": run_id})
    try:
        yield Spans(tracer, root)
    finally:
        root.end()
        provider.shutdown()
