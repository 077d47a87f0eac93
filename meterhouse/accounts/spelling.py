"""Numbers and dates as people write them, rewritten in the one form that the row models read.

What a cell leaves open (1,234 or 03/04/2025) is decided by a setting or by the table's other cells, never guessed.
"""

import re
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal

MARKS = {"point": ".", "comma": ","}
_GROUPED = {
    mark: re.compile(rf"[+-]?(\d*|[1-9]\d{{0,2}}([{group}' \u00a0\u202f\u2019]\d{{2,3}})*(?<=\d{{3}}))(\{mark}\d*)?")
    for mark, group in ((".", ","), (",", "."))
}
_MIDNIGHT = re.compile(r"[T ]+(0?0:00(:00(\.0+)?)?|12:00(:00)? ?AM)(Z|\+00:?00| UTC)?$", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d{1,2})\2(\d{1,2})")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\2(\d{4})")
_NAMED_MONTHS = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")


def _numbers(text: str) -> dict[str, str]:
    """What the text means under each decimal mark that it fits."""
    fitting = [mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(text)]
    return {mark: re.sub(rf"[^\d+{mark}-]", "", text).replace(",", ".") for mark in fitting}


def decimal_mark(cells: Iterable[str]) -> str | None:
    evidence = {next(iter(found)) for cell in cells if len(found := _numbers(cell.rstrip("% "))) == 1}
    return evidence.pop() if len(evidence) == 1 else None


def plain_number(text: str, mark: str | None) -> str:
    if re.fullmatch(r"\d(\.\d+)?[eE][+-]?\d{1,2}", text):
        return f"{Decimal(text):f}"
    meanings = _numbers(text)
    if mark in meanings:
        return meanings[mark]
    if len(set(meanings.values())) > 1:
        fix = "write it without a thousands separator, or set accounts.decimal_mark in meterhouse.yaml"
        raise ValueError(f"'{text}' could be {' or '.join(meanings.values())}; {fix}")
    return next(iter(meanings.values()), text)


def date_order(cells: Iterable[str]) -> str | None:
    parts = [found for cell in cells if (found := _YEAR_LAST.fullmatch(_MIDNIGHT.sub("", cell)))]
    evidence = {
        order for found in parts for order, day in (("day_first", 1), ("month_first", 3)) if int(found[day]) > 12
    }
    return evidence.pop() if len(evidence) == 1 else None


def plain_date(text: str, order: str | None) -> str:
    day = _MIDNIGHT.sub("", text)
    if (found := _YEAR_FIRST.fullmatch(day)) and (found[2] or len(day) == 8):
        return f"{found[1]}-{found[3]:0>2}-{found[4]:0>2}"
    if found := _YEAR_LAST.fullmatch(day):
        first, separator, second, year = found.groups()
        if order is None and separator != "." and int(first) != int(second):
            fix = "write it like 2025-04-01, or set accounts.date_order in meterhouse.yaml"
            raise ValueError(f"'{text}' could have the day or the month first; {fix}")
        return f"{year}-{first:0>2}-{second:0>2}" if order == "month_first" else f"{year}-{second:0>2}-{first:0>2}"
    for spelling in _NAMED_MONTHS:
        try:
            return datetime.strptime(re.sub(r"[-,.\s]+", " ", day), spelling).date().isoformat()  # noqa: DTZ007
        except ValueError:
            continue
    return text
