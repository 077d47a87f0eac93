"""What earlier releases stored opens, and can be backed up, restored, moved, shared and erased."""

import shutil
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from unittest import mock
from urllib.parse import urlsplit

import duckdb
import psycopg2
import pytest

from ingestion.erasure import erase_records
from ingestion.lake import copying
from ingestion.lake.log import Commit, append
from ingestion.lake.snapshot import Lake
from inquiries.backups import back_up, restore
from meterhouse import postgres
from meterhouse.errors import MeterhouseError
from meterhouse.ledger import tables
from meterhouse.ledger.continuity import head_of, own_ledger
from meterhouse.ledger.erasing import is_erased
from meterhouse.ledger.reading import issue_dates
from meterhouse.warehouse.roles import CUSTOMER_MARTS
from meterhouse.workspace import load_workspace

pytestmark = pytest.mark.xdist_group("postgres")
RELEASES = sorted(folder for folder in Path(__file__).parent.iterdir() if (folder / "state").exists())
TOTALS = "select invoice_number, customer_id, total from marts.fct_invoices order by 1"
ISSUED = [("INV-2025-000001", "left", 14), ("INV-2025-000002", "stays", "13.2"), ("INV-2025-000003", "stays", "13.2")]


@pytest.fixture(scope="module")
def opened(new_book):
    def open_release(release=RELEASES[0], without=()):
        book = new_book()
        shutil.copytree(release, book.root, ignore=shutil.ignore_patterns(*without), dirs_exist_ok=True)
        book.save = lambda: None
        return book

    return open_release


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_release_s_state_opens_and_its_backup_is_restored_and_verified(opened, release, tmp_path, capsys):
    assert opened(release).command("backup", tmp_path) == 0
    book = opened(release, without=["state", "usage"])
    assert book.command("restore", tmp_path) == 0
    assert capsys.readouterr().out.count("ok    ") == 4 and list(book.paths.inbox.iterdir())
    assert list(issue_dates(own_ledger(book.paths, None))) == [number for number, *_ in ISSUED]
    assert [change.value for change in load_workspace(book.root).accounts.subscription_changes] == ["2"]


def test_a_backup_is_brought_up_to_date_and_a_restore_loses_nothing_unasked(opened, tmp_path):
    book, old, new = opened(), str(tmp_path / "old"), str(tmp_path / "new")
    assert back_up(book.paths, None, old, print).files and not back_up(book.paths, None, old, print).files
    book.command("token", "create", "--role", "viewer")
    book.write("out/invoices/2025/05/INV-2025-000004.pdf", "issued since")
    back_up(book.paths, None, new, print)
    head = head_of(own_ledger(book.paths, None))

    damaged = next(book.paths.lake.rglob("*-merged.parquet"))
    content = damaged.read_bytes()
    damaged.write_bytes(bytes(len(content)))
    with pytest.raises(MeterhouseError, match="damaged"):
        back_up(book.paths, None, str(tmp_path / "third"), print)
    with pytest.raises(MeterhouseError, match="no finished backup"):
        restore(book.paths, None, str(tmp_path / "third"), False, print)
    with pytest.raises(MeterhouseError, match="INV-2025-000004 will be issued anew"):
        restore(book.paths, None, old, False, print)
    assert restore(book.paths, None, old, True, print).files == 1 and damaged.read_bytes() == content
    assert head_of(own_ledger(book.paths, None)) == head and (book.root / "out/lost/INV-2025-000004.pdf").exists()

    book.paths.ledger.unlink()
    with pytest.raises(MeterhouseError, match="written to its ledger since"):
        restore(book.paths, None, old, False, print)
    restore(book.paths, None, old, True, print)
    with pytest.raises(MeterhouseError, match="another ledger, or of a later state"):
        back_up(book.paths, None, new, print)


def test_a_backup_spares_others_files_mends_itself_and_survives_being_killed(opened, tmp_path):
    book, place = opened(), str(tmp_path / "backup")
    (tmp_path / "inbox").mkdir(), (tmp_path / "inbox/contract.pdf").touch()
    with pytest.raises(MeterhouseError, match="choose an empty place"):
        back_up(book.paths, None, str(tmp_path), print)
    back_up(book.paths, None, place, print)
    damaged = next(Path(place).rglob("*-merged.parquet"))
    damaged.write_bytes(bytes(damaged.stat().st_size))
    assert back_up(book.paths, None, place, print).files == 1

    book.write("usage/more.csv", "usage_id,tenant_id,feature_code,timestamp\nm,stays,unit,2025-02-10T12:00:00Z\n")
    book.launch("ingest", "2025-04-12"), book.launch("compact", "2025-04-12")
    dying = mock.patch.object(
        copying, "append", lambda *given: append(*given) if isinstance(given[2], Commit) else 1 / 0
    )
    with dying, pytest.raises(ZeroDivisionError):
        back_up(book.paths, None, place, print)
    empty = opened(without=["state"])
    assert restore(empty.paths, None, place, False, print).batches == 2
    empty.write("state/lake/log/00000001.json", "{")
    restore(empty.paths, None, place, False, print)
    Lake.open(empty.paths).check_presence()
    empty.write("state/ledger.sqlite", "not a database, though it is long enough to be one")
    with pytest.raises(MeterhouseError, match="ledger is damaged; move it away"):
        restore(empty.paths, None, place, False, print)


