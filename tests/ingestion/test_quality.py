import sys
from datetime import date, timedelta
from unittest import mock

import pytest

from ingestion.quality.checking import start_checks
from ingestion.quality.profile import Scope, daily_profile
from meterhouse.readings import ReadingRequest
from meterhouse.settings.model import Settings
from tests.ingestion.workspace import event, meter, utc

pytestmark = pytest.mark.xdist_group("postgres")

AS_OF = "2025-01-31"


def steady(days):
    return [event(f"{day}-{n}", 10, f"{date(2025, 1, 1) + timedelta(day)}T10:00:00Z") for day in days for n in range(6)]


def scope(workspace, as_of=AS_OF, since=0):
    request = ReadingRequest(utc(as_of), frozenset([meter()]))
    return Scope(workspace.paths, request, workspace.refresh(as_of=as_of), {"main": since}, {"acme"}, 35)


def findings(workspace, as_of=AS_OF, since=0, **quality):
    settings = Settings.model_validate(
        {"seller": {"name": "S"}, "sources": {"main": workspace.settings}, "quality": quality}
    )
    return start_checks(scope(workspace, as_of, since), settings, lambda _: None)()


def test_a_steady_source_passes_and_gets_data_docs(events):
    events.write("a.jsonl", *steady(range(30)))
    events.land(AS_OF)
    assert findings(events) == []
    assert "main" in (events.paths.data_docs / "index.html").read_text()


def test_each_kind_of_fault_is_named_with_its_day(events):
    events.write(
        "a.jsonl",
        *steady(set(range(30)) - {22}),
        *steady([3]),
        event("spike", 5000, "2025-01-20T10:00:00Z"),
        event("stranger", 1, "2025-01-09T10:00:00Z", tenant="nobody"),
        event("nameless", 1, "2025-01-05T10:00:00Z", tenant=""),
    )
    events.land(AS_OF)
    assert {found.check: found.message.split("failed: ")[1] for found in findings(events)} == {
        "duplicate_share": "duplicate_percent is 50.0 on 2025-01-04",
        "required_fields": "missing_fields is 1 on 2025-01-05",
        "reject_share": "rejected_percent is 14.29 on 2025-01-05",
        "known_tenants": "unknown_tenants is 1 on 2025-01-09",
        "no_spike": "spike_ratio is 84.33 for acme on 2025-01-20",
        "volume": "volume_ratio is 0.0 on 2025-01-23",
    }
    profile = daily_profile(scope(events)).to_pylist()
    assert [sum(row[name] for row in profile) for name in ("accepted", "duplicates", "rejected")] == list(
        events.audit()
    )


def test_a_workspaces_own_expectation_can_block(events):
    events.write("a.jsonl", *steady(range(28, 30)))
    events.land(AS_OF)
    own = {"type": "expect_column_values_to_be_between", "column": "accepted", "blocking": "true"}
    [found] = findings(events, expectations=[own | {"min_value": "7"}, own | {"min_value": "6"}])
    assert found.is_blocking and found.message.endswith("accepted is 6 on 2025-01-30, and on 1 other day")


def test_the_suites_are_loaded_only_for_new_data_but_staleness_is_always_noticed(events):
    events.write("a.jsonl", event("1", tenant="nobody"))
    events.land(AS_OF)
    first = findings(events)
    with mock.patch.dict(sys.modules, {"ingestion.quality.suites": None}):
        assert findings(events) == first
        assert [found.message for found in findings(events, since=1)] == ["main: it has no records from 2025-01-11 on"]


def test_a_source_of_nothing_but_rejects_is_profiled(events):
    events.write("a.jsonl", event("1", at="soon"))
    events.land(AS_OF)
    assert [found.check for found in findings(events)] == ["reject_share"]
