"""How a field's name finds its value among a record's properties, which are JSON."""

from ingestion.engine import literals
from meterhouse.spreadsheets import column_name

NUMBERS = "#numbers"
"""The property under which a sheet's row has the plain form of cells such as 1.200, or '' if that is not known."""


def pointer(*keys: str) -> str:
    return "".join("/" + key.replace("~", "~0").replace("/", "~1") for key in keys)


def key_paths(field: str) -> list[tuple[str, ...]]:
    """A name is a path into nested objects, a key that has dots in it, or a column as its file spells it."""
    return list(dict.fromkeys([tuple(field.split(".")), (field,), (column_name(field) or field,)]))


class Lookups:
    """Collects the fields that a query reads, so that each document is parsed once for all of them."""

    def __init__(self, column: str) -> None:
        self._column = column
        self._pointers: list[str] = []

    def value(self, field: str) -> str:
        """SQL for the field's text, given that `extraction` was selected under the column's name."""
        return self._first([pointer(*keys) for keys in key_paths(field)])

    def number(self, field: str) -> str:
        """The same for a field that is read as a number."""
        return self._first([pointer(NUMBERS, column_name(field)), *(pointer(*keys) for keys in key_paths(field))])

    def _first(self, wanted: list[str]) -> str:
        self._pointers += [path for path in wanted if path not in self._pointers]
        return f"coalesce({', '.join(f'{self._column}[{self._pointers.index(path) + 1}]' for path in wanted)})"

    def extraction(self, document: str) -> str:
        return f"json_extract_string({document}, {literals(self._pointers)})" if self._pointers else "null::varchar[]"
