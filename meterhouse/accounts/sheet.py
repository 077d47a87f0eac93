"""Reads a saved table into rows of text, however it was saved."""

import csv
import io
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from meterhouse.errors import InvalidWorkspace, Place, Problem
from meterhouse.spreadsheets import HEADER_SEARCH_LINES, column_name, find_header, looks_western, marked_encoding
from meterhouse.workbooks import sheet_rows

Cells = Sequence[str]


@dataclass(frozen=True)
class Sheet:
    file: str
    header_line: int | None
    columns: tuple[str, ...]
    rows: tuple[tuple[int, dict[str, str]], ...]
    """Each with its line. Empty cells are left out."""
    usual_decimal_mark: str | None = None
    """What the format implies, as commas between cells imply a point."""
    decimal_mark: str | None = None
    """Certain, where numbers were stored as numbers."""


def read_sheet(
    path: Path, file: str, known: Collection[str], encoding: str | None, problems: list[Problem], warnings: list[str]
) -> Sheet:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise _invalid(Place(file), f"cannot be read: {error.strerror}") from None
    no_header = _invalid(Place(file, 1), f"has no header row; its columns are {', '.join(known)}")

    if raw.startswith(b"PK\x03\x04"):
        try:
            rows = list(sheet_rows(io.BytesIO(raw)))
        except ValueError as error:
            raise _invalid(Place(file), str(error)) from None
        scores = [len(set(map(column_name, row)) & set(known)) for row in rows[:HEADER_SEARCH_LINES]]
        if not any(scores):
            raise no_header
        line = scores.index(max(scores)) + 1
        # Notes beside a table are not part of it.
        cut = (row[: len(rows[line - 1])] for row in rows[line:])
        return replace(sheet_of(file, line, rows[line - 1], enumerate(cut, line + 1), problems), decimal_mark=".")

    lines = io.StringIO(_decode(raw, file, encoding, warnings), newline="").readlines()
    if (header := find_header(lines, known)) is None:
        raise no_header
    records = _records(lines, header.index + 1, header.delimiter, file)
    sheet = sheet_of(file, header.index + 1, header.cells, records, problems)
    return replace(sheet, usual_decimal_mark="." if header.delimiter == "," else None)


def sheet_of(
    file: str,
    header_line: int,
    header: Cells,
    records: Iterable[tuple[int, Cells]],
    problems: list[Problem],
) -> Sheet:
    columns = tuple(map(column_name, header))
    for column in {name for name in columns if name and columns.count(name) > 1}:
        problems.append(Problem(Place(file, header_line or None, column), "is in the header twice"))
    rows = []
    for line, saved in records:
        cells = [cell.strip().strip("\ufeff\u200b").replace("\r\n", "\n") for cell in saved]
        if any(cells[len(columns) :]):
            fix = "put quotes around a value that holds the separator"
            problems.append(Problem(Place(file, line), f"has {len(cells)} cells for {len(columns)} columns; {fix}"))
        is_header_again = cells[:1] == list(header[:1]) and tuple(map(column_name, cells)) == columns
        if any(cells) and not is_header_again:
            rows.append((line, {name: cell for name, cell in zip(columns, cells, strict=False) if name and cell}))
    return Sheet(file, header_line or None, tuple(filter(None, columns)), tuple(rows))


def _records(lines: list[str], header_line: int, delimiter: str, file: str) -> Iterator[tuple[int, Cells]]:
    reader, line = csv.reader(lines[header_line:], delimiter=delimiter, skipinitialspace=True), header_line + 1
    try:
        for cells in reader:
            saved = lines[line - 1 : header_line + reader.line_num]
            if len(saved) > 1 and "".join(saved).count('"') % 2:
                raise csv.Error("a quote is opened and never closed")
            yield line, cells
            line += len(saved)
    except csv.Error as error:
        raise _invalid(Place(file, line), str(error)) from None


def _decode(raw: bytes, file: str, encoding: str | None, warnings: list[str]) -> str:
    marked = marked_encoding(raw)
    try:
        return raw.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        place = Place(file, raw.count(b"\n", 0, error.start) + 1)
    fix = "save it as UTF-8, or set accounts.encoding in meterhouse.yaml"
    try:
        text = raw.decode(marked or encoding or "cp1252")
    except UnicodeDecodeError:
        raise _invalid(place, f"is not valid {marked or encoding or 'UTF-8'}; {fix}") from None
    if not encoding:
        if not looks_western(raw):
            raise _invalid(place, f"is neither UTF-8 throughout nor Windows-1252; {fix}")
        warnings.append(f"{place}: is not UTF-8 and was read as Windows-1252; if names look wrong, {fix}")
    return text


def _invalid(place: Place, message: str) -> InvalidWorkspace:
    return InvalidWorkspace([Problem(place, message)])
