"""The commands that hand invoices and costs to other systems."""

from pathlib import Path
from typing import Annotated

import typer

from interfaces.cli.common import DryRun, Verbose, out, shown
from meterhouse.errors import MeterhouseError

commands = typer.Typer()
_export = typer.Typer(no_args_is_help=True)
commands.add_typer(_export, name="export", help="Hand results to other systems.", rich_help_panel="Export")


@_export.command()
def focus(
    context: typer.Context,
    output: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: out/focus in the workspace.")] = None,
) -> None:
    """Write the issued invoices and the attributed cluster costs as FOCUS 1.2, in CSV and Parquet."""
    from exporters.focus import export_focus
    from meterhouse.workspace import find_workspace, load_settings, postgres_url

    paths = find_workspace(context.obj.directory)
    folder = output or paths.focus
    if folder.is_file():
        raise MeterhouseError(f"{folder} is a file; --output takes a folder")
    for dataset in export_focus(paths, postgres_url(), load_settings(paths).seller.name, folder):
        rows = f"{dataset.rows:,} row{'' if dataset.rows == 1 else 's'}"
        out.print(f"Wrote {rows} of {dataset.name} to {shown(dataset.csv)} and {dataset.parquet.name}")


@_export.command()
def stripe(context: typer.Context, dry_run: DryRun = False, verbose: Verbose = False) -> None:
    """Send finished days' usage, issued invoices and refills to Stripe, as of the last run."""
    from interfaces.cli.jobs import run_job

    run_job(context.obj, "export_stripe", verbose, {"stripe": {"dry_run": dry_run}})
