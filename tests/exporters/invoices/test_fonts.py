from importlib.resources import files

from exporters.invoices.fonts import find_fonts
from meterhouse.paths import Paths


def test_a_font_in_the_workspace_is_the_first_fallback(paths: Paths) -> None:
    body = (files("fontpkg_inter") / "files" / "Inter[opsz,wght].ttf").read_bytes()
    (paths.root / "fonts").mkdir()
    renamed = body.replace("Inter".encode("utf-16-be"), "House".encode("utf-16-be"))
    (paths.root / "fonts" / "house.ttf").write_bytes(renamed)
    fonts = find_fonts(paths.root)
    assert fonts.families == ("Inter", "House")
    assert "House" in fonts.available.families()
