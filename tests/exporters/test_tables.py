import csv
from datetime import UTC, date, datetime
from decimal import Decimal

import openpyxl
import pyarrow.parquet as pq
import pytest
from typer.testing import CliRunner

from exporters.tables import excel, export_marts
from interfaces.cli.main import app
from meterhouse.errors import MeterhouseError
from tests.marts import publish

WIDE = Decimal("12345678901234567890.000000000001")
TEXTS = ["=1+1", "#N/A", "bell\a_x0041_", 'a,"b"\r\nc', "x" * 40_000]


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    return publish(
        tmp_path_factory.mktemp("workspace"),
        dim_customers=[{"name": text} for text in TEXTS],
        fct_tenant_costs_daily=[{"cost": WIDE, "cost_date": "2025-06-01"}, {"cost": Decimal("-1234.5")}],
        fct_ingestion_audit=[{"last_landed_at": "2025-06-01 12:00:00", "received": 10**15 + 1}],
        fct_revenue_rollforward_monthly="select range as billed from range(5)",
        fct_tax_monthly=[],
    )


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_parquet_keeps_every_digit_and_the_types_of_an_empty_table(paths, tmp_path):
    tables = {table.name: pq.read_table(table.path) for table in export_marts(paths, None, [], "parquet", tmp_path)}
    assert tables["fct_tenant_costs_daily"]["cost"].to_pylist() == [WIDE, Decimal("-1234.5")]
    assert tables["dim_customers"]["name"].to_pylist() == TEXTS
    assert tables["fct_ingestion_audit"]["last_landed_at"][0].as_py() == datetime(2025, 6, 1, 12, tzinfo=UTC)
    assert str(tables["fct_tax_monthly"].schema.field("month").type) == "date32[day]"


def test_csv_keeps_every_digit_and_marks_formulas_but_not_negative_numbers(paths, tmp_path):
    costs, customers = export_marts(paths, None, ["fct_tenant_costs_daily", "marts.dim_customers"], "csv", tmp_path)
    assert [Decimal(row["cost"]) for row in read_csv(costs.path)] == [WIDE, Decimal("-1234.5")]
    assert [row["name"] for row in read_csv(customers.path)] == ["'=1+1", *TEXTS[1:]]


def test_excel_gets_text_for_what_it_would_run_or_round_and_more_sheets_for_more_rows(paths, tmp_path, monkeypatch):
    monkeypatch.setattr(excel, "ROWS_IN_SHEET", 3)
    book = openpyxl.load_workbook(export_marts(paths, None, [], "xlsx", tmp_path)[0].path)

    def column(sheet, name):
        return next(
            [(c.data_type, c.value) for c in cells] for head, *cells in book[sheet].columns if head.value == name
        )

    assert column("dim_customers", "name") == [("s", "=1+1"), ("s", "#N/A"), ("s", "bell_x0007__x005F_x0041_")]
    assert column("dim_customers (2)", "name")[1] == ("s", "x" * 32_766 + "…")
    assert column("fct_tenant_costs_daily", "cost") == [("s", str(WIDE)), ("n", -1234.5)]
    assert column("fct_tenant_costs_daily", "cost_date")[0][1].date() == date(2025, 6, 1)
    assert column("fct_ingestion_audit", "received") == [("s", "1000000000000001")]
    assert column("fct_revenue_rollforward_mon (2)", "billed") == [("n", 3), ("n", 4)]


def test_an_unknown_table_is_refused_before_anything_is_written(paths, tmp_path):
    with pytest.raises(MeterhouseError, match="did you mean 'dim_customers'"):
        export_marts(paths, None, ["fct_tax_monthly", "dim_customer"], "csv", tmp_path)
    assert not list(tmp_path.iterdir())


def entry(day, currency, debit, credit):
    both = {"entry_date": day, "entry_id": f"payment/{currency}", "customer_id": "=a", "currency": currency}
    return [
        both | {"account": "receivable", "account_code": "1200", "debit": 0, "credit": Decimal(credit)},
        both | {"account": "cash", "account_code": "1000", "debit": Decimal(debit), "credit": 0},
    ]


def journal(root, entries, *options):
    publish(root, fct_journal_entries=entries, dim_dates=[{"month": "2025-07-01", "is_as_of_date": True}])
    return CliRunner().invoke(app, ["-C", str(root), "export", "journal", *options])


def test_the_journal_of_a_month_has_each_currencys_decimals(tmp_path):
    june = entry("2025-06-30", "KWD", "1.5", "1.5") + entry("2025-06-01", "JPY", 500, 500)
    result = journal(tmp_path, june + entry("2025-07-01", "USD", 1, 2), "--month", "2025-06")
    assert "running" not in result.output
    assert (tmp_path / "out/journal-2025-06.csv").read_text().splitlines() == [
        "date,entry_id,account_code,account,customer_id,currency,debit,credit",
        '2025-06-01,"payment/JPY","1000","cash","\'=a","JPY",500,0',
        '2025-06-01,"payment/JPY","1200","receivable","\'=a","JPY",0,500',
        '2025-06-30,"payment/KWD","1000","cash","\'=a","KWD",1.500,0.000',
        '2025-06-30,"payment/KWD","1200","receivable","\'=a","KWD",0.000,1.500',
    ]


def test_a_journal_of_the_running_month_comes_with_a_warning(tmp_path):
    assert "2025-07 is still running" in journal(tmp_path, entry("2025-07-01", "USD", 1, 1)).output


@pytest.mark.parametrize(("credit", "cause"), [("1.01", "does not balance"), ("1.001", "more decimals than USD")])
def test_an_unsound_entry_is_named_and_the_last_journal_kept(tmp_path, credit, cause):
    target = tmp_path / "erp.csv"
    target.write_text("before")
    error = str(journal(tmp_path, entry("2025-06-01", "USD", 1, credit), "--output", str(target)).exception)
    assert "payment/USD" in error and cause in error
    assert target.read_text() == "before"
    assert not list(tmp_path.glob(".*"))
