import pytest
from pydantic import TypeAdapter, ValidationError

from meterhouse.settings.sources import Source

FILES = {"type": "files", "path": "usage/*"}
METRIC = {"selector": 'calls_total{path=~"/a{2}"}', "kind": "counter", "tenant_label": "org", "feature": "call"}
PROMETHEUS = {"type": "prometheus", "url": "http://localhost:9090", "start": "2025-01-01", "metrics": [METRIC]}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({**FILES, "format": "nginx"}, "needs `fields`"),
        ({**FILES, "log_format": "$remote_user $status"}, "no time"),
        ({**FILES, "log_format": "%h %l %u"}, "no nginx variable"),
        ({**FILES, "pattern": "(a) (b)"}, "names no field"),
        ({**FILES, "pattern": "(?P<a>.)", "format": "csv"}, "only one of"),
        ({**FILES, "timestamp_format": "%b %d %H:%M:%S"}, "needs a year"),
        ({**FILES, "timestamp_format": "%Y-%m-%d %Z"}, "%Z is not known"),
        ({**FILES, "skip": {"field": "uri"}}, "one of `equals`"),
        ({**FILES, "fields": {"env": {"field": "a", "lookup": "keys.csv"}}}, "only tenant_id"),
        ({**FILES, "path": "gs://bucket/*"}, "s3://bucket"),
        ({**FILES, "encoding": "base64"}, "not a text encoding"),
        ({**FILES, "fields": {"env": {"field": "a", "value": "b"}}}, "either `field` or `value`"),
        ({**FILES, "fields": {"env": {"field": "a", "pattern": "("}}}, "not a regular expression"),
        ({**FILES, "fields": {"env": {"field": "a", "pattern": "(?<=a)b"}}}, "no lookaround"),
        ({**FILES, "fields": {"env": {"field": "a", "pattern": "(a)(b)"}}}, "2 groups"),
        ({**FILES, "fields": {"tenant": "a"}}, "did you mean 'tenant_id'"),
        ({**PROMETHEUS, "url": "localhost:9090"}, "write it like"),
        ({**PROMETHEUS, "url": "http://me:dummy@localhost"}, "keep credentials out"),
        ({**PROMETHEUS, "username": "me"}, "needs both"),
        ({**PROMETHEUS, "metrics": [{**METRIC, "selector": "rate(calls_total[5m])"}]}, "raw samples"),
        ({**PROMETHEUS, "metrics": [METRIC, {**METRIC, "kind": "gauge"}]}, "both a counter and a gauge"),
    ],
)
def test_a_source_that_cannot_work_is_refused_with_its_cause(settings, message):
    with pytest.raises(ValidationError, match=message):
        TypeAdapter(Source).validate_python(settings)
