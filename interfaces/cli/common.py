"""What the commands share: options, and the terminal."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.text import Text

# Markup is off, so that users' text is printed as it is.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

AsOf = Annotated[
    str | None, typer.Option(metavar="TIME", help="A date or time, in UTC unless it has an offset. Default: now.")
]
Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="Show dbt's and Dagster's logs.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Only show what would be sent.")]
Actor = Annotated[str | None, typer.Option(metavar="NAME", help="For the audit log. Default: your login name.")]
AcceptGap = Annotated[
    list[str] | None, typer.Option(metavar="SOURCE", help="Bill despite this source's gaps. Needs --reason.")
]


@dataclass(frozen=True)
class Globals:
    directory: Path
    verbose: bool


def warn(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        err.print(Text.assemble(("warning: ", "yellow"), warning))


def shown(path: Path) -> str:
    """Relative to the current folder, if it is inside it."""
    path = path.resolve()
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
