"""How a field's name finds its value among a record's properties, which are JSON."""

from ingestion.engine import literals
from meterhouse.spreadsheets import column_name


def pointer(*keys: str) -> str:
    return "".join("/" + key.replace("~", "~0").replace("/", "~1") for key in keys)


def spellings(field: str) -> list[str]:
    """A name is a path into nested objects, a key that has dots in it, or a column as its file spells it."""
    return list(dict.fromkeys([pointer(*field.split(".")), pointer(field), pointer(column_name(field) or field)]))


class Lookups:
    """Collects the fields that a query reads, so that each document is parsed once for all of them."""

    def __init__(self, column: str) -> None:
        self._column = column
        self._pointers: list[str] = []

    def value(self, field: str) -> str:
        """SQL for the field's text, given that `extraction` was selected under the column's name."""
        wanted = spellings(field)
        self._pointers += [path for path in wanted if path not in self._pointers]
        return f"coalesce({', '.join(f'{self._column}[{self._pointers.index(path) + 1}]' for path in wanted)})"

    def extraction(self, document: str) -> str:
        return f"json_extract_string({document}, {literals(self._pointers)})" if self._pointers else "null::varchar[]"
