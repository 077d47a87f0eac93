from datetime import date, datetime

from ingestion.coverage import COVERAGE, coverage, holes
from ingestion.retraction import Selection, retract
from tests.ingestion.workspace import Workspace, utc
from tests.prometheus_server import CALLS, DISK, holding, scrapes, source, stand_in

MIDNIGHT = "2025-04-01T00:00"


def statuses(ws, feature):
    return [row["status"] for row in coverage(ws.paths).to_pylist() if row["feature"] == feature]


def spans(ws):
    return [(hole.starts_at, hole.ends_at) for hole in holes(ws.paths)]


def target(instance, ups, levels, more=""):
    """Scraped every half hour."""
    labels = f'job="api",instance="{instance}"{more}'
    values = {f"up{{{labels}}}": ups, f'disk_gb{{{labels},org="acme"}}': levels}
    return {name: scrapes(MIDNIGHT, seen, every=1800) for name, seen in values.items()}


def test_each_hour_that_was_read_has_its_samples_however_often_it_is_read(tmp_path):
    with stand_in(holding({'calls_total{org="acme"}': scrapes("2025-04-01T01:58", range(5))})) as (url, _):
        ws = Workspace(tmp_path, **source(url))
        assert coverage(ws.paths) == COVERAGE.empty_table()
        ws.land("2025-04-01T02:01")
        ws.backfill("2025-04-01", "2025-04-01", "2025-04-01T04:00")
    hours = [("empty", 0), ("read", 2), ("read", 3), ("empty", 0)]
    expected = [("main", "call", datetime(2025, 4, 1, hour), *facts) for hour, facts in enumerate(hours)]
    assert [tuple(row.values()) for row in coverage(ws.paths).to_pylist()] == expected
    assert holes(ws.paths) == []


def test_a_range_beyond_retention_is_a_hole_with_one_key_until_backfills_fill_it(tmp_path, prometheus):
    name, series = 'calls_total{org="acme"}', {}
    ws = Workspace(tmp_path, **source(prometheus({name: scrapes("2025-04-03", [9])}, retention="15d")))
    ws.land("2025-04-03T02:00")
    [hole] = holes(ws.paths)
    assert (hole.source, hole.starts_at, hole.ends_at) == ("main", utc("2025-04-01"), utc("2025-04-03"))
    assert statuses(ws, "call") == ["expired"] * 48 + ["read", "empty"]

    with stand_in(holding(series)) as (ws.settings["url"], _):
        ws.backfill("2025-04-01", "2025-04-02")
        assert holes(ws.paths) == [hole]
        series[name] = scrapes(MIDNIGHT, [1, 2], every=86400)
        ws.backfill("2025-04-02", "2025-04-02")
        assert [(left.key, left.ends_at) for left in holes(ws.paths)] == [(hole.key, utc("2025-04-02"))]
        ws.backfill("2025-04-01", "2025-04-01")
    assert holes(ws.paths) == []


def test_what_expires_after_it_was_read_is_no_hole(tmp_path):
    series = {'calls_total{org="acme"}': scrapes("2025-04-01T02:00", [1, 2])}
    with stand_in(holding(series)) as (url, _):
        ws = Workspace(tmp_path, **source(url, retention="36500d"))
        ws.land("2025-04-01T04:00")
        series.clear()
        ws.settings |= {"retention": "15d", "metrics": [{**CALLS, "selector": 'calls_total{org!=""}'}]}
        ws.land("2025-04-01T06:00")
    assert statuses(ws, "call") == ["empty", "empty", "read", "empty", "expired", "expired"]


def test_a_gauges_outage_is_one_hole_across_runs_until_a_backfill_fills_it(tmp_path):
    ups, levels = [1, 1, *[0] * 8, 1, 1], [5, 5, *[None] * 8, 5, 5]
    series = target("a", ups, levels) | target("b", [level and 1 for level in levels], levels)
    with stand_in(holding(series)) as (url, _):
        whole, split = (Workspace(tmp_path / name, **source(url, [DISK])) for name in "ab")
        whole.land("2025-04-01T07:00")
        split.land("2025-04-01T04:30")
        assert holes(split.paths) == []
        for as_of in ["2025-04-01T05:10", "2025-04-01T07:00"]:
            split.land(as_of)
            assert holes(split.paths) == holes(whole.paths)
        assert spans(whole) == [(utc("2025-04-01T00:30"), utc("2025-04-01T05:00"))]
        assert 'instance="' in holes(whole.paths)[0].message and "1 more" in holes(whole.paths)[0].message
        assert statuses(whole, "disk") == ["outage"] * 5 + ["read", "empty"]

        series |= target("a", ups, [5] * 12) | target("b", [1] * 12, [5] * 12)
        whole.backfill("2025-04-01", "2025-04-01")
    assert holes(whole.paths) == []


def test_an_outage_is_found_on_a_real_server(tmp_path, prometheus):
    series = target("10.0.0.1:80", [1, *[None] * 99, 1], [5, *[None] * 99, 5])
    ws = Workspace(tmp_path, **source(prometheus(series), [DISK]))
    for as_of in ["2025-04-03", "2025-04-04"]:
        assert ws.land(as_of).gaps == ()
    assert spans(ws) == [(utc(MIDNIGHT), utc("2025-04-03T02:00"))]


def test_what_is_merely_quiet_is_no_hole(tmp_path):
    down, silent = [1, 0, 0, 0, 1], [5, None, None, None, 5]
    series = {
        **target("scraped", [1] * 5, silent),
        **target("without-up", [], silent),
        **target("starts-late", down, [None] * 4 + [5]),
        **target("stops-early", down, [5]),
        **target("one-hour", [1, 0, 1], [5, None, 5]),
        **target("pair", down, silent, ',replica="a"'),
        **target("pair", [1] * 5, [5] * 5, ',replica="b"'),
        **target("twice", down, [], ',cluster="a"'),
        **target("twice", [1] * 5, silent, ',cluster="b"'),
        **target("counter", down, []),
        'calls_total{job="api",instance="counter",org="acme"}': scrapes(MIDNIGHT, silent, every=1800),
    }
    with stand_in(holding(series)) as (url, _):
        ws = Workspace(tmp_path, **source(url, [CALLS, DISK], replica_label="replica"))
        assert ws.land("2025-04-01T06:00").gaps == ()
    assert holes(ws.paths) == []


def test_replicas_that_landed_before_they_were_declared_are_a_hole_until_replaced(tmp_path):
    series = {f'calls_total{{org="acme",ha="{name}"}}': scrapes(MIDNIGHT, [0, 5]) for name in "ab"}
    as_of = "2025-04-01T01:00"
    with stand_in(holding(series)) as (url, _):
        ws = Workspace(tmp_path, **source(url))
        ws.land(as_of)
        ws.settings["replica_label"] = "ha"
        ws.land(as_of)
        [hole] = holes(ws.paths)
        assert "retract --replace" in hole.message
        retract(ws.paths, Selection("main", days=(date(2025, 4, 1),) * 2), ws.source, utc(as_of), (), lambda _: None)
        assert (holes(ws.paths), ws.totals()) == ([], {"acme": 5})

        del ws.settings["replica_label"]
        assert "replica_label: ha" in ws.backfill("2025-04-01", "2025-04-01", as_of).gaps[0]
