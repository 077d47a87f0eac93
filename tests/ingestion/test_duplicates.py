from datetime import date

from tests.ingestion.workspace import event


def test_the_first_landed_wins_by_batch_path_and_line_whatever_its_timestamp(events):
    events.write("m.jsonl", event("1", 1, "2025-01-20"), event("1", 10, "2025-01-19"))
    events.write("n.jsonl", event(" 1 ", 100, "2025-01-18"))
    events.land()
    events.write("a.jsonl", event("1", 1000, "2025-01-01"))
    events.land()
    assert events.totals(by="reading_date") == {"2025-01-20": 1}
    assert events.refresh().batches["duplicates"].to_pylist() == [2, 1]


def test_an_id_belongs_to_its_tenant_and_to_the_window(events):
    events.write("a", event("1", 1, "2025-01-01"), event("2", 1, "2025-01-01"), event("1", 1, tenant="other"))
    events.land()
    events.refresh()
    events.write("b", event("1", 10, "2025-02-05T23:59:59Z"), event("2", 100, "2025-02-06"))
    events.land()
    assert events.totals() == {"acme": 102, "other": 1}


def test_a_resend_through_another_source_is_a_duplicate(events):
    events.write("a", event("1"))
    events.write("b", event("1"))
    for name in "ab":
        events.settings["path"] = f"usage/{name}"
        events.land(name=name)
    assert events.audit() == (1, 1, 0)


def test_a_duplicate_counts_once_the_record_that_it_repeated_is_withdrawn(events):
    unfinished = "tenant_id,feature_code,timestamp,usage_id\nacme,call,2025-01-10,1"
    events.write("a.csv", unfinished)
    events.write("b.jsonl", event("1", 10, "2025-01-12"))
    events.land()
    assert events.totals() == {"acme": 1}
    events.write("a.csv", unfinished, "2\n")
    events.land()
    assert events.refresh().recomputed == (date(2025, 1, 10), date(2025, 1, 12))
    assert events.totals() == {"acme": 11}
