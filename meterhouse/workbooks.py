"""Excel workbooks as rows of text."""

import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time
from decimal import Context, Decimal
from typing import Any, BinaryIO

LARGEST_UNPACKED = 2 << 30
# Excel stores binary fractions, but shows and means 15 digits: 0.1 + 0.2 is 0.3 there.
_AS_SHOWN = Context(prec=15)


def sheet_rows(file: BinaryIO) -> Iterator[list[str]]:
    """The first visible sheet that has anything in it. Empty rows are kept, so that row numbers hold."""
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(file).infolist()) > LARGEST_UNPACKED:
            raise ValueError(f"it unpacks to over {LARGEST_UNPACKED >> 30} GB")
        with warnings.catch_warnings(action="ignore"):
            values = openpyxl.load_workbook(file, read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(file, read_only=True)
        for sheet in values.worksheets:
            written = formulas[sheet.title]
            # Some programs declare a size of one cell.
            sheet.reset_dimensions()
            written.reset_dimensions()
            if sheet.sheet_state == "visible" and any(any(row) for row in written.iter_rows(values_only=True)):
                for cells, sources in zip(sheet.iter_rows(), written.iter_rows(), strict=True):
                    yield [_text(cell, source) for cell, source in zip(cells, sources, strict=True)]
                return
    except (zipfile.BadZipFile, KeyError, SyntaxError, TypeError, OSError, EOFError, IndexError) as error:
        raise ValueError(f"it is not an Excel workbook that can be read ({error})") from None


def _text(cell: Any, source: Any) -> str:
    value, shown_as = cell.value, cell.number_format or ""
    if value is None:
        # A formula that no spreadsheet has calculated must not pass for an empty cell.
        return str(source.value) if source.data_type == "f" and cell.data_type != "str" else ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime):
        return value.isoformat(sep=" ")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, str) or cell.data_type != "n":
        return str(value)
    number = Decimal(value) if isinstance(value, int) else _AS_SHOWN.create_decimal(repr(value)).normalize()
    if shown_as.split(";")[0].endswith("%"):
        return f"{number.scaleb(2):f}%"
    return f"{number:f}".zfill(len(shown_as) if set(shown_as) == {"0"} else 0)
