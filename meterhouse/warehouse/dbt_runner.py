"""Runs the dbt project in this process, so that dbt is imported and the project parsed only once."""

import io
import json
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext, redirect_stdout
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from meterhouse import postgres
from meterhouse.atomic import replacing
from meterhouse.errors import MeterhouseError
from meterhouse.memory import memory_limit
from meterhouse.paths import Paths
from meterhouse.postgres import WAREHOUSE_VARIABLE
from meterhouse.warehouse.inlining import remembered_inlining

_IN_WHEEL = Path(__file__).with_name("dbt_project")
PROJECT = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "dbt"

# Connection options that dbt's profile has no place for reach the driver through its own variables.
_LIBPQ_VARIABLES = {
    **{name: f"PG{name.upper()}" for name in ("sslmode", "sslcert", "sslkey", "sslrootcert", "sslcrl", "options")},
    "channel_binding": "PGCHANNELBINDING",
    "target_session_attrs": "PGTARGETSESSIONATTRS",
}


@dataclass(frozen=True)
class Outcome:
    """How one model or test went."""

    unique_id: str
    status: str
    message: str | None
    description: str
    relation: str | None
    is_table: bool
    compiled_sql: str | None
    failures: int | None


@dataclass(frozen=True)
class Dbt:
    """The built-in project, which sees none of the workspace's own dbt files."""

    paths: Paths
    url: str | None

    @property
    def project(self) -> Path:
        return PROJECT

    @cached_property
    def manifest(self) -> dict[str, Any]:
        return dict(json.loads(self._parsed.with_suffix(".json").read_bytes()))

    @property
    def project_id(self) -> str:
        """Changes with any model or macro."""
        return self._parsed.stem

    def invoke(self, arguments: Sequence[str], progress: Callable[[str], None], verbose: bool = False) -> list[Outcome]:
        def on_event(event: Any) -> None:
            if event.info.name == "LogStartLine":
                progress(f"dbt {event.data.index}/{event.data.total}: {event.data.node_info.node_name}")

        command = [*arguments, "--no-write-json"]
        with remembered_inlining(self._parsed.with_suffix(".inlined")):
            results = self._invoke(command, self._home / "target", self.parsed_manifest(), on_event, verbose)
        return [
            Outcome(
                unique_id=result.node.unique_id,
                status=str(result.status),
                message=result.message,
                description=result.node.description,
                relation=getattr(result.node, "relation_name", None),
                is_table=getattr(result.node.config, "materialized", None) in ("table", "scratch"),
                compiled_sql=getattr(result.node, "compiled_code", None),
                failures=result.failures,
            )
            for result in results
        ]

    def parsed_manifest(self) -> Any:
        """A fresh copy for one call, since dbt changes it."""
        from dbt.contracts.graph.manifest import Manifest

        manifest = Manifest.from_msgpack(self._parsed.read_bytes())
        manifest.build_flat_graph()
        return manifest

    def call(self, arguments: Sequence[str], target: Path, manifest: Any, on_event: Callable[[Any], None]) -> Any:
        """Any dbt command, with dbt's own output. Returns its `dbtRunnerResult`."""
        from dbt.adapters.duckdb.connections import DuckDBConnectionManager
        from dbt.cli.main import dbtRunner

        # As variables, because not every command has these options.
        settings = {
            "DBT_PROJECT_DIR": str(self.project),
            "DBT_PROFILES_DIR": str(PROJECT),
            "DBT_TARGET": "postgres" if self.url else "duckdb",
            "DBT_TARGET_PATH": str(target),
            "DBT_LOG_PATH": str(self._home),
            "DBT_LOG_LEVEL_FILE": "warn",
            "DBT_SEND_ANONYMOUS_USAGE_STATS": "false",
        }
        with _variables(self._environment | settings):
            try:
                finished = dbtRunner(manifest, [on_event]).invoke(list(arguments))
            finally:
                DuckDBConnectionManager.close_all_connections()
        if isinstance(finished.exception, KeyboardInterrupt):
            raise finished.exception
        return finished

    @property
    def _home(self) -> Path:
        return self.paths.state / "dbt"

    @property
    def _manifests(self) -> Path:
        return self._home / "manifests"

    def _inputs(self) -> Iterator[bytes]:
        """Everything on disk that a parse depends on."""
        yield from contents(PROJECT, ("macros", "models", "tests"))
        yield (PROJECT / "dbt_project.yml").read_bytes()

    @cached_property
    def _environment(self) -> dict[str, str]:
        if not self.url:
            return {
                "METERHOUSE_DUCKDB_PATH": str(self.paths.warehouse),
                "METERHOUSE_DUCKDB_MEMORY": f"{memory_limit()}B",
            }
        given = postgres.parameters(self.url)
        with closing(postgres.connect(self.url)) as connection:
            found = {name: str(getattr(connection.info, name)) for name in ("host", "port", "user", "dbname")}
        return {
            **{f"METERHOUSE_PG_{name.upper()}": value for name, value in found.items()},
            "DBT_ENV_SECRET_METERHOUSE_PG_PASSWORD": given.get("password", os.environ.get("PGPASSWORD", "")),
            **{variable: given[name] for name, variable in _LIBPQ_VARIABLES.items() if name in given},
        }

    @cached_property
    def _parsed(self) -> Path:
        """The manifest as dbt stores it, with its JSON beside it. It depends on the project and the database's name."""
        database = self._environment.get("METERHOUSE_PG_DBNAME")
        digest = sha256(repr((str(self.project), version("dbt-core"), version("dbt-duckdb"), database)).encode())
        for content in self._inputs():
            digest.update(content)
        parsed = self._manifests / f"{digest.hexdigest()[:20]}.msgpack"
        if not parsed.exists():
            self._home.mkdir(parents=True, exist_ok=True)
            with TemporaryDirectory(dir=self._home) as target:
                manifest = self._invoke(["parse", "--no-partial-parse"], Path(target), None, lambda _: None, False)
                with replacing(parsed.with_suffix(".json")) as draft:
                    Path(target, "manifest.json").replace(draft)
                with replacing(parsed) as draft:
                    draft.write_bytes(manifest.to_msgpack())
        return parsed

    def _invoke(
        self, arguments: Sequence[str], target: Path, manifest: Any, on_event: Callable[[Any], None], verbose: bool
    ) -> Any:
        with nullcontext() if verbose else redirect_stdout(io.StringIO()):
            finished = self.call(
                [*arguments, f"--log-level={'info' if verbose else 'none'}"], target, manifest, on_event
            )
        if finished.exception:
            raise MeterhouseError(f"dbt could not run: {finished.exception}")
        return finished.result


def contents(root: Path, folders: Sequence[str]) -> Iterator[bytes]:
    for folder in folders:
        for file in sorted((root / folder).glob("**/*.*")):
            if file.is_file():
                yield os.fsencode(file.relative_to(root)) + b"\0" + file.read_bytes()


@contextmanager
def _variables(values: dict[str, str]) -> Iterator[None]:
    """The user's own DBT_ settings are meant for their own projects, and could select or skip our models."""
    before = dict(os.environ)
    for name in before:
        if name.startswith("DBT_"):
            del os.environ[name]
    os.environ.pop(WAREHOUSE_VARIABLE, None)  # dbt would not know to hide the password in it
    os.environ.update(values)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
