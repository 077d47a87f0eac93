"""The quick way into the lake must give what the careful one gives."""

import json
from random import Random

import pyarrow as pa
import pytest

from ingestion.lake import writing
from ingestion.sources.files import parsing, plain
from tests.ingestion.workspace import Workspace, event, request

COLUMNS = "* exclude (record_id, lineage)"
TIMES = (
    "2025-01-10T10:00:00.123Z",
    "2025-01-11T23:59:60Z",
    "1736503200",
    "2025-01-10 10:00",
    "10 Jan 2025",
    "1989-01-01",
)
ODD_EVENTS = [
    *(event(f"t{n}", at=at) for n, at in enumerate(TIMES)),
    *(event(f"q{n}", quantity) for n, quantity in enumerate((-1, None, "1e3", " 2 ", "1,5", 10**21, True, 0.1234567))),
    *(event(f"n{n}", tenant=tenant) for n, tenant in enumerate((" acme\u00a0", "", None, "a\0b", "ü", 7))),
    event(None),
    event("long", 7).replace(": 7", ": 123456789012.123456"),
    event("longer", size=7).replace(": 7", ": 0.12345678901234567890"),
    event("deep", nest=7).replace(": 7", ": " + "[" * 600 + "]" * 600),
    event("key").replace('"quantity"', '"Quantity"'),
    event("cloud", specversion="1.0", id="c", subject="other", type="call", time=TIMES[0], source="s"),
    *("\n", " ,\n", "{broken\n", "[1]\n", '"text"\n', "\ufeff" + event("mark"), event("twice")[:-1] + event("over")),
    b'{"usage_id": "\xff"}\n',
]
ODD_REQUESTS = [
    *(request(1).replace("+0000", zone) for zone in ("+0530", "-0330", "-0030")),
    *(request(2, user="-"), request(3, uri='/a\\"b'), request(4).replace("Jan", "Foo"), "nonsense\n"),
]


def both_ways(tmp_path, monkeypatch, lines, **settings):
    found = []
    for many in (10**9, 1):
        monkeypatch.setattr(parsing, "MANY_LINES", many)
        workspace = Workspace(tmp_path / str(many), type="files", path="usage/*", **settings)
        workspace.write("a", *lines)
        landing = workspace.land()
        found.append((workspace.records(COLUMNS), workspace.rejects(), landing))
    assert found[0] == found[1]
    return workspace


@pytest.mark.parametrize("settings", [{}, {"fields": {"region": "at.region"}, "skip": [{"line": "q1"}]}])
def test_events_land_the_same(tmp_path, monkeypatch, settings):
    taken = []
    write = plain.PlainLines._write
    monkeypatch.setattr(plain.PlainLines, "_write", lambda *given: taken.append(write(*given)) or taken[-1])
    workspace = both_ways(tmp_path, monkeypatch, [event("first"), *ODD_EVENTS, event("last")[:-1]], **settings)
    assert sum(part.rows for part in taken[0].written) > 5 and len(taken[0].others) > 15
    assert ("123456789012.123456",) in workspace.records("quantity::varchar")


def test_a_number_that_the_other_lines_leave_unclear_stays_so(tmp_path, monkeypatch):
    workspace = both_ways(tmp_path, monkeypatch, [event("a", "1.5"), event("b", "1,5"), event("c", "1,200")])
    assert [reject.line for reject in workspace.rejects()] == [3]


def test_log_lines_land_the_same(tmp_path, monkeypatch):
    fields = {"tenant_id": "remote_user", "feature_code": {"value": "call"}}
    workspace = both_ways(tmp_path, monkeypatch, ODD_REQUESTS, format="nginx", fields=fields)
    assert workspace.records("strftime(occurred_at, '%H:%M')")[:3] == [("04:30",), ("13:30",), ("10:30",)]


def test_a_long_number_is_noticed_wherever_it_lies():
    lines = pa.array([line for pad in range(40) for line in ("x" * pad + "1234567.12345678", json.dumps([pad]))])
    assert plain._may_have_long_number(lines.slice(2)).to_pylist() == [True, False] * 39


def test_days_in_any_order_reach_their_own_parts(events, monkeypatch):
    for name, value in {"ROW_GROUP": 50, "_MOST_WAITING_BYTES": 20_000, "_MOST_OPEN_FILES": 22}.items():
        monkeypatch.setattr(writing, name, value)
    days = Random(1).choices(range(1, 29), k=400)
    events.write("a", *(event(str(n), at=f"2025-01-{day:02}") for n, day in enumerate(days)))
    events.land()
    assert events.totals(by="reading_date") == {f"2025-01-{day:02}": days.count(day) for day in days}
