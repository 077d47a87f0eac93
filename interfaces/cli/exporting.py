"""The commands that hand results to people and to other systems."""

from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from interfaces.cli.common import DryRun, Verbose, out, shown, warn
from meterhouse.errors import MeterhouseError

commands = typer.Typer()
_export = typer.Typer(no_args_is_help=True)
commands.add_typer(_export, name="export", help="Hand results to other systems.", rich_help_panel="Export")


class TableFormat(StrEnum):
    parquet = "parquet"
    xlsx = "xlsx"
    csv = "csv"


@commands.command(rich_help_panel="Export")
def report(
    context: typer.Context,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: out/report.html.")] = None,
) -> None:
    """Write revenue, margin, receivables and data health as one HTML page that works offline."""
    from exporters.report import write_report
    from meterhouse.workspace import find_workspace, load_settings, postgres_url

    paths = find_workspace(context.obj.directory)
    target = _file(output or paths.report)
    write_report(paths, postgres_url(), load_settings(paths), target)
    out.print(shown(target))


@_export.command()
def events(context: typer.Context, verbose: Verbose = False) -> None:
    """Send the events that a webhook or Kafka did not take earlier."""
    from interfaces.cli.jobs import run_job

    run_job(context.obj, "send_events", verbose)


@_export.command()
def marts(
    context: typer.Context,
    tables: Annotated[list[str] | None, typer.Argument(metavar="[TABLE]...", help="Default: all.")] = None,
    kind: Annotated[TableFormat, typer.Option("--format", help="xlsx is one workbook.")] = TableFormat.parquet,
    output: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: out/marts in the workspace.")] = None,
) -> None:
    """Write the marts as Parquet, Excel or CSV."""
    from exporters.tables import export_marts
    from meterhouse.workspace import find_workspace, postgres_url

    paths = find_workspace(context.obj.directory)
    folder = _folder(output or paths.root / "out" / "marts")
    for table in export_marts(paths, postgres_url(), tables or (), kind, folder):
        out.print(f"Wrote {_rows(table.rows)} of {table.name} to {shown(table.path)}")


@_export.command()
def journal(
    context: typer.Context,
    month: Annotated[datetime | None, typer.Option(formats=["%Y-%m"], metavar="YYYY-MM", help="Default: all.")] = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: out/journal[-YYYY-MM].csv.")] = None,
) -> None:
    """Write the journal's entries as CSV for an ERP, unless one does not balance."""
    from exporters.tables.journal import export_journal
    from meterhouse.workspace import find_workspace, postgres_url

    paths = find_workspace(context.obj.directory)
    target = _file(output or paths.root / "out" / (f"journal-{month:%Y-%m}.csv" if month else "journal.csv"))
    written = export_journal(paths, postgres_url(), month.date() if month else None, target)
    if running := written.running_month:
        warn([f"{running:%Y-%m} is still running, so its revenue entries will change; post them after its close"])
    out.print(f"Wrote {_rows(written.rows)} of the journal to {shown(target)}")


@_export.command()
def focus(
    context: typer.Context,
    output: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: out/focus in the workspace.")] = None,
) -> None:
    """Write the issued invoices and the attributed cluster costs as FOCUS 1.2, in CSV and Parquet."""
    from exporters.focus import export_focus
    from meterhouse.workspace import find_workspace, load_settings, postgres_url

    paths = find_workspace(context.obj.directory)
    folder = _folder(output or paths.focus)
    for dataset in export_focus(paths, postgres_url(), load_settings(paths).seller.name, folder):
        out.print(f"Wrote {_rows(dataset.rows)} of {dataset.name} to {shown(dataset.csv)} and {dataset.parquet.name}")


@_export.command()
def stripe(context: typer.Context, dry_run: DryRun = False, verbose: Verbose = False) -> None:
    """Send finished days' usage, issued invoices and refills to Stripe, as of the last run."""
    from interfaces.cli.jobs import run_job

    run_job(context.obj, "export_stripe", verbose, {"stripe": {"dry_run": dry_run}})


def _folder(output: Path) -> Path:
    if output.is_file():
        raise MeterhouseError(f"{output} is a file; --output takes a folder")
    return output


def _file(output: Path) -> Path:
    """A link is followed and a device refused, since the finished file is renamed over whatever is there."""
    if output.exists() and not output.is_file():
        raise MeterhouseError(f"{output} is {'a folder' if output.is_dir() else 'not a file'}; --output takes a file")
    return output.resolve()


def _rows(count: int) -> str:
    return f"{count:,} row{'' if count == 1 else 's'}"
