"""However a table was saved, it reads as the clean one does."""

from datetime import date
from decimal import Decimal

import pytest

from meterhouse.errors import InvalidWorkspace
from meterhouse.starter.initial import write_initial
from meterhouse.workspace import load_workspace

HEADER = "credit_id,customer_id,kind,amount,valid_from"
CLEAN = f"{HEADER}\n007é,acme,purchased,1234.5,2025-04-13\n"
SEMICOLONS = HEADER.replace(",", ";")


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n").rstrip().encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(",", "\t").encode(),
        f"Credits, April\n\n{CLEAN},,,,\n\n".encode(),
        'Credit ID, Customer-Id ,KIND,Amount,validFrom\n 007é , acme ,Purchased,"1,234.50",04/13/2025\n'.encode(),
        f"{SEMICOLONS}\n007é;acme;purchased;1.234,50;13.04.2025\n".encode(),
        f"{SEMICOLONS}\n007é;acme;purchased;1\u202f234,5;13 Apr 2025\n".encode(),
        f"{HEADER},\n007é,acme,purchased,1.2345E3,2025-04-13 00:00:00,\n".encode(),
    ],
)
def test_a_saved_table_reads_as_the_clean_one(tmp_path, saved):
    write_initial(tmp_path)
    (tmp_path / "accounts/credits.csv").write_bytes(saved)
    [row] = load_workspace(tmp_path).accounts.credits
    assert (row.credit_id, row.kind, row.amount, row.valid_from) == (
        "007é",
        "purchased",
        Decimal("1234.5"),
        date(2025, 4, 13),
    )


def test_settings_decide_what_a_table_leaves_open(tmp_path):
    write_initial(tmp_path)
    with (tmp_path / "meterhouse.yaml").open("a") as settings:
        settings.write("accounts: {encoding: cp1251, date_order: day_first, decimal_mark: comma}\n")
    (tmp_path / "accounts/credits.csv").write_bytes(f"{SEMICOLONS}\nЯ;acme;purchased;1.200;03/04/2025".encode("cp1251"))
    workspace = load_workspace(tmp_path)
    [row] = workspace.accounts.credits
    assert (row.credit_id, row.amount, row.valid_from, workspace.warnings) == ("Я", 1200, date(2025, 4, 3), ())


@pytest.mark.parametrize(
    "name", ["Ромашка".encode("cp1251"), "株式会社".encode("cp932"), b"M\xfcller " + "Köln".encode()]
)
def test_a_code_page_is_not_guessed_where_the_names_would_be_garbled(tmp_path, name):
    write_initial(tmp_path)
    (tmp_path / "accounts/customers.csv").write_bytes(b"customer_id,name\nacme," + name)
    with pytest.raises(InvalidWorkspace, match=r"customers\.csv:2: .*accounts\.encoding"):
        load_workspace(tmp_path)


def test_what_is_ignored_is_said(tmp_path):
    write_initial(tmp_path)
    (tmp_path / "accounts/customers.csv").write_text("customer_id,name,sales owner\nacme,Acme,Kim\n")
    (tmp_path / "accounts/notes.csv").write_text("x\n")
    assert load_workspace(tmp_path).warnings == (
        "accounts/customers.csv:1: sales_owner: unknown column, ignored",
        "accounts/notes.csv: is not an accounts table and is ignored",
    )
