"""The FOCUS export of whatever the scenarios billed."""

import csv
from collections import defaultdict
from decimal import Decimal

import pyarrow.parquet as pq
import pytest

from exporters.focus import export_focus


def test_billed_cost_sums_to_each_invoice_of_the_whole_book(played, tmp_path):
    book = played.book
    if not played.names:
        pytest.skip("select some scenarios too")
    invoices, _ = export_focus(book.paths, book.url, "Example Cloud", tmp_path)
    totals = {row["invoice_number"]: row["total"] for row in book.table("fct_invoices") if row["status"] != "void"}
    with invoices.csv.open(newline="", encoding="utf-8") as file:
        for rows in (csv.DictReader(file), pq.read_table(invoices.parquet).to_pylist()):
            billed = defaultdict(Decimal)
            for row in rows:
                billed[row["InvoiceId"]] += Decimal(row["BilledCost"])
            assert billed == totals
