"""The command that hands over to dbt."""

from typing import Annotated

import typer

from interfaces.cli.common import err

commands = typer.Typer()


@commands.command(
    rich_help_panel="Run", context_settings={"ignore_unknown_options": True, "allow_interspersed_args": False}
)
def dbt(
    context: typer.Context,
    arguments: Annotated[list[str] | None, typer.Argument(metavar="ARGS...", help="As dbt takes them.")] = None,
) -> None:
    """Run dbt on the built-in models and your own, such as: ls, build, test, show, docs generate, docs serve."""
    from meterhouse.warehouse.passthrough import pass_through
    from meterhouse.workspace import find_workspace, postgres_url

    raise typer.Exit(pass_through(find_workspace(context.obj.directory), postgres_url(), arguments or [], err.print))
