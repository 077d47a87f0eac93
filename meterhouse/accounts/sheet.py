"""Reads a saved table into rows of text, however it was saved."""

import csv
import io
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from meterhouse.errors import InvalidWorkspace, Place, Problem
from meterhouse.spreadsheets import column_name, find_header, looks_western, marked_encoding


@dataclass(frozen=True)
class Sheet:
    file: str
    header_line: int
    columns: tuple[str, ...]
    rows: tuple[tuple[int, dict[str, str]], ...]
    """Each with its line. Empty cells are left out."""
    usual_decimal_mark: str | None = None
    """Spreadsheets separate cells with commas only where the decimal mark is a point."""


def read_sheet(
    path: Path, file: str, known: Collection[str], encoding: str | None, problems: list[Problem], warnings: list[str]
) -> Sheet:
    lines = io.StringIO(_decode(path, file, encoding, warnings), newline="").readlines()
    header = find_header(lines, known)
    if header is None:
        raise InvalidWorkspace([Problem(Place(file, 1), f"has no header row; its columns are {', '.join(known)}")])
    columns = tuple(column_name(cell) for cell in header.cells)
    header_line = header.index + 1
    for column in {name for name in columns if name and columns.count(name) > 1}:
        problems.append(Problem(Place(file, header_line, column), "is in the header twice"))

    rows = []
    reader = csv.reader(lines[header_line:], delimiter=header.delimiter, skipinitialspace=True)
    line = header_line + 1
    try:
        for cells in reader:
            cells = [cell.strip().strip("\ufeff\u200b").replace("\r\n", "\n") for cell in cells]
            saved = lines[line - 1 : header_line + reader.line_num]
            if len(saved) > 1 and "".join(saved).count('"') % 2:
                raise csv.Error("a quote is opened and never closed")
            if any(cells[len(columns) :]):
                fix = f"put quotes around a value that holds '{header.delimiter}'"
                problems.append(Problem(Place(file, line), f"has {len(cells)} cells for {len(columns)} columns; {fix}"))
            if any(cells) and tuple(map(column_name, cells)) != columns:
                rows.append((line, {name: cell for name, cell in zip(columns, cells, strict=False) if name and cell}))
            line = header_line + reader.line_num + 1
    except csv.Error as error:
        raise InvalidWorkspace([Problem(Place(file, line), str(error))]) from None
    named = tuple(name for name in columns if name)
    return Sheet(file, header_line, named, tuple(rows), "." if header.delimiter == "," else None)


def _decode(path: Path, file: str, encoding: str | None, warnings: list[str]) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InvalidWorkspace([Problem(Place(file), f"cannot be read: {error.strerror}")]) from None
    marked = marked_encoding(raw)
    try:
        return raw.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        place = Place(file, raw.count(b"\n", 0, error.start) + 1)
    fix = "save it as UTF-8, or set accounts.encoding in meterhouse.yaml"
    try:
        text = raw.decode(marked or encoding or "cp1252")
    except UnicodeDecodeError:
        raise InvalidWorkspace([Problem(place, f"is not valid {marked or encoding or 'UTF-8'}; {fix}")]) from None
    if not encoding:
        if not looks_western(raw):
            raise InvalidWorkspace([Problem(place, f"is neither UTF-8 throughout nor Windows-1252; {fix}")])
        warnings.append(f"{place}: is not UTF-8 and was read as Windows-1252; if names look wrong, {fix}")
    return text
