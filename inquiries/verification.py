"""Checks the lake, the ledger, the issued amounts and the marts against each other."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from sqlalchemy import Engine, select

from ingestion.lake.log import DamagedLake
from ingestion.lake.snapshot import Lake
from inquiries.rerating import rating_faults
from inquiries.scratch import Progress
from meterhouse.errors import MeterhouseError
from meterhouse.ledger import tables
from meterhouse.ledger.seals import broken_seals
from meterhouse.warehouse.builds import finished_build
from meterhouse.warehouse.dbt_runner import Dbt
from meterhouse.warehouse.engines import open_warehouse
from meterhouse.warehouse.findings import explain_failure
from meterhouse.warehouse.querying import stream_marts
from meterhouse.workspace import Workspace

_TIE_OUTS = (
    "revenue_sums_to_each_line",
    "the_journal_balances_and_ties_out",
    "costs_sum_to_the_bill",
    "every_record_is_accounted_for",
)
_AMOUNTS = ("subtotal", "discount", "tax", "total", "prepaid", "amount_due")
_PUBLISHED = """
    select invoices.*, coalesce(lines.amount, 0) as lines_amount, coalesce(revenue.amount, 0) as revenue
    from marts.fct_invoices as invoices
    left join (
        select invoice_number, sum(amount) as amount from marts.fct_invoice_lines group by 1
    ) as lines using (invoice_number)
    left join (
        select invoice_number, sum(amount) as amount from marts.fct_revenue_daily where not is_reversal group by 1
    ) as revenue using (invoice_number)
"""


@dataclass(frozen=True)
class Verdict:
    what: str
    faults: list[str]
    skipped_because: str | None = None


def verify(workspace: Workspace, ledger: Engine, url: str | None, progress: Progress) -> Iterator[Verdict]:
    checks: dict[str, Callable[[], Iterator[str]]] = {
        "The lake's files match their checksums": partial(_damaged_files, workspace),
        "The ledger holds what was written to it": partial(_altered_entries, ledger),
        "Numbers run without gaps": partial(_missing_numbers, ledger),
        "Invoices and credits follow from the lake and their frozen terms": partial(
            rating_faults, workspace, ledger, progress
        ),
    }
    for what, check in checks.items():
        progress(what)
        yield _verdict(what, check)
    what = "The marts tie to the ledger, and revenue, the journal and costs tie out"
    try:
        with open_warehouse(workspace.paths, url) as warehouse:
            finished_build(warehouse)
    except MeterhouseError as error:
        yield Verdict(what, [], str(error))
    else:
        yield _verdict(what, partial(_mart_faults, workspace, ledger, url, progress))


def _verdict(what: str, check: Callable[[], Iterator[str]]) -> Verdict:
    faults: list[str] = []
    try:
        for fault in check():
            faults.append(fault)
    except MeterhouseError as error:
        faults.append(str(error))
    return Verdict(what, faults)


def _damaged_files(workspace: Workspace) -> Iterator[str]:
    lake = Lake.open(workspace.paths)
    for file in lake.needed_files():
        try:
            lake.files([file])
        except DamagedLake as error:
            yield str(error)


def _altered_entries(ledger: Engine) -> Iterator[str]:
    with ledger.connect() as connection:
        yield from broken_seals(connection)


def _missing_numbers(ledger: Engine) -> Iterator[str]:
    column, serials = tables.invoices.c, defaultdict(set)
    with ledger.connect() as connection:
        for row in connection.execute(select(column.series, column.serial_number, column.invoice_number)):
            serials[row.series].add(row.serial_number)
            if row.invoice_number != f"{row.series}-{row.serial_number:06}":
                yield f"{row.invoice_number}: it was issued as number {row.serial_number} of {row.series}"
    for series, issued in serials.items():
        yield from (
            f"{series}-{serial:06}: it is missing" for serial in range(1, len(issued) + 1) if serial not in issued
        )


def _mart_faults(workspace: Workspace, ledger: Engine, url: str | None, progress: Progress) -> Iterator[str]:
    with ledger.connect() as connection:
        issued = {row.invoice_number: row._asdict() for row in connection.execute(select(tables.invoices))}
    for shown in stream_marts(workspace.paths, url, _PUBLISHED):
        if not (invoice := issued.pop(shown["invoice_number"], None)):
            yield f"{shown['invoice_number']}: it is in the marts, but not once in the ledger"
            continue
        expected = {name: invoice[name] for name in ("customer_id", "currency", *_AMOUNTS)}
        expected |= {"lines_amount": invoice["subtotal"], "revenue": invoice["subtotal"] - invoice["discount"]}
        for name, value in expected.items():
            if shown[name] != value:
                yield f"{shown['invoice_number']}: the marts have {name} {shown[name]}, and the ledger {value}"
    yield from (f"{number}: it is in the ledger, but not in the marts" for number in issued)

    outcomes = Dbt(workspace.paths, url).invoke(["test", "--select", *_TIE_OUTS], progress)
    with open_warehouse(workspace.paths, url) as warehouse:
        yield from [explain_failure(warehouse, outcome) for outcome in outcomes if outcome.status != "pass"]
