"""The fonts that an invoice may use, in order of preference."""

from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import typst

FOLDER = "fonts"
_BODY = "Inter"
# Left alone, Typst falls back to any font that has the glyph, be it a serif or a typewriter face.
_SANS_SERIF = (
    *("Noto Sans", "Noto Sans Arabic", "Noto Sans Hebrew", "Noto Sans Thai", "Noto Sans Devanagari"),
    *("Noto Sans CJK SC", "PingFang SC", "Microsoft YaHei", "Segoe UI", "Arial", "DejaVu Sans"),
)


@dataclass(frozen=True)
class Fonts:
    available: typst.Fonts
    families: tuple[str, ...]
    """The body font, then the workspace's, then the system's sans-serif faces."""


def find_fonts(root: Path) -> Fonts:
    own = [root / FOLDER] if (root / FOLDER).is_dir() else []
    available = typst.Fonts(font_paths=[Path(str(files("fontpkg_inter"))), *own])
    workspace = typst.Fonts(include_system_fonts=False, include_embedded_fonts=False, font_paths=own)
    installed = set(available.families())
    families = [_BODY, *sorted(workspace.families()), *(name for name in _SANS_SERIF if name in installed)]
    return Fonts(available, tuple(dict.fromkeys(families)))
