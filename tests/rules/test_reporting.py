"""The report and the exports of whatever the scenarios billed."""

import csv
from decimal import Decimal

import openpyxl
import pyarrow.parquet as pq
import pytest

from exporters.report import write_report
from exporters.tables import export_marts
from exporters.tables.journal import export_journal
from meterhouse.workspace import load_settings


def test_the_report_and_the_exports_hold_what_the_marts_hold(played, tmp_path):
    book = played.book
    if not played.names:
        pytest.skip("select some scenarios too")
    write_report(book.paths, book.url, load_settings(book.paths), tmp_path / "report.html")
    assert f'<td class="n">{len(book.table("fct_receivables_ageing")):,}</td>' in (tmp_path / "report.html").read_text()

    totals = sorted(row["total"] for row in book.table("fct_invoices"))
    export_marts(book.paths, book.url, [], "parquet", tmp_path)
    assert sorted(pq.read_table(tmp_path / "fct_invoices.parquet")["total"].to_pylist()) == totals
    export_marts(book.paths, book.url, ["fct_invoices"], "csv", tmp_path)
    assert sorted(_amounts(tmp_path / "fct_invoices.csv", "total")) == totals
    export_marts(book.paths, book.url, ["fct_invoices"], "xlsx", tmp_path)
    header, *rows = openpyxl.load_workbook(tmp_path / "marts.xlsx")["fct_invoices"].values
    assert sorted(Decimal(str(row[header.index("total")])) for row in rows) == totals

    export_journal(book.paths, book.url, None, tmp_path / "journal.csv")
    debits = sorted(row["debit"] for row in book.table("fct_journal_entries"))
    assert sorted(_amounts(tmp_path / "journal.csv", "debit")) == debits


def _amounts(path, column):
    with path.open(newline="", encoding="utf-8") as file:
        return [Decimal(row[column]) for row in csv.DictReader(file)]
