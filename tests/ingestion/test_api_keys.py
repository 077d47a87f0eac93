import json
from hashlib import sha256

import pyarrow.parquet as pq
import pytest

from tests.ingestion.workspace import Workspace, request

KNOWN, HASHED, NEW = "sk_live_dummy/one", "sk_test_dummy_two", "sk_test_dummy_three"


def entry(key, **fields):
    return json.dumps(
        {"timestamp": "2025-01-10", "headers": {"Auth": [f"Bearer {key}"]}, "url": f"/?k={key}", **fields}
    )


@pytest.fixture
def keyed(tmp_path):
    fields = {
        "tenant_id": {"field": "headers.Auth", "pattern": r"Bearer (sk_\S+)", "lookup": "keys.csv"},
        "feature_code": {"value": "call"},
        "env": {"field": "headers.Auth", "pattern": "sk_(test)_"},
        "user_id": "url",
    }
    (tmp_path / "keys.csv").write_text(
        f"Key,SHA256,Tenant ID\n{KNOWN},,acme\n,{sha256(HASHED.encode()).hexdigest().upper()},beta\n"
    )
    return Workspace(tmp_path, type="files", path="usage/*", fields=fields)


def add_key(ws, line):
    with (ws.paths.root / "keys.csv").open("a") as table:
        table.write(line + "\n")


def test_no_key_reaches_the_lake_or_a_message_whatever_becomes_of_its_line(keyed):
    keyed.settings["skip"] = [{"field": "probe", "missing": False}]
    lines = [
        entry(KNOWN).replace("/", r"\/"),
        entry(HASHED),
        entry(NEW),
        entry(KNOWN)[:-2],
        entry(KNOWN, headers={}, usage_id=KNOWN),
        entry(KNOWN, timestamp=HASHED[:-1]).replace(HASHED[:-1], KNOWN),
        entry(KNOWN, probe=True),
    ]
    keyed.write("a.log", *(line + "\n" for line in lines))
    landing = keyed.land()
    assert (keyed.records("tenant_id, env"), landing.rejected) == ([("acme", "prod"), ("beta", "test")], 4)
    stored = [pq.ParquetFile(file).read().to_pylist() for file in keyed.paths.lake.rglob("*.parquet")]
    assert "dummy" not in str([stored, landing, keyed.rejects()])

    keyed.write("a.log", entry(HASHED, n=2) + "\n", *(line + "\n" for line in lines))
    keyed.land()
    assert len(keyed.records()) == 3


def test_an_unknown_key_is_accepted_once_by_a_replay_after_its_file_is_gone(keyed):
    keyed.settings["skip"] = {"field": "tenant_id", "missing": True}
    file = keyed.write("a.log", entry(NEW) + "\n", entry(NEW) + "\n", entry("sk_never_known") + "\n")
    assert keyed.land().rejected == 3
    content = file.read_bytes()
    file.unlink()
    add_key(keyed, f"{NEW},,gamma")
    assert [keyed.replay().received for _ in range(2)] == [2, 0]
    keyed.write("a.log.1", content)
    assert keyed.land().received == 0
    assert keyed.records("tenant_id, env") == [("gamma", "test")] * 2
    assert keyed.audit() == (2, 0, 1)


def test_a_short_key_does_not_change_other_fields(logs):
    logs.settings["fields"]["tenant_id"] = {"field": "remote_user", "lookup": "keys.csv"}
    add_key(logs, "key,tenant_id\n12,acme")
    logs.write("a.log", request(1, "12"))
    logs.land()
    [(user, size)] = logs.records("properties->>'remote_user', properties->>'body_bytes_sent'")
    assert user.startswith("key:") and size == "12"


@pytest.mark.parametrize(("line", "cause"), [(f"{KNOWN},,other", "another tenant"), (f",{NEW},beta", "hexadecimal")])
def test_a_faulty_table_is_a_gap_that_quotes_no_key(keyed, line, cause):
    add_key(keyed, line)
    keyed.write("a.log", entry(KNOWN))
    landing = keyed.land()
    assert landing.received == 0 and cause in landing.gaps[0] and "dummy" not in landing.gaps[0]
