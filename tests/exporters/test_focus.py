import csv
from datetime import UTC, datetime
from decimal import Decimal

import duckdb
import pyarrow.parquet as pq
import pytest
from typer.testing import CliRunner

from exporters.focus import export_focus
from exporters.focus.units import focus_unit
from interfaces.cli.main import app
from meterhouse.errors import MeterhouseError
from meterhouse.paths import Paths

MARTS = """
create table fct_invoices (
    invoice_number text, status text, discount decimal(24, 4), total decimal(24, 4),
    document_type text default 'invoice', corrects text, seller_name text default 'Example Cloud',
    customer_id text default 'acme', customer_name text default '=Acme, "Ltd"', subscription_id text default 's1',
    currency text default 'EUR', period_start date default '2025-03-01', period_end date default '2025-04-01',
    timezone text default 'Europe/Berlin'
);
insert into fct_invoices (invoice_number, status, discount, total, document_type) values
    ('INV-1', 'open', 10, 142.8, 'invoice'), ('INV-2', 'void', 0, 7, 'invoice'),
    ('NOTE-1', 'issued', -1, -10.71, 'credit_note');

create table fct_invoice_lines (
    invoice_number text, line_number int, line_type text, amount decimal(24, 4), plan text, meter text,
    quantity decimal(32, 6), billed_quantity decimal(32, 6), unit text, per decimal(32, 6),
    description text default 'A line', period_start date default '2025-03-01', period_end date default '2025-04-01',
    timezone text
);
insert into fct_invoice_lines (invoice_number, line_number, line_type, amount, plan, meter, quantity, billed_quantity)
values
    ('INV-1', 1, 'fee', 100, 'pro', null, 1, 1), ('INV-1', 2, 'seats', 20, 'pro', null, 3, 2),
    ('INV-1', 3, 'usage', 5, 'pro', 'calls', 3500, 2500), ('INV-1', 4, 'add_on', 6, null, null, 1, 1),
    ('INV-1', 5, 'true_up', 4, 'pro', null, null, null), ('INV-1', 6, 'adjustment', -2, 'pro', 'calls', -1000, null),
    ('INV-1', 7, 'annual_fee', -3, 'old', null, -1, -1), ('INV-2', 1, 'fee', 7, 'pro', null, 1, 1),
    ('NOTE-1', 1, 'credit', -10, null, null, null, null);
update fct_invoice_lines set unit = 'requests', per = 1000 where meter = 'calls';
update fct_invoice_lines set period_start = '2025-02-01', period_end = '2025-03-01', timezone = 'UTC'
where line_type = 'adjustment';

create table fct_invoice_taxes (invoice_number text, tax_name text, rate decimal(9, 6), amount decimal(24, 4));
insert into fct_invoice_taxes values ('INV-1', 'VAT', 19, 22.8), ('NOTE-1', 'VAT', 19, -1.71);

create table fct_tenant_costs_daily (
    tenant_id text, namespace text, resource text, cost_type text, quantity decimal(32, 6), unit text,
    cost decimal(38, 12), cluster text default 'prod', cost_date date default '2024-12-31', customer_id text,
    currency text default 'USD', is_estimate boolean default false
);
insert into fct_tenant_costs_daily (tenant_id, namespace, resource, cost_type, quantity, unit, cost) values
    ('acme', 'shop', 'memory', 'direct', 48, 'GB-hours', 123456789.999999999999),
    ('acme', 'shop', 'memory', 'idle', null, null, 0.000000000001),
    (null, null, 'overhead', 'unallocated', null, null, -5);
"""


def change(paths, statements):
    with duckdb.connect(paths.marts) as db:
        db.execute(statements)


def export(paths):
    return export_focus(paths, None, "Example Cloud", paths.focus)


def workspace(root):
    (root / "out").mkdir()
    change(Paths(root), MARTS)
    export(Paths(root))
    return Paths(root)


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    return workspace(tmp_path_factory.mktemp("focus"))


def rows(paths, name, columns):
    table = pq.read_table(paths.focus / f"{name}.parquet", columns=columns.split())
    return [tuple(row.values()) for row in table.to_pylist()]


