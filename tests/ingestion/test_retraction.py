from datetime import date

import pytest

from ingestion.retraction import Selection, retract
from meterhouse.errors import MeterhouseError
from meterhouse.readings import Deadline
from tests.ingestion.workspace import LATER, Workspace, event, utc
from tests.prometheus_server import scrapes

TENTH = (date(2025, 1, 10), date(2025, 1, 10))


def take_back(workspace, replace=False, deadlines=(), **selection):
    source = workspace.source if replace else None
    return retract(workspace.paths, Selection("main", **selection), source, utc(LATER), deadlines, lambda _: None)


def test_a_retracted_batch_stays_in_the_lake_and_its_corrected_resend_counts(events):
    events.write("a.jsonl", event("1", 1))
    events.land()
    events.write("wrong.jsonl", event("2", 2000), "broken\n")
    events.land()
    events.write("x-corrected.jsonl", event("2", 20))
    events.land()
    assert events.totals() == {"acme": 2001}
    assert take_back(events, batch=2).withdrawn == 2
    events.land()
    assert (events.totals(), events.audit()) == ({"acme": 21}, (2, 0, 0))
    assert [batch["withdrawn"] for batch in events.refresh().batches.to_pylist()][:3] == [0, 2, 0]


def test_retracted_lines_do_not_come_back_when_their_file_is_read_again_for_its_rejects(events):
    events.write("a.jsonl", event("1", 1), event("2", 20, "2025-01-11T00:00:00Z"), "broken\n")
    events.land()
    take_back(events, days=TENTH)
    events.settings["timezone"] = "Asia/Tokyo"
    events.land()
    assert events.totals() == {"acme": 20}


def test_a_day_of_a_file_is_replaced_under_todays_settings(sheets):
    sheets.write("a.csv", "tenant_id,owner,timestamp\nwrong,right,2025-01-10 10:00\nwrong,right,2025-01-11 10:00\n")
    sheets.land()
    sheets.settings["fields"]["tenant_id"] = "owner"
    take_back(sheets, replace=True, days=TENTH)
    sheets.land()
    assert sheets.totals() == {"right": 1, "wrong": 1}


def test_a_file_that_is_gone_is_not_replaced_by_nothing(events):
    file = events.write("a.jsonl", event("1", 5))
    events.land()
    file.unlink()
    with pytest.raises(MeterhouseError, match=r"usage/a\.jsonl can no longer be read"):
        take_back(events, replace=True, batch=1)
    assert events.totals() == {"acme": 5}


def test_a_day_pulled_with_a_wrong_query_is_replaced_unless_the_server_has_lost_it(tmp_path, prometheus):
    samples = {
        f'calls_total{{org="acme",kind="{kind}"}}': scrapes("2025-01-10T10:00:00", [0, top])
        for kind, top in [("paid", 7), ("probe", 900)]
    }
    metric = {"selector": "calls_total", "kind": "counter", "tenant_label": "org", "feature": "call"}
    workspace = Workspace(tmp_path, type="prometheus", url=prometheus(samples), start="2025-01-10", metrics=[metric])
    workspace.land("2025-01-12")
    assert workspace.totals() == {"acme": 907}
    metric["selector"] = 'calls_total{kind="paid"}'
    take_back(workspace, replace=True, days=TENTH)
    workspace.land("2025-01-12")
    assert workspace.totals() == {"acme": 7}

    workspace.settings["url"] = prometheus({"other": scrapes("2025-03-01T00:00:00", [1])})
    with pytest.raises(MeterhouseError, match="2025-01-10 10:00 UTC can no longer be read"):
        take_back(workspace, replace=True, days=TENTH)
    assert workspace.totals() == {"acme": 7}


def test_a_period_that_is_past_adjusting_keeps_its_records(events):
    events.write("a.jsonl", event("1", 5))
    events.land("2025-02-01")
    expired = Deadline("acme", utc("2025-01-01"), utc("2025-02-01"), utc("2025-05-06"))
    with pytest.raises(MeterhouseError, match="'acme' that holds 2025-01-10 is past adjusting"):
        take_back(events, batch=1, deadlines=[expired])
    with pytest.raises(MeterhouseError, match="batch 9: no records"):
        take_back(events, batch=9)
