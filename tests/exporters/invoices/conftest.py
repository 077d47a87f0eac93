from pathlib import Path
from typing import Any

import pytest
import typst

from meterhouse.paths import Paths


@pytest.fixture
def paths(tmp_path: Path) -> Paths:
    return Paths(tmp_path)


@pytest.fixture(autouse=True)
def no_system_fonts(monkeypatch: pytest.MonkeyPatch) -> None:
    """What is installed differs by machine, and would decide which glyphs are missing."""
    fonts = typst.Fonts

    def without_system(**options: Any) -> typst.Fonts:
        return fonts(**options | {"include_system_fonts": False})

    monkeypatch.setattr(typst, "Fonts", without_system)
