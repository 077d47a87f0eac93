"""The PDF and JSON files of issued documents, under out/invoices/<year>/<month>/."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from exporters.invoices.pdf import Typesetter
from exporters.invoices.record import to_json
from exporters.invoices.samples import samples
from meterhouse.atomic import replacing
from meterhouse.documents import Document
from meterhouse.errors import MeterhouseError
from meterhouse.paths import Paths
from meterhouse.settings.model import Settings


@dataclass(frozen=True)
class Written:
    pdfs: tuple[Path, ...]
    """Those that this call wrote."""
    warnings: tuple[str, ...]


def location(paths: Paths, number: str, issue_date: date, extension: str = "pdf") -> Path:
    return paths.invoices / str(issue_date.year) / f"{issue_date.month:02}" / f"{number}.{extension}"


def missing(paths: Paths, issued: Mapping[str, date]) -> list[str]:
    """Of these numbers, each with its issue date, those whose PDF or JSON is not on disk."""
    return [
        number
        for number, issue_date in issued.items()
        if not all(location(paths, number, issue_date, extension).exists() for extension in ("pdf", "json"))
    ]


def write(paths: Paths, settings: Settings, documents: Iterable[Document], progress: Callable[[str], None]) -> Written:
    """Writes the files that are not there yet. One that is may have been sent, so it is never replaced."""
    typesetter = None
    pdfs: list[Path] = []
    warnings: list[str] = []
    for document in documents:
        progress(f"Writing {document.invoice_number}")
        pdf_file = location(paths, document.invoice_number, document.issue_date)
        json_file = location(paths, document.invoice_number, document.issue_date, "json")
        if not pdf_file.exists():
            typesetter = typesetter or Typesetter(paths, settings)
            pdf = typesetter.render(document)
            _save(pdf_file, pdf.content)
            pdfs.append(pdf_file)
            warnings += pdf.warnings
        if not json_file.exists():
            _save(json_file, to_json(document))
    return Written(tuple(pdfs), tuple(dict.fromkeys(warnings)))


def check_template(paths: Paths, settings: Settings) -> None:
    """Raises what `write` would for a broken template or logo, while nothing has been issued yet."""
    typesetter = Typesetter(paths, settings)
    for document in samples():
        typesetter.render(document)


def _save(file: Path, content: bytes) -> None:
    try:
        with replacing(file) as draft:
            draft.write_bytes(content)
    except OSError as error:
        raise MeterhouseError(f"{file}: cannot be written: {error.strerror}") from None
