"""The command that polls Kubernetes clusters."""

import signal
import threading
import traceback
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from interfaces.cli.common import err, out, warn
from meterhouse.errors import MeterhouseError
from meterhouse.paths import SETTINGS_FILE, Paths

if TYPE_CHECKING:
    from meterhouse.settings.kubernetes import KubernetesSource

commands = typer.Typer()
_POLLED = "a `kubernetes` source with `kubeconfig` or `in_cluster: true`"


@commands.command(rich_help_panel="Sources")
def poll(
    context: typer.Context,
    source: Annotated[str | None, typer.Argument(help="Default: every cluster that is polled.")] = None,
    forever: Annotated[bool, typer.Option("--forever", help="Poll at each cluster's interval until stopped.")] = False,
) -> None:
    """Take a snapshot of each Kubernetes cluster that has no Prometheus."""
    from meterhouse.workspace import find_workspace, load_settings

    paths = find_workspace(context.obj.directory)
    settings = load_settings(paths)
    if source:
        settings.source(source)
    clusters = {name: each for name, each in settings.clusters.items() if each.is_polled and source in (None, name)}
    if not clusters:
        raise MeterhouseError(f"'{source}' is not {_POLLED}" if source else f"{SETTINGS_FILE} lacks {_POLLED}")
    if forever:
        _poll_forever(paths, clusters, context.obj.verbose)
    elif failed := [name for name, each in clusters.items() if not _poll_once(paths, name, each, context.obj.verbose)]:
        raise MeterhouseError(f"could not poll {', '.join(failed)}")


def _poll_once(paths: Paths, name: str, source: "KubernetesSource", verbose: bool) -> bool:
    """False if it failed. Nothing is raised, since other clusters and later polls must go on."""
    from ingestion.sources.kubernetes.api import polling
    from ingestion.sources.pull import Gap

    now = datetime.now(UTC)
    if not polling.is_live(source, now):
        out.print(f"{name}: not polled, since today is before its `start` or not before its `end`")
        return True
    try:
        snapshot = polling.poll(paths, name, source, now)
    except Gap as gap:
        err.print(f"error: {gap}")
        return False
    except Exception as error:
        where = f"\n{traceback.format_exc()}" if verbose else "; `meterhouse --verbose poll` shows where"
        err.print(f"error: {name}: it failed with {type(error).__name__}{where}")
        return False
    warn(snapshot.warnings)
    out.print(f"{name}: {snapshot.samples.num_rows:,} samples at {now:%Y-%m-%dT%H:%M:%SZ}")
    return True


def _poll_forever(paths: Paths, clusters: dict[str, "KubernetesSource"], verbose: bool) -> None:
    """A thread for each cluster, so that a slow one delays no other."""
    # Threads that import the same package at once can each see it half made.
    import kubernetes  # noqa: F401

    from ingestion.sources.kubernetes.api import cadence, polling  # noqa: F401

    stopping = threading.Event()

    def keep_polling(name: str) -> None:
        for _ in cadence.beats(clusters[name].poll_interval, stopping.wait):
            _poll_once(paths, name, clusters[name], verbose)

    # A container's first process ignores SIGTERM unless it has a handler. A poll under way is finished.
    signal.signal(signal.SIGTERM, lambda *_: stopping.set())
    threads = [threading.Thread(target=keep_polling, args=[name], daemon=True) for name in clusters]
    for thread in threads:
        thread.start()
    try:
        for thread in threads:
            thread.join()
    finally:
        stopping.set()
