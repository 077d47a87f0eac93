"""The workspace's own dbt files, as a second project that has the built-in one as a package.

Billing runs the built-in project alone, so nothing here can reach it.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml
from filelock import FileLock

from meterhouse.atomic import replacing
from meterhouse.errors import MeterhouseError, OwnModelsFailed
from meterhouse.warehouse.dbt_runner import PROJECT, Dbt, contents
from meterhouse.warehouse.publishing import OWN_SCHEMA, publish_own_models

PACKAGE = "workspace"
_FOLDERS = ("macros", "models", "seeds", "tests")
_KEPT_PARSES = 5
_PLACED = {"+schema": OWN_SCHEMA, "+persist_docs": {"relation": True, "columns": True}}
_BUILT_IN = "dbt_packages/meterhouse"
_SETTINGS = {
    "name": PACKAGE,
    "profile": "meterhouse",
    "flags": {"send_anonymous_usage_stats": False, "use_colors": False},
    # Our macros call each other by their bare names, which a model finds only in its own project.
    "macro-paths": ["macros", f"{_BUILT_IN}/macros"],
    "models": {PACKAGE: {"+materialized": "table", **_PLACED}},
    "seeds": _PLACED,
}

Node = Mapping[str, Any]


@dataclass(frozen=True)
class OwnDbt(Dbt):
    @cached_property
    def project(self) -> Path:
        """Made of links, so that dbt's messages name the files as the workspace does."""
        folder = self._home / PACKAGE
        (folder / _BUILT_IN).parent.mkdir(parents=True, exist_ok=True)
        links = {name: Path("../../..", name) for name in _FOLDERS} | {_BUILT_IN: PROJECT}
        with FileLock(folder / "setup.lock"):
            for name, target in links.items():
                link = folder / name
                if not link.is_symlink() or link.readlink() != target:
                    link.unlink(missing_ok=True)
                    link.symlink_to(target)
            with replacing(folder / "dbt_project.yml") as draft:
                draft.write_text(yaml.safe_dump(_SETTINGS), encoding="utf-8")
        return folder

    @cached_property
    def nodes(self) -> dict[str, Node]:
        """The workspace's models, seeds and tests, once they are known to leave the built-in ones alone."""
        try:
            manifest = self.manifest
        except (MeterhouseError, OSError) as error:
            cause = "\n".join(_unclosed_blocks(self.paths.root)) or str(error).removeprefix("dbt could not run: ")
            raise OwnModelsFailed(cause) from None
        self._forget_old_parses()
        if problems := trespasses(manifest):
            raise OwnModelsFailed("\n".join(problems))
        return _own(manifest["nodes"] | manifest["unit_tests"])

    @property
    def relations(self) -> dict[str, Node]:
        """Those of `nodes` that become a table or a view."""
        return {
            unique_id: node
            for unique_id, node in self.nodes.items()
            if node["resource_type"] not in ("test", "unit_test") and node["relation_name"]
        }

    def publish(self) -> list[str]:
        """Returns what went wrong. On Postgres, readers use the schema itself."""
        if self.url or not self.paths.marts.exists():
            return []
        files = {node["alias"]: node["original_file_path"] for node in self.relations.values()}
        return publish_own_models(self.paths, files)

    @property
    def _manifests(self) -> Path:
        return self.project / "manifests"

    def _inputs(self) -> Iterator[bytes]:
        yield from super()._inputs()
        yield repr(_SETTINGS).encode()
        yield from contents(self.paths.root, _FOLDERS)

    def _forget_old_parses(self) -> None:
        """Every edit leaves one of several megabytes."""
        with FileLock(self.project / "setup.lock"):
            others = set(self._manifests.glob("*.msgpack")) - {self._parsed}
            for old in sorted(others, key=lambda file: file.stat().st_mtime)[:-_KEPT_PARSES]:
                old.unlink()
                old.with_suffix(".json").unlink(missing_ok=True)


def trespasses(manifest: Mapping[str, Any]) -> list[str]:
    """dbt lets a project replace the models and macros of its packages, and write to any schema."""
    nodes, macros, problems = _own(manifest["nodes"]), _own(manifest["macros"]), []
    models = {
        node["name"] for key, node in manifest["nodes"].items() if key not in nodes and node["resource_type"] == "model"
    }
    for node in nodes.values():
        file, is_test = node["original_file_path"], node["resource_type"] == "test"
        if not is_test and node["name"] in models:
            problems.append(f"{file}: {node['name']} is the name of a built-in model; rename it")
        elif node["relation_name"] and node["schema"] not in (OWN_SCHEMA, "dbt_test__audit"):
            problems.append(f"{file}: only the schema {OWN_SCHEMA} can be written, not {node['schema']}")
    taken = {_family(macro["name"]) for key, macro in manifest["macros"].items() if key not in macros}
    for macro in macros.values():
        if _family(macro["name"]) in taken | {"ref", "source", "config", "var"}:
            problems.append(f"{macro['original_file_path']}: {macro['name']} would replace a built-in macro; rename it")
    return problems


def _unclosed_blocks(root: Path) -> Iterator[str]:
    """dbt names no file for these, nor for text that it cannot decode."""
    from dbt_common.clients.jinja import extract_toplevel_blocks
    from dbt_common.exceptions import CompilationError

    for file in sorted(file for folder in _FOLDERS for file in (root / folder).glob("**/[!.]*.*")):
        try:
            if file.suffix in (".sql", ".md", ".yml", ".yaml") and file.is_file():
                text = file.read_text(encoding="utf-8")
                extract_toplevel_blocks(text if file.suffix in (".sql", ".md") else "")
        except (CompilationError, UnicodeError) as error:
            yield f"{file.relative_to(root)}: {error}"


def _own(nodes: Mapping[str, Node]) -> dict[str, Node]:
    return {
        unique_id: node
        for unique_id, node in nodes.items()
        if node["package_name"] == PACKAGE and not node["original_file_path"].startswith(_BUILT_IN)
    }


def _family(macro: str) -> str:
    """The name that an engine's variant of a macro or materialization stands in for."""
    return re.sub(r"^(default|duckdb|postgres)__|^(materialization_.*)_(default|duckdb|postgres)$", r"\2", macro)
