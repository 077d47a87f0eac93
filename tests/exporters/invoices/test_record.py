import json
from dataclasses import fields, replace
from decimal import Decimal

from exporters.invoices.record import record, to_json
from exporters.invoices.samples import invoice
from meterhouse.documents import Document


def test_the_json_has_every_field_with_decimals_as_strings() -> None:
    written = json.loads(to_json(invoice()))
    assert list(written) == [field.name for field in fields(Document)]
    assert (written["total"], written["prepaid"], written["period_end"]) == ("803.28", "0.00", "2025-05-01")
    assert (written["lines"][2]["quantity"], written["lines"][2]["tiers"][1]["price"]) == ("15000000", "0.003")


def test_money_has_the_currencys_digits() -> None:
    total = Decimal("1200.0000")
    assert [record(replace(invoice(), currency_digits=n, total=total))["total"] for n in (0, 3)] == ["1200", "1200.000"]


def test_a_tiers_amount_stays_unrounded_and_has_no_exponent() -> None:
    line = invoice().lines[4]
    tiny = replace(line, tiers=(replace(line.tiers[0], amount=Decimal("1E-12")),))
    assert record(replace(invoice(), lines=(tiny,)))["lines"][0]["tiers"][0]["amount"] == "0.000000000001"
