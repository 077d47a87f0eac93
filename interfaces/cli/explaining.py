"""The command that explains an invoice."""

import csv
import json
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from interfaces.cli.common import out, shown
from interfaces.cli.tables import as_text, printable, spreadsheet_cell
from meterhouse.atomic import replacing

if TYPE_CHECKING:
    from inquiries.explanation import ExplainedLine, Explanation

commands = typer.Typer()
_ORIGINS_SHOWN = 20


@commands.command(rich_help_panel="Inspect")
def explain(
    context: typer.Context,
    invoice: Annotated[str, typer.Argument(metavar="INVOICE_NUMBER")],
    events: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the raw records: .csv, or else JSON Lines.")
    ] = None,
) -> None:
    """Show each line of an invoice down to its tiers, its days, and the files or series behind it."""
    from inquiries import explanation
    from meterhouse.ledger.continuity import own_ledger
    from meterhouse.workspace import find_workspace, load_settings, postgres_url, with_lake

    paths = find_workspace(context.obj.directory)
    ledger, settings, number = own_ledger(paths, postgres_url()), load_settings(paths), invoice.strip().upper()
    with explanation.explain(with_lake(paths, settings), ledger, number, settings.duplicate_window_days) as found:
        for text, style in _paragraphs(found):
            out.print(printable(text), style=style)
        if events:
            out.print(f"\nWrote {_write_records(found, events):,} records to {shown(events)}")


def _number(value: Decimal | None) -> str:
    return "" if value is None else f"{value:,f}".rstrip("0").rstrip(".") if value != int(value) else f"{int(value):,}"


def _paragraphs(found: "Explanation") -> Iterator[tuple[str, str | None]]:
    document = found.document

    def money(amount: Decimal) -> str:
        return f"{amount:,.{document.currency_digits}f} {document.currency}"

    name = document.invoice_number + " (void)" * found.is_void
    yield (
        f"{name} to {document.buyer.name}, issued {document.issue_date}: {money(document.total)}",
        "bold",
    )
    for number, explained in enumerate(found.lines, 1):
        line = explained.line
        yield f"\n{number}. {line.description} ({line.line_type.replace('_', ' ')}): {money(line.amount)}", "bold"
        yield from ((f"   {text}", None) for text in _details(explained))
    totals = [("Subtotal", document.subtotal), ("Discounts and promotional credit", -document.discount)]
    totals += [(f"{tax.name}, {_number(tax.rate)}% of {money(tax.taxable)}", tax.amount) for tax in document.taxes]
    totals += [("Total", document.total), ("Prepaid credit", -document.prepaid), ("Amount due", document.amount_due)]
    yield "", None
    yield from ((f"{name:<48}{money(amount):>20}", None) for name, amount in totals if amount or name == "Amount due")


def _details(explained: "ExplainedLine") -> Iterator[str]:
    line = explained.line
    quantity = "" if line.quantity is None else f", quantity {_number(line.quantity)} {line.unit or ''}".rstrip()
    yield f"From {line.period_start} until {line.period_end}{quantity}"
    if line.unit_price is not None:
        days = f" for {line.days} of {line.full_days} days" if line.days != line.full_days else ""
        yield f"{_number(line.billed_quantity)} at {_number(line.unit_price)}{days}"
    for tier in line.tiers:
        span = f"over {_number(tier.above)}" + ("" if tier.up_to is None else f", up to {_number(tier.up_to)}")
        blocks = f", billed as {_number(tier.billed_quantity)}" if tier.billed_quantity != tier.quantity else ""
        per = "%" if line.is_percentage else f" per {_number(line.per)}" if line.per != 1 else ""
        flat = f", plus {_number(tier.flat_fee)}" if tier.flat_fee else ""
        priced = f"{_number(tier.quantity)}{blocks} at {_number(tier.price)}{per}{flat}"
        yield f"Tier {span}: {priced} = {_number(tier.amount)}"
    if line.bound:
        yield f"Brought to the charge's {line.bound}"
    if explained.days:
        yield "What each day added:"
        yield from (f"  {day} {_number(step):>20}" for day, step in explained.days)
    if explained.origins:
        yield "Records:"
    for origin in explained.origins[:_ORIGINS_SHOWN]:
        yield f"  {origin.name}: {origin.records:,}" + (
            "" if origin.counted is None else f", counting {_number(origin.counted)}"
        )
    if (more := len(explained.origins) - _ORIGINS_SHOWN) > 0:
        yield f"  and {more:,} more; --events writes them all"
    if explained.note:
        yield explained.note


def _write_records(found: "Explanation", target: Path) -> int:
    from inquiries.explanation import RECORD_COLUMNS

    count = 0
    with replacing(target) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file) if target.suffix.lower() == ".csv" else None
        if writer:
            writer.writerow(RECORD_COLUMNS)
        for record in found.records():
            count += 1
            if writer:
                writer.writerow(map(spreadsheet_cell, record))
            else:
                print(
                    json.dumps(dict(zip(RECORD_COLUMNS, record, strict=True)), default=as_text, ensure_ascii=False),
                    file=file,
                )
    return count
