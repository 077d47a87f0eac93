"""The commands that only read."""

from typing import Annotated

import typer

from interfaces.cli.common import open_own_ledger
from interfaces.cli.tables import Format, FormatOption, Limit, print_rows

commands = typer.Typer()
_PANEL = "Inspect"


@commands.command(rich_help_panel=_PANEL)
def sql(context: typer.Context, query: str, output: FormatOption = Format.table) -> None:
    """Query the marts, such as: select * from marts.fct_invoices."""
    from meterhouse.warehouse.querying import query_marts
    from meterhouse.workspace import find_workspace, postgres_url

    answer = query_marts(find_workspace(context.obj.directory), postgres_url(), query)
    print_rows(answer.columns, answer.rows, output)


@commands.command(rich_help_panel=_PANEL)
def status(context: typer.Context) -> None:
    """Show how fresh each source is, what is due, and what blocks it."""
    from interfaces.cli.status import print_status

    print_status(context.obj)


@commands.command(rich_help_panel=_PANEL)
def audit(
    context: typer.Context,
    limit: Limit = 50,
    everything: Annotated[bool, typer.Option("--all", help="Also sends, polls, webhooks and posted events.")] = False,
    output: FormatOption = Format.table,
) -> None:
    """List the latest entries of the ledger's audit log."""
    from meterhouse.ledger.reading import AUDIT_COLUMNS, audit_entries

    print_rows(AUDIT_COLUMNS, audit_entries(open_own_ledger(context.obj), limit, everything), output)