def test_a_restore_says_when_billed_usage_is_lost_and_keeps_an_erasure_in_force(opened, tmp_path):
    book, before, early = opened(), str(tmp_path / "before"), opened(without=["lake"])
    back_up(early.paths, None, str(tmp_path / "early"), print), back_up(book.paths, None, before, print)
    with pytest.raises(MeterhouseError, match="ends at batch 0, but batch 2 has been billed"):
        restore(early.paths, None, str(tmp_path / "early"), False, print)
    window = {"customer_id": "left", "tenant_id": "left", "starts_at": datetime.min, "ends_at": datetime.max}
    erase_records(book.paths, [window | {"is_erased": True}], 35, datetime.now(UTC), print)
    assert "`meterhouse erase left`" in restore(book.paths, None, before, False, print).warnings[0]
    with own_ledger(book.paths, None).connect() as connection:
        assert [is_erased(connection, row.period_id) for row in connection.execute(tables.periods.select())].count(
            True
        ) == 1


def test_a_backup_goes_to_s3_and_comes_back_on_postgres(opened, s3_bucket, new_database):
    book, empty, url, place = opened(), opened(without=["state"]), new_database(), f"s3://{s3_bucket.name}/backup"
    empty.paths.state.mkdir(exist_ok=True)
    back_up(book.paths, None, place, print)
    assert restore(empty.paths, url, place, False, print).documents == 3
    assert head_of(own_ledger(empty.paths, url))["token"] == head_of(own_ledger(book.paths, None))["token"]


@pytest.fixture(scope="module")
def moved(opened, new_database):
    """On Postgres, run by the pipeline's own role, with a reader for one customer."""
    book = opened()
    book.url = owner = new_database(for_dbt=True)
    assert book.command("move-to-postgres", "--as-of", "2025-04-10") == 0
    assert book.rows(TOTALS) == ISSUED and not book.paths.ledger.exists()
    assert book.command("roles") == book.command("roles", "--customer", "stays") == book.command("roles") == 0
    assert "can already read more" in book.command("roles", "--customer", "left", "--role", "billing_bi")
    book.url = as_role(owner, "billing_pipeline")
    book.close("2025-05-05")
    return book


def as_role(url, role):
    return urlsplit(url)._replace(netloc=f"{role}@").geturl()


def ask(book, role, query):
    with closing(postgres.connect(as_role(book.url, role))) as connection:
        cursor = connection.cursor()
        try:
            cursor.execute(query)
        except psycopg2.errors.InsufficientPrivilege:
            return "denied"
        return cursor.fetchall()


def test_numbering_goes_on_after_the_move(moved):
    assert moved.rows(TOTALS) == [*ISSUED, ("INV-2025-000004", "stays", "14.3")]
    with pytest.raises(MeterhouseError, match="last wrote to, on postgresql"):
        own_ledger(moved.paths, None)
    moved.paths.ledger.unlink()


def test_each_role_reads_what_is_its_own_also_after_a_rebuild(moved):
    customers, reader = "select distinct customer_id from marts.fct_invoices order by 1", "billing_customer_stays"
    for role in ("billing_finance", "billing_bi"):
        assert ask(moved, role, customers) == [("left",), ("stays",)]
    for role in ("billing_finance", "billing_bi", reader):
        for table in ("ledger.invoices", "raw.customers", "built.fct_invoices", "access.readers"):
            assert ask(moved, role, f"select * from {table}") == "denied"
        assert ask(moved, role, "delete from marts.fct_invoices") == "denied"
    assert ask(moved, reader, "select * from marts.fct_gross_margin_monthly") == "denied"
    assert ask(moved, reader, customers) == [("stays",)]
    assert len(ask(moved, reader, "select * from marts.fct_invoice_taxes")) == 3
    for mart in CUSTOMER_MARTS:
        assert "left" not in str(rows := ask(moved, reader, f"select * from marts.{mart}")) and rows != "denied"


def test_a_customer_is_erased_once_nothing_needs_it_and_no_figure_changes(moved, capsys):
    def erase(name, as_of):
        return moved.launch("erase", as_of, {"erase_customers": {"customers": [name]}})

    for name, as_of, why in (
        ("stays", "2025-05-05", "not ended"),
        ("left", "2025-03-20", "retained until 2025-03-31"),
        ("left", "2025-04-10", "adjusted until 2025-04-14"),
    ):
        with pytest.raises(MeterhouseError, match=why):
            erase(name, as_of)
    figures = (
        TOTALS,
        "select customer_id, sum(amount) from marts.fct_revenue_daily group by 1 order by 1",
        "select customer_id, total from marts.fct_draft_invoices",
        "select * from marts.fct_usage_exceptions",
    )
    before = list(map(moved.rows, figures))
    # A reader in mid-transaction holds nothing up, and keeps its own view.
    with closing(postgres.connect(as_role(moved.url, "billing_bi"))) as connection:
        connection.set_session("repeatable read")
        cursor, used = connection.cursor(), "select count(*) from marts.fct_usage_daily where customer_id = 'left'"
        cursor.execute(used)
        assert moved.command("erase", "left", "--as-of", "2025-05-05") == 0
        cursor.execute(used)
        assert (cursor.fetchall(), moved.rows(used)) == ([(1,)], [(0,)])
    said = capsys.readouterr()
    assert "with 2 raw records" in said.out and "accounts/customers.csv:3: email" in said.err
    assert list(map(moved.rows, figures)) == before
    assert moved.rows("select email from marts.dim_customers where customer_id = 'left'") == [(None,)]
    assert "Private" not in str(ask(moved, "billing_pipeline", "select * from ledger.contact_edits"))
    for file in (*moved.paths.lake.rglob("*.parquet"), *moved.paths.readings.rglob("*.parquet")):
        rows = str(duckdb.read_parquet(str(file)).fetchall())
        assert "private" not in rows and "'left'" not in rows
    assert "has been erased" in moved.command("reissue", "INV-2025-000001", "--reason", "x")
    assert moved.command("explain", "INV-2025-000001") == moved.command("verify") == 0
    assert "have been erased" in capsys.readouterr().out