def cells(paths, name):
    with (paths.focus / f"{name}.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_each_line_discount_and_tax_of_a_document_that_is_not_void_is_a_charge(exported):
    assert rows(exported, "invoices", "InvoiceId ChargeCategory ChargeClass ChargeFrequency BilledCost") == [
        ("INV-1", "Purchase", None, "Recurring", 100),
        ("INV-1", "Purchase", None, "Recurring", 20),
        ("INV-1", "Usage", None, "Usage-Based", 5),
        ("INV-1", "Purchase", None, "One-Time", 6),
        ("INV-1", "Purchase", None, "Recurring", 4),
        ("INV-1", "Usage", "Correction", "Usage-Based", -2),
        ("INV-1", "Purchase", "Correction", "Recurring", -3),
        ("INV-1", "Credit", None, "One-Time", -10),
        ("INV-1", "Tax", None, "Recurring", Decimal("22.8")),
        ("NOTE-1", "Credit", "Correction", "One-Time", -10),
        ("NOTE-1", "Credit", "Correction", "One-Time", 1),
        ("NOTE-1", "Tax", "Correction", "Recurring", Decimal("-1.71")),
    ]


def test_usage_and_purchases_are_priced_in_a_unit_and_only_usage_is_consumed(exported):
    assert rows(exported, "invoices", "PricingQuantity PricingUnit ConsumedQuantity ConsumedUnit") == [
        (1, "Units", None, None),
        (2, "Seats", None, None),
        (Decimal("2.5"), "1000 Requests", 3500, "Requests"),
        (1, "Units", None, None),
        (1, "Units", None, None),
        (None, None, -1000, "Requests"),
        (-1, "Units", None, None),
        *[(None, None, None, None)] * 5,
    ]


def test_periods_run_between_local_midnights_and_an_adjustment_keeps_its_own(exported):
    adjustment = cells(exported, "invoices")[5]
    assert [adjustment[f"{kind}Period{end}"] for kind in ("Billing", "Charge") for end in ("Start", "End")] == [
        *("2025-02-28T23:00:00Z", "2025-03-31T22:00:00Z"),
        *("2025-02-01T00:00:00Z", "2025-03-01T00:00:00Z"),
    ]


def test_text_is_no_formula_in_csv_and_untouched_in_parquet(exported):
    last = cells(exported, "invoices")[-1]
    assert (last["BillingAccountName"], last["BilledCost"]) == ('\'=Acme, "Ltd"', "-1.71")
    assert rows(exported, "invoices", "BillingAccountName")[-1] == ('=Acme, "Ltd"',)


def test_costs_keep_every_decimal_and_only_what_was_held_is_usage(exported):
    assert [row["BilledCost"] for row in cells(exported, "costs")] == [
        *("123456789.999999999999", "0.000000000001", "-5.00")
    ]
    assert rows(exported, "costs", "ChargeCategory PricingUnit SubAccountId ResourceId ServiceCategory") == [
        ("Usage", "GiB-Hours", "acme", "prod/shop", "Compute"),
        ("Adjustment", None, "acme", "prod/shop", "Compute"),
        ("Adjustment", None, None, None, "Other"),
    ]
    assert set(rows(exported, "costs", "BillingPeriodEnd ChargePeriodEnd")) == {(datetime(2025, 1, 1, tzinfo=UTC),) * 2}


def test_an_invoice_that_does_not_add_up_is_refused_and_the_last_export_stays(tmp_path):
    paths = workspace(tmp_path)
    before = {path: path.read_bytes() for path in paths.focus.iterdir()}
    change(paths, "delete from fct_invoice_lines where line_type = 'seats'")
    with pytest.raises(MeterhouseError, match=r"INV-1: .* come to 122\.8000, but its total is 142\.8000"):
        export(paths)
    assert {path: path.read_bytes() for path in paths.focus.iterdir()} == before


def test_the_command_writes_where_it_is_told_even_with_nothing_to_export(tmp_path):
    change(workspace(tmp_path), "delete from fct_tenant_costs_daily")
    (tmp_path / "meterhouse.yaml").write_text("seller: {name: Example Cloud}")
    result = CliRunner().invoke(app, ["-C", str(tmp_path), "export", "focus", "--output", str(tmp_path / "to")])
    assert "12 rows of invoices" in result.output
    assert (tmp_path / "to/costs.csv").read_text().startswith("BilledCost,BillingAccountId,")
    assert pq.read_table(tmp_path / "to/costs.parquet").num_rows == 0


def test_units_are_spelled_as_focus_spells_them():
    spelled = {None: "Units", "core-hours": "Core-Hours", "GPU hour": "GPU-Hours", "API calls": "API Calls"}
    spelled |= {"gb-month": "GB-Months", "Gb/s": "Gb/Second", "gibibytes": "GiB", "bytes": "B", "ms": "Milliseconds"}
    assert {unit: focus_unit(unit) for unit in spelled} == spelled
