import gzip
import json
from datetime import datetime
from decimal import Decimal

import openpyxl

from ingestion.engine import connect
from ingestion.lake.batch import Batch
from ingestion.lake.snapshot import Lake
from ingestion.sources.files import compression, preview
from ingestion.sources.files.formats.json_lines import DEEPEST
from ingestion.sources.files.reader import read_files
from ingestion.sources.files.streams import LONGEST_LINE
from ingestion.sources.pull import Pull
from tests.ingestion.workspace import LATER, event, meter, utc


def batch(*ids):
    envelope = {"specversion": "1.0", "source": "a", "type": "call", "subject": "acme", "time": "2025-01-10T10:00:00Z"}
    return json.dumps([{**envelope, "id": each} for each in ids]) + "\n"


def test_a_file_of_batches_gives_each_event_once_as_it_grows(events):
    whole = batch("1", "2") + batch() + event("3") + batch("4", "5") + "[{broken\n"
    for end in (len(batch("1", "2")), len(whole) - 40, len(whole)):
        events.write("a.json", whole[:end])
        assert all("waits" in warning for warning in events.land().warnings)
    assert (events.records("usage_id"), len(events.rejects())) == ([(each,) for each in "12345"], 1)


def test_a_workbook_keeps_its_numbers_whatever_the_decimal_mark(events):
    book = openpyxl.Workbook()
    at = datetime(2025, 1, 10, 10)
    header = ["Usage ID", "Tenant ID", "Feature Code", "Timestamp", "Quantity", "Note"]
    for row in (["January"], [], header, ["007", "acme", "call", at, 1.234, 'a,\n"b"'], [8, "acme", "call", at, "2,5"]):
        book.active.append(row)
    book.active.append([9, "acme", "call", at, "1.200"])
    book.save(events.write("a.xlsx", ""))
    events.settings["decimal_mark"] = "comma"
    events.land()
    expected = [("007", 4, at, Decimal("1.234")), ("8", 5, at, Decimal("2.5")), ("9", 6, at, 1200)]
    assert events.records("usage_id, line, occurred_at, quantity") == expected


def test_a_meters_value_is_read_as_its_column_spells_numbers_and_never_guessed(sheets):
    def sheet(name, delimiter, *sizes):
        rows = [("tenant_id", "timestamp", "Size"), *((name, "2025-01-10", f'"{size}"') for size in sizes)]
        sheets.write(name, *(delimiter.join(row) + "\n" for row in rows))

    sheet("german", ";", "1.200", "0,5", "1.000.000")
    sheet("tabs", "\t", "1.200", "0,5")
    sheet("american", ",", "1,200", "1,000.5")
    sheet("clean", ",", "1.200")
    sheet("unclear", ";", "1.200")
    [warning] = sheets.land().warnings
    assert "usage/unclear" in warning and "decimal_mark" in warning
    expected = {"german": "1001200.5", "tabs": "1200.5", "american": "2200.5", "clean": "1.2", "bad_value": "1"}
    assert sheets.totals(meter(value="Size")) == {name: Decimal(total) for name, total in expected.items()}


def test_a_point_among_decimal_commas_is_a_thousands_mark_between_tabs_too(sheets):
    sheets.write("a.tsv", "tenant_id\ttimestamp\tquantity\n", "a\t2025-01-10\t1.200\n", "a\t2025-01-10\t0,5\n")
    sheets.land()
    assert sheets.records("quantity") == [(1200,), (Decimal("0.5"),)]


def test_another_code_page_is_not_taken_for_windows_1252(sheets):
    sheets.write("a.csv", "tenant_id,timestamp\nacme,2025-01-10\nромашка,2025-01-10\n".encode("cp1251"))
    sheets.land()
    assert "set `encoding`" in sheets.rejects()[0].reason
    sheets.settings["encoding"] = "cp1251"
    sheets.land()
    assert (sheets.records(), sheets.rejects()) == ([("acme",), ("ромашка",)], [])


def test_a_line_past_a_limit_costs_that_line(events):
    def nested(usage_id, depth):
        return event(usage_id, deep="X").replace('"X"', "[[]," * (depth - 2) + "[]" + "]" * (depth - 2))

    lines = [
        event("1", note="[" * 2000),
        event("2", note="x" * (LONGEST_LINE + 5000)),
        nested("3", DEEPEST),
        nested("4", DEEPEST + 1),
        f"[{event('5', deep='X').strip()}]\n".replace('"X"', "[" * 200_000 + "]" * 200_000),
        event("6"),
    ]
    events.write("a.jsonl", *lines)
    events.land()
    assert events.records("usage_id") == [("1",), ("3",), ("6",)]
    assert [(reject.line, reject.reason.split()[3]) for reject in events.rejects()] == [
        (2, "longer"),
        (4, "nested"),
        (5, "nested"),
    ]


def test_a_file_that_expands_beyond_belief_is_a_gap(events, monkeypatch):
    monkeypatch.setattr(compression, "ALLOWANCE", 1000)
    events.write("a.gz", gzip.compress(b"\n" * 2_000_000))
    assert "expands" in events.land().gaps[0]


def test_a_preview_reads_the_start_of_the_first_files_that_have_lines(events):
    events.write("0", "")
    for name in range(1, preview.MOST_FILES + 2):
        events.write(str(name), *map(event, range(preview.MOST_LINES + 1)))
    lake = Lake.open(events.paths)
    with connect(events.paths.state) as db, lake.store.staging() as staging:
        sample = Batch(db, lake, staging, "main", "", utc(LATER))
        read_files(Pull(events.paths.root, sample, utc(LATER), None, print, is_preview=True), events.source)
    assert sample.count("records") == preview.MOST_FILES * preview.MOST_LINES
