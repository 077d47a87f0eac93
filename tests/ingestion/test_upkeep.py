"""Shards, compaction and retention: none of them may change a reading."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import pytest

from ingestion.lake.snapshot import Lake
from ingestion.lake.view import lake_after
from ingestion.readings import duplicates
from ingestion.retraction import Selection, retract
from ingestion.upkeep import compact
from meterhouse.errors import MeterhouseError
from meterhouse.readings import ReadingRequest
from meterhouse.storage.folder import Folder
from tests.ingestion.workspace import LATER, Workspace, event, meter, utc
from tests.prometheus_server import scrapes

METERS = (meter(), meter("time_weighted", hold_seconds=30 * 3600))
TENANTS = [f"tenant-{n}" for n in range(6)]
MARCH = date(2025, 3, 1)


def fill(workspace):
    for batch in range(3):
        days = ("01-10", "01-26", "02-28", "03-02")
        lines = [event(f"{day}/{batch}", batch + 1, f"2025-{day}T0{batch}:00:00Z", t) for day in days for t in TENANTS]
        resent = [event("01-10/0", 9, "2025-01-26", TENANTS[0]), event("01-26/0", 9, "2025-03-02", TENANTS[batch])]
        workspace.write(str(batch), *lines, *resent, "broken\n")
        workspace.land()
    return workspace


def state(workspace):
    return sorted(map(str, workspace.rows(*METERS))), workspace.refresh(*METERS).batches, workspace.rejects()


def upkeep(workspace, needed_from=None, days_on=0):
    request, now = ReadingRequest(utc(LATER), frozenset(METERS)), datetime.now(UTC) + timedelta(days=days_on)
    return compact(workspace.paths, request, 35, needed_from, lambda _: None, now=now)


def files(workspace, folder="records"):
    return list(workspace.paths.lake.glob(f"{folder}/**/*.parquet"))


def test_any_number_of_shards_gives_the_same_readings_whatever_the_lake_was_written_with(events, tmp_path):
    whole, split = state(fill(events)), Workspace(tmp_path / "split")
    split.paths = replace(split.paths, shards=2)
    assert len(files(fill(split))) == 2 * len(files(events))
    for count in (4, 1):
        split.paths = replace(split.paths, shards=count)
        assert state(split) == whole
        upkeep(split)
        assert split.refresh(*METERS).recomputed == ()


def test_a_counter_that_changes_tenant_and_back_is_counted_once(tmp_path, prometheus):
    url = prometheus({'calls{org="tenant-0",team="tenant-1"}': scrapes("2025-03-01T00:00:30", range(180))})
    metric = {"selector": "calls", "kind": "counter", "feature": "call"}
    workspace = Workspace(tmp_path, type="prometheus", url=url, start="2025-03-01", metrics=[metric])
    workspace.paths = replace(workspace.paths, shards=8)
    for hour, label in enumerate(("org", "team", "org"), 1):
        metric["tenant_label"] = label
        workspace.land(f"2025-03-01T0{hour}:00")
    totals = workspace.totals()
    assert len(totals) == 2 and sum(totals.values()) == 179


def test_ids_that_do_not_fit_in_memory_are_compared_in_rounds(events, monkeypatch):
    monkeypatch.setattr(duplicates, "memory_limit", lambda: 400)
    assert fill(events).audit() == (72, 6, 3)


def test_merged_files_hold_the_same_and_the_small_ones_go_a_day_later(events):
    before, records = state(fill(events)), events.records("*")
    done = upkeep(events)
    assert (done.merged_from, done.merged_into, done.swept.files, len(files(events))) == (15, 5, 0, 16)
    assert events.refresh(*METERS).recomputed == ()
    assert upkeep(events, days_on=2).swept.files == 15 and len(files(events)) == 4
    Folder(events.paths.readings).remove(Folder(events.paths.readings).listing("."))
    assert (state(events), events.records("*")) == (before, records)

    # An earlier moment, as `explain` and `verify` need it, and a batch that is taken back.
    first = lake_after(Lake.open(events.paths), 1)
    assert events.query(f"select count(*) from {first.live('records', first.parts('records'))}") == [(26,)]
    assert retract(events.paths, Selection("main", 2), None, utc(LATER), (), lambda _: None).withdrawn == 27
    assert events.audit() == (48, 4, 2)


def test_a_compaction_that_dies_changes_nothing_and_its_files_are_swept(events, monkeypatch):
    before = state(fill(events))
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Folder, "create", lambda *_: 1 / 0)
        upkeep(events, MARCH)
    assert state(events) == before and files(events, "settled")
    upkeep(events, days_on=2)
    assert state(events) == before and not files(events, "settled")


def test_nothing_is_swept_while_a_log_may_be_incomplete(events):
    upkeep(fill(events))
    upkeep(events, days_on=2)
    (events.paths.lake / "upkeep/00000001.json").unlink()
    with pytest.raises(MeterhouseError, match="missing"):
        upkeep(events, days_on=4)
    assert len(files(events)) == 4


def test_expired_days_keep_their_readings_and_what_later_days_need(events):
    before = state(fill(events))
    assert upkeep(events, MARCH).expired_records == 18
    upkeep(events, MARCH, days_on=2)
    # The records of January 26 still tell the duplicates of March 2, and February's levels hold into March.
    assert {file.parent.name[-5:] for file in files(events)} == {"01-26", "02-28", "03-02"}
    events.paths = replace(events.paths, shards=2)
    assert state(events) == before

    events.write("late", event("new", 7, "2025-01-10"), event("also", 5, "2025-02-28"))
    events.land()
    assert events.totals()["too_late"] == 12
    upkeep(events, date(2025, 5, 1), days_on=3)
    assert events.totals()["too_late"] == 12 and events.audit() == (74, 6, 3)
    with pytest.raises(MeterhouseError, match="past the lake's retention"):
        events.backfill("2025-02-01", "2025-05-02")
    with pytest.raises(MeterhouseError, match="past the lake's retention"):
        retract(events.paths, Selection("main", 4), None, utc(LATER), (), lambda _: None)
    files(events, "settled")[0].unlink()
    with pytest.raises(MeterhouseError, match=r"settled.*missing"):
        events.refresh()


def test_a_counter_goes_on_from_a_settled_day(tmp_path, prometheus):
    url = prometheus({'calls{org="acme"}': scrapes("2025-02-28T23:58:30", [50, 57, 60, 70])})
    metrics = [{"selector": "calls", "kind": "counter", "tenant_label": "org", "feature": "call"}]
    workspace = Workspace(tmp_path, type="prometheus", url=url, start="2025-02-28", metrics=metrics)
    workspace.land("2025-03-02")
    upkeep(workspace, MARCH)
    assert workspace.totals(by="reading_date")["2025-03-01"] == 13


def test_a_lake_on_s3_does_all_the_same(events, tmp_path, s3_bucket):
    before, remote = state(fill(events)), Workspace(tmp_path / "remote")
    remote.paths = replace(remote.paths, storage=f"s3://{s3_bucket.name}/billing")
    upkeep(fill(remote), MARCH)
    assert upkeep(remote, days_on=2).swept.files == 9 and state(remote) == before
    assert not remote.paths.lake.exists()

    store, draft = Lake.open(remote.paths).store, remote.write("other", "{}")
    with pytest.raises(FileExistsError):
        store.create("log/00000001.json", draft)
    events.paths = replace(events.paths, storage=f"s3://{s3_bucket.name}/empty")
    with pytest.raises(MeterhouseError, match="copy its contents"):
        events.land()
    events.paths = replace(events.paths, storage="s3://no-such-bucket")
    with pytest.raises(MeterhouseError, match=r"s3://no-such-bucket/lake.*lake\.location"):
        events.land()
