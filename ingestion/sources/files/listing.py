"""Which files a source's path names."""

import os
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path

from ingestion.sources.files.s3 import list_objects
from ingestion.sources.files.stored import WILDCARD, LocalFile, StoredFile, is_litter
from ingestion.sources.pull import Pull
from meterhouse.settings.model import INBOX_SOURCE


def list_files(pull: Pull, pattern: str) -> dict[str, StoredFile]:
    """The files by their origin, in order."""
    is_remote = pattern.startswith("s3://")
    files = list_objects(pull, pattern) if is_remote else list_local(pull.workspace, pattern, pull.gaps)
    if not files and not pull.gaps and pull.batch.source != INBOX_SOURCE:
        pull.warnings.append(f"no file matches {pattern}")
    return dict(sorted(files.items()))


def list_local(workspace: Path, pattern: str, gaps: list[str]) -> dict[str, LocalFile]:
    """`glob` is not used because it hides folders that it cannot read."""
    parts = Path(pattern).parts
    fixed = next((index for index, part in enumerate(parts) if WILDCARD.search(part)), len(parts))
    base = workspace.joinpath(*parts[:fixed])
    if not base.exists():
        gaps.append(f"{_origin(workspace, base)} does not exist; create it or correct `path`")
        return {}
    return {_origin(workspace, file): LocalFile(file) for file in _walk(workspace, base, parts[fixed:], gaps)}


def _origin(workspace: Path, path: Path) -> str:
    shown = path.relative_to(workspace) if path.is_relative_to(workspace) else path
    return os.fsencode(shown.as_posix()).decode(errors="backslashreplace")


def _walk(workspace: Path, path: Path, parts: tuple[str, ...], gaps: list[str]) -> Iterator[Path]:
    try:
        if not path.is_dir():
            if parts in ((), ("**",)):
                yield path
            return
        if path.is_symlink() and path.parent.resolve().is_relative_to(path.resolve()):
            return  # a link back up the tree
        children = list(path.iterdir())
    except OSError as error:
        gaps.append(f"{_origin(workspace, path)} cannot be listed: {error.strerror}")
        return
    part, rest = (parts[0], parts[1:]) if parts else ("**", ())
    if part == "**" and rest:
        yield from _walk(workspace, path, rest, gaps)
    for child in children:
        if is_litter(child.name, part):
            continue
        if part == "**":
            yield from _walk(workspace, child, parts, gaps)
        elif fnmatchcase(child.name, part):
            yield from _walk(workspace, child, rest, gaps)
