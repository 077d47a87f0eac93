import json
import re
import shutil

import pytest
from pypdf import PdfReader

from exporters.invoices.files import Written, check_template, missing, write
from exporters.invoices.pdf import TEMPLATE
from exporters.invoices.samples import invoice
from meterhouse.errors import MeterhouseError
from meterhouse.paths import Paths
from meterhouse.settings.model import Invoices, Seller, Settings

ISSUED = {invoice().invoice_number: invoice().issue_date}
OWN = "templates/invoice.typ"


def settings(template: str | None = None, logo: str | None = None) -> Settings:
    return Settings(seller=Seller(name="Example Cloud", logo=logo), invoices=Invoices(template=template))


def export(paths: Paths, template: str | None = None, logo: str | None = None) -> Written:
    return write(paths, settings(template, logo), [invoice()], lambda _: None)


def put(paths: Paths, name: str, text: str) -> None:
    (paths.root / name).parent.mkdir(exist_ok=True)
    (paths.root / name).write_text(text, encoding="utf-8")


def test_files_are_filed_by_month_of_issue(paths: Paths) -> None:
    reported: list[str] = []
    written = write(paths, settings(), [invoice()], reported.append)
    folder = paths.root / "out" / "invoices" / "2025" / "05"
    assert written == Written((folder / "INV-2025-000001.pdf",), ())
    assert sorted(file.name for file in folder.iterdir()) == ["INV-2025-000001.json", "INV-2025-000001.pdf"]
    assert json.loads((folder / "INV-2025-000001.json").read_bytes())["total"] == "803.28"
    assert reported == ["Writing INV-2025-000001"]


@pytest.mark.parametrize(("lost", "kept"), [(".pdf", ".json"), (".json", ".pdf")])
def test_a_lost_file_is_written_again_and_the_other_is_left_alone(paths: Paths, lost: str, kept: str) -> None:
    (pdf,) = export(paths).pdfs
    original = pdf.with_suffix(lost).read_bytes()
    pdf.with_suffix(lost).unlink()
    pdf.with_suffix(kept).write_bytes(b"as sent")
    assert missing(paths, ISSUED) == ["INV-2025-000001"]
    export(paths)
    assert missing(paths, ISSUED) == []
    assert (pdf.with_suffix(lost).read_bytes(), pdf.with_suffix(kept).read_bytes()) == (original, b"as sent")


def test_a_copy_of_the_built_in_template_gives_the_same_page(paths: Paths) -> None:
    built_in = PdfReader(export(paths).pdfs[0]).pages[0].extract_text()
    shutil.rmtree(paths.invoices)
    put(paths, OWN, TEMPLATE.read_text(encoding="utf-8"))
    assert PdfReader(export(paths, OWN).pdfs[0]).pages[0].extract_text() == built_in


def test_a_template_reads_the_data_and_files_in_the_workspace(paths: Paths) -> None:
    put(paths, "terms.txt", "Net 30")
    put(paths, "templates/brand.typ", '#let motto = "Onward"')
    source = '#import "brand.typ": motto\n#motto #read("/terms.txt") #json(bytes(sys.inputs.invoice)).document.total'
    put(paths, OWN, source)
    assert PdfReader(export(paths, OWN).pdfs[0]).pages[0].extract_text() == "Onward Net 30 803.28"


def test_a_templates_warning_is_passed_on_with_its_line(paths: Paths) -> None:
    put(paths, OWN, '\n#text(font: "Nonesuch")[a]')
    assert export(paths, OWN).warnings == (f"{OWN}:2: unknown font family: nonesuch",)


def test_the_logo_is_drawn(paths: Paths) -> None:
    mark = '<text y="20" font-family="Inter">Mark</text>'
    put(paths, "logo.svg", f'<svg xmlns="http://www.w3.org/2000/svg" width="90" height="30">{mark}</svg>')
    assert "Mark" in PdfReader(export(paths, logo="logo.svg").pdfs[0]).pages[0].extract_text()


@pytest.mark.parametrize(
    ("content", "template", "logo", "message"),
    [
        ({OWN: "a\n#nope"}, OWN, None, f"{OWN}:2: unknown variable: nope"),
        ({OWN: '#include "b.typ"', "templates/b.typ": "\n\n#(1 +"}, OWN, None, "templates/b.typ:3: "),
        ({}, OWN, None, f"meterhouse.yaml: invoices.template: there is no file '{OWN}'"),
        ({}, None, "logo.png", "meterhouse.yaml: seller.logo: there is no file 'logo.png'"),
        ({}, None, "../logo.png", "meterhouse.yaml: seller.logo: '../logo.png' is outside the workspace"),
        ({"logo.png": "text"}, None, "logo.png", "logo.png: the logo is not a usable SVG, PNG or JPEG image: "),
        ({"logo.svg": "<svg\n<"}, None, "logo.svg", "logo.svg:2: the logo is not a usable"),
    ],
)
def test_a_broken_template_or_logo_is_named_with_its_line_and_cause(
    paths: Paths, content: dict[str, str], template: str | None, logo: str | None, message: str
) -> None:
    for name, text in content.items():
        put(paths, name, text)
    with pytest.raises(MeterhouseError, match=f"^{re.escape(message)}"):
        check_template(paths, settings(template, logo))
    with pytest.raises(MeterhouseError, match=f"^{re.escape(message)}"):
        export(paths, template, logo)
    assert not paths.invoices.exists()


def test_the_check_finds_a_fault_that_only_a_credit_note_meets(paths: Paths) -> None:
    put(paths, OWN, "#json(bytes(sys.inputs.invoice)).due_date.len()")
    with pytest.raises(MeterhouseError, match=f"{OWN}:1: "):
        check_template(paths, settings(OWN))


def test_a_template_may_not_download_a_package(paths: Paths) -> None:
    put(paths, OWN, '#include "b.typ"')
    # Never evaluated, so that nothing is fetched even if the guard breaks.
    put(paths, "templates/b.typ", '// #import "@preview/old:1.0.0"\n#if false { import "@preview/qr:1.0.0" }')
    with pytest.raises(MeterhouseError, match=re.escape("templates/b.typ:2: '@preview/qr:1.0.0' would be downloaded")):
        check_template(paths, settings(OWN))
