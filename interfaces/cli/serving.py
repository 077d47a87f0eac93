"""The command that starts the HTTP server."""

from typing import Annotated

import typer

commands = typer.Typer()


@commands.command(rich_help_panel="Run")
def serve(
    context: typer.Context,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")] = 8000,
    host: Annotated[str, typer.Option(help="The address to listen on. Put TLS in front of any other.")] = "127.0.0.1",
) -> None:
    """Take Stripe's webhooks over HTTP."""
    import uvicorn

    from interfaces.api.app import create_app
    from meterhouse.workspace import find_workspace, postgres_url

    app = create_app(find_workspace(context.obj.directory), postgres_url())
    print(f"Serving on http://{host}:{port}; stop it with Ctrl-C", flush=True)
    uvicorn.run(app, host=host, port=port, log_level="info" if context.obj.verbose else "warning")
