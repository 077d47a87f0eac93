"""The workspace that `init` writes."""

import shutil
from pathlib import Path

from meterhouse.errors import MeterhouseError
from meterhouse.starter.schemas import write_schemas

FILES = Path(__file__).with_name("files")
_IGNORED = "# Keep the lake and the ledger with `meterhouse backup`: they cannot be rebuilt.\n/state/\n/out/\n"


def write_initial(root: Path) -> None:
    copy_files(FILES / "initial", root)


def copy_files(source: Path, root: Path) -> None:
    """Never overwrites: the folder may already be a repository with other files in it."""
    files = [path.relative_to(source) for path in sorted(source.rglob("*")) if path.is_file()]
    if taken := [str(file) for file in files if (root / file).exists()]:
        raise MeterhouseError(f"{root} already has {', '.join(taken)}; choose another folder")
    for file in files:
        (root / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source / file, root / file)
    with (root / ".gitignore").open("a", encoding="utf-8") as ignored:
        ignored.write(("\n" if ignored.tell() else "") + _IGNORED)
    write_schemas(root)
