"""The workspace's own template and logo, checked before any invoice depends on them."""

import os
import re
from pathlib import Path

import typst

from exporters.invoices.diagnostics import problem
from exporters.invoices.fonts import Fonts
from meterhouse.errors import InvalidWorkspace, Place, Problem
from meterhouse.paths import SETTINGS_FILE

_IMPORT = re.compile(r'\b(?:import|include)[\s(]*"([^"]+)"')
_COMMENT = re.compile(r"(?<!:)//.*")


def checked_template(root: Path, setting: str) -> Path:
    template = _in_workspace(root, setting, "invoices.template")
    _refuse_downloads(root, template, set())
    return template


def checked_logo(root: Path, setting: str, fonts: Fonts) -> str:
    """The logo's path as Typst's `image` takes it. Drawn alone here, so that its faults are not the template's."""
    name = _in_workspace(root, setting, "seller.logo").relative_to(root).as_posix()
    compiler = typst.Compiler(root=root, font_paths=fonts.available)
    try:
        compiler.compile(b"#image(sys.inputs.logo)", sys_inputs={"logo": f"/{name}"})
    except typst.TypstError as error:
        found = problem(error, root, "")
        place = Place(name, found.place.line if found.place.file else None)
        message = f"the logo is not a usable SVG, PNG or JPEG image: {found.message}"
        raise InvalidWorkspace([Problem(place, message)]) from None
    return f"/{name}"


def _in_workspace(root: Path, setting: str, field: str) -> Path:
    file = Path(os.path.normpath(root / setting))
    place = Place(SETTINGS_FILE, field=field)
    if not file.is_relative_to(root):
        raise InvalidWorkspace([Problem(place, f"'{setting}' is outside the workspace; move it inside")])
    if not file.is_file():
        raise InvalidWorkspace([Problem(place, f"there is no file '{setting}' in the workspace")])
    return file


def _refuse_downloads(root: Path, file: Path, seen: set[Path]) -> None:
    """Typst would fetch a @preview package in the middle of a close, and has no switch to stop it."""
    seen.add(file)
    name = file.relative_to(root).as_posix()
    try:
        source = file.read_text(encoding="utf-8")
    except (OSError, UnicodeDecodeError) as error:
        raise InvalidWorkspace([Problem(Place(name), f"cannot be read as UTF-8 text: {error}")]) from None
    for number, line in enumerate(source.splitlines(), start=1):
        for target in _IMPORT.findall(_COMMENT.sub("", line)):
            if target.startswith("@preview/"):
                message = f"'{target}' would be downloaded; copy the package into the workspace and import it by path"
                raise InvalidWorkspace([Problem(Place(name, number), message)])
            other = Path(os.path.normpath(root / target[1:] if target.startswith("/") else file.parent / target))
            if other not in seen and other.is_relative_to(root) and other.is_file():
                _refuse_downloads(root, other, seen)
