import gzip
import socket

import pytest
from moto import settings

from ingestion.sources.files import s3
from tests.ingestion.workspace import event


@pytest.fixture(autouse=True)
def _one_attempt(monkeypatch, dummy_account):
    monkeypatch.setattr(s3, "ATTEMPTS", 1)


@pytest.fixture
def bucket(s3_bucket, events):
    events.settings["path"] = f"s3://{s3_bucket.name}/usage/*.json*"
    return s3_bucket


def test_objects_that_match_land_once_even_if_rewritten_within_a_second(events, bucket):
    bucket.put_object(Key="usage/a.jsonl", Body=event("1"))
    bucket.put_object(Key="usage/b.json/part 0.gz", Body=gzip.compress(event("2").encode()))
    for key in ("usage/.c.jsonl", "usage/d.txt", "other/e.jsonl"):
        bucket.put_object(Key=key, Body=event("9"))
    assert [events.land().received for _ in range(2)] == [2, 0]
    bucket.put_object(Key="usage/a.jsonl", Body=event("3"))
    events.settings["path"] = f"s3://{bucket.name}/usage/a.jsonl"
    assert events.land().gaps == ()
    assert events.records("usage_id") == [("1",), ("2",), ("3",)]
    assert events.records("origin")[0] == (f"s3://{bucket.name}/usage/a.jsonl",)


def test_a_missing_prefix_and_a_denied_bucket_are_gaps(events, bucket, monkeypatch):
    assert "does not exist" in events.land().gaps[0]
    bucket.put_object(Key="usage/a.jsonl", Body=event("1"))
    monkeypatch.setattr(settings, "INITIAL_NO_AUTH_ACTION_COUNT", 0)
    assert "cannot be listed" in events.land().gaps[0]


def test_an_unreachable_store_is_a_gap(events, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{closed.getsockname()[1]}")
        events.settings["path"] = "s3://usage/*"
        assert "cannot be listed" in events.land().gaps[0]
