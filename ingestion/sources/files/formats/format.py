"""What the reader needs to know about a format."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, Self

import pyarrow as pa

from meterhouse.settings.files import FilesSource


class Format(ABC):
    """Subclasses are frozen dataclasses: the lines of all files with an equal format are parsed in one query."""

    default_fields: ClassVar[Mapping[str, str]] = {}
    """Where the format keeps standard fields."""
    may_use_code_page: ClassVar[bool] = False

    @classmethod
    @abstractmethod
    def detect(cls, lines: Sequence[str], source: FilesSource, is_named: bool) -> Self | None:
        """The format of a file that starts with these lines, if it is this one. The source may have named it."""

    @abstractmethod
    def documents(self) -> str:
        """SQL that adds to `filled_lines`: properties (JSON, null if it does not parse), envelope and syntax_error."""

    @property
    def header_lines(self) -> int:
        return 0

    def may_group_with_points(self, source: FilesSource) -> bool:
        """Whether 1.234 could mean a thousand and more."""
        return False

    def last_record_end(self, data: bytes) -> int:
        return data.rfind(b"\n") + 1

    def split_rest(self, rest: bytes) -> tuple[bytes, bytes]:
        """Parts what `last_record_end` left over at the end of a file into whole lines and an unfinished record."""
        return b"", rest

    def join_records(self, lines: pa.Table) -> pa.Table:
        """Joins the lines of records that span several."""
        return lines
