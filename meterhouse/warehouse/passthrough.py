"""Runs the dbt command that a user typed, on the workspace's project and warehouse."""

import re
from collections.abc import Callable, Sequence
from importlib.metadata import version
from typing import Any

from meterhouse.errors import MeterhouseError, OwnModelsFailed
from meterhouse.locking import exclusive_run
from meterhouse.paths import Paths
from meterhouse.warehouse.builds import finished_build, mark_build
from meterhouse.warehouse.dbt_runner import Dbt
from meterhouse.warehouse.engines import open_warehouse
from meterhouse.warehouse.own_project import OwnDbt
from meterhouse.warehouse.reuse import forget_steps

_WRITING = {"build", "run", "seed", "snapshot", "clone", "retry", "run-operation"}
_NEEDING_RAW = _WRITING | {"test", "show", "source", "docs"}
_REFUSED = {
    "deps": "packages are not supported",
    "init": "put your models in the workspace's models/ folder",
    "clean": "delete out/dbt and state/dbt instead",
}
_OURS = {
    *("--project-dir", "--profiles-dir", "--profile", "--target", "-t", "--target-path", "--log-path"),
    "--send-anonymous-usage-stats",
}
_VERSION = re.compile(r"--version|-[dfqx]*[vV].*")
_HAS_RAW = "select 1 from information_schema.tables where table_schema = 'raw' and table_name = 'run_settings'"


def pass_through(paths: Paths, url: str | None, arguments: Sequence[str], tell: Callable[[str], None]) -> int:
    """Returns dbt's exit status."""
    if any(map(_VERSION.fullmatch, arguments)):  # dbt would ask PyPI for the latest one
        print("\n".join(f"{name} {version(name)}" for name in ("dbt-core", "dbt-duckdb", "dbt-postgres")))
        return 0
    command = _command(arguments)
    dbt = OwnDbt(paths, url) if paths.own_models.is_dir() else Dbt(paths, url)
    if command is None or {"--help", "-h"} & set(arguments):
        return _call(dbt, arguments or ["--help"], None, tell)
    if command == "docs" and "serve" in arguments and "generate" not in arguments:
        if not (paths.dbt_artifacts / "catalog.json").exists():
            raise MeterhouseError("there are no docs yet; write them with `meterhouse dbt docs generate`")
        return _call(dbt, arguments, None, tell)
    with exclusive_run(paths, url, tell):
        if command in _NEEDING_RAW and not _has_raw(dbt):
            raise MeterhouseError("the schema raw, which the models read, is not loaded yet; `meterhouse run` first")
        if isinstance(dbt, OwnDbt) and command != "debug":
            _ = dbt.nodes  # refuses files that would replace the built-in ones
        # The cached parse knows no variables.
        is_cached = command not in ("parse", "debug") and not any(word.startswith("--vars") for word in arguments)
        manifest = dbt.parsed_manifest() if is_cached else None
        if command in ("build", "run", "test"):
            # As in a run: only `simulate` and `verify` have a use for these.
            arguments = [*arguments, "--exclude", "tag:on_demand"]
        if command not in _WRITING:
            return _call(dbt, arguments, manifest, tell)
        return _write(dbt, command, arguments, manifest, tell)


def _command(arguments: Sequence[str]) -> str | None:
    from dbt.cli.main import cli

    for option in _OURS & {word.partition("=")[0] for word in arguments}:
        raise MeterhouseError(f"{option} is set by Meterhouse; choose with -C DIR and METERHOUSE_WAREHOUSE")
    command = next((word for word in arguments if word in cli.commands), None)
    if command in _REFUSED:
        raise MeterhouseError(f"`dbt {command}` does not apply to a workspace; {_REFUSED[command]}")
    return command


def _has_raw(dbt: Dbt) -> bool:
    if not dbt.url and not dbt.paths.warehouse.exists():
        return False
    with open_warehouse(dbt.paths, dbt.url) as warehouse:
        return bool(warehouse.rows(_HAS_RAW))


def _write(dbt: Dbt, command: str, arguments: Sequence[str], manifest: Any, tell: Callable[[str], None]) -> int:
    """The build counts as unfinished from the start, in case dbt is killed, and stays so if dbt touched it.

    Even a whole build that passes may have had `--empty`, or `raw` may still hold a correction that is since recorded.
    """
    with open_warehouse(dbt.paths, dbt.url) as warehouse:
        try:
            was_finished = bool(finished_build(warehouse))
        except MeterhouseError:
            was_finished = False
        mark_build(warehouse, is_finished=False)
        forget_steps(warehouse)
    started: set[str] = set()

    def on_event(event: Any) -> None:
        if event.info.name == "NodeStart" and event.data.node_info.materialized != "ephemeral":
            started.add(event.data.node_info.unique_id)

    status = _call(dbt, arguments, manifest, tell, on_event)
    if command == "run-operation" or any(unique_id.startswith("model.meterhouse.") for unique_id in started):
        tell("The built-in models may have changed. Exports wait for the next `meterhouse run`, which publishes them.")
    elif was_finished:
        with open_warehouse(dbt.paths, dbt.url) as warehouse:
            mark_build(warehouse, is_finished=True)
    if isinstance(dbt, OwnDbt) and started & dbt.relations.keys() and (problems := dbt.publish()):
        raise OwnModelsFailed("\n".join(problems))
    return status


def _call(
    dbt: Dbt,
    arguments: Sequence[str],
    manifest: Any,
    tell: Callable[[str], None],
    on_event: Callable[[Any], None] = lambda _: None,
) -> int:
    reported = []

    def watch(event: Any) -> None:
        if event.info.name == "MainEncounteredError":
            reported.append(event)
        on_event(event)

    finished = dbt.call(arguments, dbt.paths.dbt_artifacts, manifest, watch)
    if finished.exception and not reported:  # as for a mistyped option, which dbt leaves to its caller
        tell(f"error: {finished.exception}")
    return 2 if finished.exception else int(not finished.success)
