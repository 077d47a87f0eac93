"""The templates: the built-in ones, and the workspace's own in their place."""

import re
import traceback
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jinja2 import FunctionLoader, StrictUndefined, TemplateNotFound, TemplateSyntaxError, select_autoescape
from jinja2.sandbox import ImmutableSandboxedEnvironment

from exporters.mail.view import one_line
from meterhouse.atomic import replacing
from meterhouse.errors import MeterhouseError, Place
from meterhouse.paths import SETTINGS_FILE
from meterhouse.workspace import Workspace

_BUILT_IN = Path(__file__).with_name("templates")


@dataclass(frozen=True)
class Wording:
    subject: str
    text: str
    html: str


class Templates:
    def __init__(self, workspace: Workspace) -> None:
        notifications = workspace.settings.notifications
        self._root, self._own = workspace.paths.root, notifications.templates if notifications else None
        if self._own and not (self._root / self._own).is_dir():
            place = Place(SETTINGS_FILE, field="notifications.templates")
            raise MeterhouseError(f"{place}: there is no folder '{self._own}' in the workspace")
        self._shown: dict[str, str] = {}
        """What to call each loaded file in an error."""
        self._environment = ImmutableSandboxedEnvironment(
            loader=FunctionLoader(self._load),
            undefined=StrictUndefined,
            autoescape=select_autoescape(["html"]),
            trim_blocks=True,
            lstrip_blocks=True,
            finalize=lambda value: "" if value is None else value,
        )

    def render(self, kind: str, values: Mapping[str, Any]) -> Wording:
        subject = one_line(self._render(f"{kind}.subject.txt", values))
        text = re.sub(r"\n\s*\n", "\n\n", self._render(f"{kind}.txt", values).strip())
        paragraphs = [paragraph.splitlines() for paragraph in text.split("\n\n")]
        html = self._render(f"{kind}.html", {**values, "subject": subject, "paragraphs": paragraphs})
        return Wording(subject, f"{text}\n", html)

    def _load(self, name: str) -> tuple[str, str, None] | None:
        if Path(name).is_absolute() or ".." in Path(name).parts:
            return None
        own = [(self._root / self._own / name, str(Path(self._own, name)))] if self._own else []
        for file, shown in [*own, (_BUILT_IN / name, f"built-in {name}")]:
            if file.is_file():
                self._shown[str(file)] = shown
                try:
                    return file.read_text(encoding="utf-8-sig"), str(file), None
                except (OSError, UnicodeDecodeError) as error:
                    raise MeterhouseError(f"{shown}: cannot be read as UTF-8 text: {error}") from None
        return None

    def _render(self, name: str, values: Mapping[str, Any]) -> str:
        try:
            return self._environment.get_template(name).render(values)
        except MeterhouseError:
            raise
        except TemplateSyntaxError as error:
            place = Place(self._shown.get(error.filename or "", name), error.lineno)
            raise MeterhouseError(f"{place}: {error.message}") from None
        except Exception as error:  # an expression in a template can raise anything
            frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in self._shown]
            place = Place(self._shown[frames[-1].filename], frames[-1].lineno) if frames else Place(name)
            said = f"there is no template '{error.name}'" if isinstance(error, TemplateNotFound) else error
            raise MeterhouseError(f"{place}: {said}") from None


def copy_templates(folder: Path) -> list[Path]:
    """Returns the files written. One that is there already may have been edited, and is left alone."""
    absent = [folder / file.name for file in sorted(_BUILT_IN.iterdir()) if not (folder / file.name).exists()]
    for target in absent:
        try:
            with replacing(target) as draft:
                draft.write_bytes((_BUILT_IN / target.name).read_bytes())
        except OSError as error:
            raise MeterhouseError(f"{target}: cannot be written: {error.strerror}") from None
    return absent
