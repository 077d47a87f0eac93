"""Where tasks run: on a Dask cluster if the settings name one, else in this process.

A task may be run again if its worker dies, so it must be safe to repeat. It passes on its data through the lake, the
warehouse or the workspace, and returns only a summary.
"""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from meterhouse.errors import MeterhouseError
from meterhouse.paths import SETTINGS_FILE
from meterhouse.settings.scale import Dask

PATIENCE_SECONDS = 30
P = ParamSpec("P")
T = TypeVar("T")


class Workers:
    """This process, which does each task as it is given."""

    is_remote = False

    def submit(self, task: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        done = Future[T]()
        done.set_result(task(*args, **kwargs))
        return done


HERE = Workers()


class _Elsewhere(Workers):
    is_remote = True

    def __init__(self, executor: Any) -> None:
        self._executor = executor

    def submit(self, task: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        future: Future[T] = self._executor.submit(_Task(task, args, kwargs))
        return future


class _Task:
    """Dask would look through plain arguments for keys and futures."""

    def __init__(self, task: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        self._task, self._args, self._kwargs = task, args, kwargs
        self.__name__ = task.__name__

    def __call__(self) -> Any:
        try:
            return self._task(*self._args, **self._kwargs)
        except MeterhouseError as error:
            raise MeterhouseError(str(error)) from None  # its subclasses do not survive pickling


@contextmanager
def local_processes(count: int) -> Iterator[Workers]:
    """For work in Python, which threads cannot share out. Should this process be killed, they end once idle."""
    from loky import ProcessPoolExecutor

    executor = ProcessPoolExecutor(count, timeout=5)
    try:
        yield _Elsewhere(executor)
    finally:
        executor.shutdown(kill_workers=True)


@contextmanager
def open_workers(settings: Dask | None, root: Path) -> Iterator[Workers]:
    if settings is None:
        yield HERE
        return
    try:
        from distributed import Client
    except ImportError:
        raise MeterhouseError("`dask.scheduler` needs Dask; install Meterhouse with the extra [dask]") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    where = f"the Dask scheduler at {settings.scheduler}"
    try:
        client = Client(settings.scheduler, timeout=PATIENCE_SECONDS, set_as_default=False)
    except (OSError, RuntimeError) as error:
        raise MeterhouseError(f"{where} cannot be reached: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=PATIENCE_SECONDS)
        except TimeoutError:
            raise MeterhouseError(f"{where} has no workers; start some with `dask worker`") from None
        for worker, fault in client.run(_unfitness, root, version("meterhouse"), on_error="return").items():
            if fault:
                raise MeterhouseError(f"the Dask worker at {worker} cannot be used: {fault}")
        yield _Elsewhere(client.get_executor(pure=False))


def _unfitness(root: Path, wanted: str) -> str | None:
    if version("meterhouse") != wanted:
        return f"it has Meterhouse {version('meterhouse')}; install {wanted}"
    return None if (root / SETTINGS_FILE).exists() else f"it does not see the workspace; mount it at {root}"
