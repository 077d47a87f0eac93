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
from meterhouse.paths import Paths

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
    paths: Paths
    url: str | None

    @cached_property
    def manifest(self) -> dict[str, Any]:
        return dict(json.loads(self._parsed.with_suffix(".json").read_bytes()))

    def invoke(self, arguments: Sequence[str], progress: Callable[[str], None], verbose: bool = False) -> list[Outcome]:
        from dbt.contracts.graph.manifest import Manifest

        def on_event(event: Any) -> None:
            if event.info.name == "LogStartLine":
                progress(f"dbt {event.data.index}/{event.data.total}: {event.data.node_info.node_name}")

        manifest = Manifest.from_msgpack(self._parsed.read_bytes())
        manifest.build_flat_graph()
        results = self._invoke([*arguments, "--no-write-json"], self._home / "target", manifest, on_event, verbose)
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

    @property
    def _home(self) -> Path:
        return self.paths.state / "dbt"

    @cached_property
    def _environment(self) -> dict[str, str]:
        if not self.url:
            return {"METERHOUSE_DUCKDB_PATH": str(self.paths.warehouse)}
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
        digest = sha256(repr((str(PROJECT), version("dbt-core"), version("dbt-duckdb"), database)).encode())
        for folder in ("macros", "models", "tests"):
            for file in sorted((PROJECT / folder).rglob("*.*")):
                digest.update(file.name.encode() + file.read_bytes())
        digest.update((PROJECT / "dbt_project.yml").read_bytes())
        parsed = self._home / "manifests" / f"{digest.hexdigest()[:20]}.msgpack"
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
        from dbt.adapters.duckdb.connections import DuckDBConnectionManager
        from dbt.cli.main import dbtRunner

        options = {
            "--project-dir": PROJECT,
            "--profiles-dir": PROJECT,
            "--target": "postgres" if self.url else "duckdb",
            "--target-path": target,
            "--log-path": self._home,
            "--log-level": "info" if verbose else "none",
            "--log-level-file": "warn",
        }
        command = [*arguments, "--no-send-anonymous-usage-stats", *(f"{k}={v}" for k, v in options.items())]
        with _variables(self._environment), nullcontext() if verbose else redirect_stdout(io.StringIO()):
            try:
                finished = dbtRunner(manifest, [on_event]).invoke(command)
            finally:
                DuckDBConnectionManager.close_all_connections()
        if isinstance(finished.exception, KeyboardInterrupt):
            raise finished.exception
        if finished.exception:
            raise MeterhouseError(f"dbt could not run: {finished.exception}")
        return finished.result


@contextmanager
def _variables(values: dict[str, str]) -> Iterator[None]:
    """The user's own DBT_ settings are meant for their own projects, and could select or skip our models."""
    before = dict(os.environ)
    for name in before:
        if name.startswith("DBT_"):
            del os.environ[name]
    os.environ.update(values)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
