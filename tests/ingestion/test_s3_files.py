import gzip
import os
import socket

import boto3
import pytest
from moto import settings
from moto.server import ThreadedMotoServer

from ingestion.sources.files import s3
from tests.ingestion.workspace import event


@pytest.fixture(autouse=True)
def dummy_account(monkeypatch):
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.setenv(name, "dummy")
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"):
        monkeypatch.setenv(name, os.devnull)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("AWS_DEFAULT_REGION", "us-east-1")
    monkeypatch.setattr(s3, "ATTEMPTS", 1)


@pytest.fixture
def bucket(monkeypatch, request, events):
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    url = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    monkeypatch.setenv("AWS_ENDPOINT_URL", url)
    name = request.node.name[-30:].replace("_", "")
    events.settings["path"] = f"s3://{name}/usage/*.json*"
    yield boto3.resource("s3", endpoint_url=url).create_bucket(Bucket=name)
    server.stop()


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
