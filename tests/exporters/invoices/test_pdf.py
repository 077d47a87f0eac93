import re
from dataclasses import replace
from decimal import Decimal
from io import BytesIO

import pytest
from pypdf import PdfReader

from exporters.invoices.pdf import Pdf, Typesetter
from exporters.invoices.samples import credit_note, detailed_invoice, invoice, samples
from meterhouse.documents import Party
from meterhouse.paths import Paths
from meterhouse.settings.model import Seller, Settings

SETTINGS = Settings(seller=Seller(name="Example Cloud"))


@pytest.fixture
def typesetter(paths: Paths) -> Typesetter:
    return Typesetter(paths, SETTINGS)


def pages(pdf: Pdf) -> list[str]:
    return [re.sub("[ \xa0]+", " ", page.extract_text()) for page in PdfReader(BytesIO(pdf.content)).pages]


def test_the_reference_invoice_shows_its_parties_dates_and_figures(typesetter: Typesetter) -> None:
    (page,) = pages(typesetter.render(invoice()))
    expected = ["Example Cloud", "Acme Corp", "INV-2025-000001", "Apr 30, 2025", "May 4, 2025", "Jun 3, 2025"]
    expected += ["15,000,000", "10,000,000", "$0.003", "$730.25", "$73.03", "$803.28", "Example Bank"]
    assert [text for text in expected if text not in page] == []


def test_tiers_and_tax_notes_are_printed(typesetter: Typesetter) -> None:
    text = "".join(pages(typesetter.render(detailed_invoice())))
    assert "Over 50,000,000" in text
    assert "Reverse charge" in text


def test_a_credit_note_says_so_and_has_no_due_date(typesetter: Typesetter) -> None:
    (page,) = pages(typesetter.render(credit_note()))
    assert "Credit note" in page
    assert "Due date" not in page


def test_the_built_in_template_warns_of_nothing(typesetter: Typesetter) -> None:
    assert [typesetter.render(document).warnings for document in samples()] == [(), (), ()]


def test_the_same_document_gives_the_same_bytes(paths: Paths, typesetter: Typesetter) -> None:
    typesetter.render(credit_note())
    content = typesetter.render(invoice()).content
    assert content == Typesetter(paths, SETTINGS).render(invoice()).content
    metadata = PdfReader(BytesIO(content)).metadata
    assert metadata and metadata.creation_date and metadata.creation_date.date() == invoice().issue_date


def test_users_text_is_never_read_as_markup(typesetter: Typesetter) -> None:
    name = '#panic("x") *a* $b$ <c> @d \\ ] // e'
    assert name in pages(typesetter.render(replace(invoice(), buyer=Party(name))))[0]


@pytest.mark.parametrize("count", [12, 14, 16, 18, 60])
def test_long_invoices_repeat_the_header_and_keep_the_totals_together(typesetter: Typesetter, count: int) -> None:
    lines = tuple(replace(invoice().lines[2], description=f"Meter {n}.") for n in range(count))
    written = pages(typesetter.render(replace(invoice(), lines=lines)))
    assert len(written) > 1
    assert re.findall(r"Meter (\d+)\.", "".join(written)) == [str(n) for n in range(count)]
    for number, page in enumerate(written, start=1):
        assert f"Page {number} of {len(written)}" in page
        assert ("Unit price" in page) == ("Meter" in page)
        assert ("Subtotal" in page) == ("Total" in page)


def test_a_line_stays_on_one_page_with_its_tiers(typesetter: Typesetter) -> None:
    document = replace(invoice(), lines=(detailed_invoice().lines[1],) * 20)
    for page in pages(typesetter.render(document)):
        assert page.count("Requests") == page.count("Over 50,000,000")


def test_an_unbroken_name_wraps_and_loses_nothing(typesetter: Typesetter) -> None:
    page = pages(typesetter.render(replace(invoice(), buyer=Party("W" * 200))))[0]
    pieces = re.findall("W{2,}", page.replace("\u200b", ""))
    assert sum(map(len, pieces)) == 200
    assert max(map(len, pieces)) < 35


def test_a_thirty_digit_total_is_printed_whole(typesetter: Typesetter) -> None:
    huge = Decimal("123456789012345678901234567890.12")
    page = pages(typesetter.render(replace(invoice(), total=huge, amount_due=huge)))[0]
    assert page.count("$123,456,789,012,345,678,901,234,567,890.12") == 3


@pytest.mark.parametrize(
    ("locale", "currency", "sign"),
    [("en_IN", "INR", "₹"), ("ko_KR", "KRW", "₩"), ("he_IL", "ILS", "₪"), ("th_TH", "THB", "฿"), ("fr_FR", "EUR", "€")],
)
def test_common_currency_signs_and_cyrillic_and_greek_names_need_no_system_font(
    typesetter: Typesetter, locale: str, currency: str, sign: str
) -> None:
    pdf = typesetter.render(replace(invoice(), locale=locale, currency=currency, buyer=Party("Ромашка Ελλάδα")))
    assert pdf.warnings == ()
    assert sign in pages(pdf)[0]


def test_a_sign_or_date_without_glyphs_is_written_the_iso_way(typesetter: Typesetter) -> None:
    pdf = typesetter.render(replace(invoice(), locale="km_KH", currency="KHR"))
    assert pdf.warnings == ()
    assert "803.28 KHR" in pages(pdf)[0].replace(",", ".")
    assert "2025-06-03" in pages(pdf)[0]


def test_a_name_without_glyphs_gives_a_pdf_and_a_warning_with_the_fix(typesetter: Typesetter) -> None:
    pdf = typesetter.render(replace(invoice(), buyer=Party("株式 Ltd")))
    (warning,) = pdf.warnings
    assert warning.startswith("INV-2025-000001: no font has 式 (U+5F0F), 株 (U+682A)")
    assert "fonts/" in warning
    assert "$803.28" in pages(pdf)[0]
