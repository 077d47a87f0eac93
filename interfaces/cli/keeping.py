"""The commands that look after what is stored: backups, the move to Postgres, its roles, and erasure."""

from typing import Annotated

import typer

from interfaces.cli.common import Actor, AsOf, Verbose, out, warn, working
from meterhouse.errors import MeterhouseError

commands = typer.Typer()
_PANEL = "Keep"

Place = Annotated[str, typer.Argument(metavar="PLACE", help="A folder, or s3://bucket/prefix.")]


@commands.command(rich_help_panel=_PANEL)
def backup(context: typer.Context, place: Place) -> None:
    """Copy the ledger, the lake and the invoices' files. An earlier backup in the same place is brought up to date."""
    from inquiries.backups import back_up
    from meterhouse.workspace import postgres_url, stored_paths

    with working() as progress:
        done = back_up(stored_paths(context.obj.directory), postgres_url(), place, progress)
    out.print(
        f"Backed up to {place}. Documents: {done.documents:,}; batches: {done.batches:,}; new files: {done.files:,}"
    )


@commands.command(rich_help_panel=_PANEL)
def restore(
    context: typer.Context,
    place: Place,
    accept_loss: Annotated[bool, typer.Option("--accept-loss", help="Go on though the backup is out of date.")] = False,
) -> None:
    """Bring back what the workspace lacks from a backup, and verify the result."""
    from inquiries import backups
    from interfaces.cli.questioning import verify
    from meterhouse.locking import exclusive_run
    from meterhouse.workspace import postgres_url, stored_paths

    paths = stored_paths(context.obj.directory)
    with working() as progress, exclusive_run(paths, postgres_url(), progress):
        done = backups.restore(paths, postgres_url(), place, accept_loss, progress)
    warn(done.warnings)
    out.print(
        f"Restored from {place}. Documents: {done.documents:,}; batches: {done.batches:,}; new files: {done.files:,}"
    )
    verify(context)


@commands.command(rich_help_panel=_PANEL)
def move_to_postgres(context: typer.Context, as_of: AsOf = None, verbose: Verbose = False) -> None:
    """Move the ledger from SQLite to the Postgres in METERHOUSE_WAREHOUSE, and build the marts there."""
    from interfaces.cli.jobs import run_job
    from meterhouse.ledger import continuity
    from meterhouse.locking import exclusive_run
    from meterhouse.workspace import find_workspace

    paths, url = find_workspace(context.obj.directory), _postgres()
    with exclusive_run(paths, url, out.print):
        out.print(f"The ledger is on Postgres, with {continuity.move_to_postgres(paths, url):,} entries.", style="bold")
        for stale in (paths.warehouse, paths.marts):
            stale.unlink(missing_ok=True)
    run_job(context.obj, "run", verbose, as_of=as_of)


@commands.command(rich_help_panel=_PANEL)
def roles(
    customer: Annotated[str | None, typer.Option(metavar="ID", help="Add a reader of this customer's rows.")] = None,
    role: Annotated[str | None, typer.Option(metavar="NAME", help="That reader's name.")] = None,
) -> None:
    """Set up Postgres roles for the pipeline, finance and BI, or for one customer."""
    from meterhouse.warehouse.roles import add_customer_reader, set_up_roles

    if role and not customer:
        raise typer.BadParameter("goes with --customer", param_hint="--role")
    made = {customer: add_customer_reader(_postgres(), customer, role)} if customer else set_up_roles(_postgres())
    for job, name in made.items():
        out.print(f"{job}: {name}")
    out.print("A new role has no password. Give it one with psql's \\password.")


@commands.command(rich_help_panel=_PANEL)
def erase(
    context: typer.Context,
    customers: Annotated[list[str] | None, typer.Argument(metavar="[CUSTOMER]...", help="Default: list them.")] = None,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why. It goes to the audit log.")] = None,
    as_of: AsOf = None,
    actor: Actor = None,
    verbose: Verbose = False,
) -> None:
    """Erase the raw usage and contact details of customers who have left. Their invoices stay. It cannot be undone."""
    from interfaces.cli.jobs import run_job

    ops = {"erase_customers": {"customers": customers or []}}
    if customers:
        run_job(context.obj, "run", verbose, as_of=as_of, is_quiet=True)  # to judge by the accounts as they are now
    run_job(context.obj, "erase", verbose, ops, as_of=as_of, reason=reason, actor=actor)
    if customers:
        run_job(context.obj, "run", verbose, as_of=as_of, is_quiet=True)


def _postgres() -> str:
    from meterhouse.postgres import WAREHOUSE_VARIABLE
    from meterhouse.workspace import postgres_url

    if not (url := postgres_url()):
        raise MeterhouseError(f"set {WAREHOUSE_VARIABLE} to the URL of the Postgres database")
    return url
