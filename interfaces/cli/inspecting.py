"""The commands that only read."""

from dataclasses import astuple, fields
from typing import Annotated

import typer

from interfaces.cli.tables import Format, print_rows

commands = typer.Typer()
_PANEL = "Inspect"

FormatOption = Annotated[Format, typer.Option("--format", help="In JSON, decimals are strings.")]
Limit = Annotated[int, typer.Option(min=1, help="The most rows to show.")]


@commands.command(rich_help_panel=_PANEL)
def sql(context: typer.Context, query: str, output: FormatOption = Format.table) -> None:
    """Query the marts, such as: select * from marts.fct_invoices."""
    from meterhouse.warehouse.querying import query_marts
    from meterhouse.workspace import find_workspace, postgres_url

    answer = query_marts(find_workspace(context.obj.directory), postgres_url(), query)
    print_rows(answer.columns, answer.rows, output)


@commands.command(rich_help_panel=_PANEL)
def rejects(
    context: typer.Context,
    source: Annotated[str | None, typer.Argument(help="Default: every source.")] = None,
    limit: Limit = 50,
    output: FormatOption = Format.table,
) -> None:
    """List the records that were set aside, and why."""
    from ingestion.rejects import Reject, rejected_records
    from meterhouse.errors import MeterhouseError, suggestion
    from meterhouse.workspace import find_workspace, load_settings

    paths = find_workspace(context.obj.directory)
    found = rejected_records(paths, source, limit)
    if source and not found and source not in (known := load_settings(paths).sources):
        raise MeterhouseError(f"there is no source '{source}'{suggestion(source, known)}")
    print_rows([field.name for field in fields(Reject)], [astuple(reject) for reject in found], output)


@commands.command(rich_help_panel=_PANEL)
def audit(context: typer.Context, limit: Limit = 50, output: FormatOption = Format.table) -> None:
    """List the latest entries of the ledger's audit log."""
    from meterhouse.ledger.continuity import own_ledger
    from meterhouse.ledger.reading import AUDIT_COLUMNS, audit_entries
    from meterhouse.workspace import find_workspace, postgres_url

    ledger = own_ledger(find_workspace(context.obj.directory), postgres_url())
    print_rows(AUDIT_COLUMNS, audit_entries(ledger, limit), output)
