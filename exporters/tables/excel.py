"""Streams tables into an Excel workbook, within what Excel can hold."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from itertools import count
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from exporters.tables.reading import Table

ROWS_IN_SHEET = 1_048_575  # and the header
_NAME_LENGTH = 31
_TEXT_LENGTH = 32_767
_DIGITS = 15
# XML cannot carry these, so Excel spells them _x0007_; an underscore that starts such a spelling is spelled too.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


@contextmanager
def new_workbook(path: Path) -> Iterator[Workbook]:
    # Opened first, so that a folder that cannot be written to fails before the work is done.
    with path.open("wb") as file:
        workbook = Workbook(write_only=True)
        try:
            yield workbook
        finally:
            workbook.save(file)  # also after a failure: only this closes the sheets' temporary files


def add_sheets(workbook: Workbook, table: Table) -> int:
    """A table too long for one sheet goes on in the next. Returns the number of rows."""
    sheet, written = _new_sheet(workbook, table), 0
    for row in table.rows:
        if written and written % ROWS_IN_SHEET == 0:
            sheet = _new_sheet(workbook, table)
        sheet.append([_cell(sheet, value) for value in row])
        written += 1
    return written


def _new_sheet(workbook: Workbook, table: Table) -> Any:
    sheet = workbook.create_sheet(_sheet_name(table.name, workbook.sheetnames))
    sheet.freeze_panes = "A2"
    header = [_text(sheet, name) for name in table.schema.names]
    for number, (cell, field) in enumerate(zip(header, table.schema, strict=True), start=1):
        cell.font = Font(name="Calibri", size=11, bold=True)
        sheet.column_dimensions[get_column_letter(number)].width = max(len(field.name) + 2, 19)
    sheet.append(header)
    return sheet


def _sheet_name(table: str, others: list[str]) -> str:
    name = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", table)
    taken = {"history", *(other.lower() for other in others)}  # Excel keeps "History" for itself
    endings = (f" ({number})" if number > 1 else "" for number in count(1))
    candidates = (name[: _NAME_LENGTH - len(ending)] + ending for ending in endings)
    return next(candidate for candidate in candidates if candidate.lower() not in taken)


def _cell(sheet: Any, value: object) -> object:
    match value:
        case str():
            return _text(sheet, value)
        case Decimal() | int():
            digits = f"{Decimal(value):f}"
            digits = digits.rstrip("0").removesuffix(".") if "." in digits else digits
            fits = len(digits.replace(".", "").lstrip("-0")) <= _DIGITS and math.isfinite(value)
            return value if fits else _text(sheet, digits)
        case float() if not math.isfinite(value):
            return _text(sheet, str(value))
        case date() if value.year < 1900:
            return _text(sheet, value.isoformat())
    return value


def _text(sheet: Any, text: str) -> Any:
    spelled = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
    if len(spelled.encode("utf-16-le")) > 2 * _TEXT_LENGTH:  # Excel counts an emoji as two
        kept = spelled.encode("utf-16-le")[: 2 * (_TEXT_LENGTH - 1)]
        spelled = kept.decode("utf-16-le", "ignore") + "\N{HORIZONTAL ELLIPSIS}"
    cell = WriteOnlyCell(sheet, spelled)
    cell.data_type = "s"  # openpyxl takes =1+1 for a formula, and #N/A for an error
    return cell
