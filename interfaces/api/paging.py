"""Answers carry the marts' as-of time, and lists come in pages that a new build does not shift."""

import json
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Query

from meterhouse.serving.errors import Invalid
from meterhouse.serving.shapes import Instant, Shape

Item = TypeVar("Item")


class One(Shape, Generic[Item]):
    as_of: Instant | None
    """Of the marts. Null before the first run."""
    data: Item


class Page(Shape, Generic[Item]):
    as_of: Instant | None
    """Of the marts. Null before the first run."""
    data: list[Item]
    next_cursor: str | None
    """Null on the last page."""


@dataclass(frozen=True)
class Pager:
    limit: Annotated[int, Query(ge=1, le=1000)] = 100
    cursor: Annotated[str | None, Query(description="The `next_cursor` of the page before.")] = None

    def page(
        self, as_of: datetime | None, rows: Iterable[Mapping[str, Any]], *key: str, is_newest_first: bool = False
    ) -> dict[str, Any]:
        """The columns of `key` order the rows, and tell them apart."""
        keyed = sorted((([_sortable(row[name]) for name in key], row) for row in rows), key=lambda pair: pair[0])
        if is_newest_first:
            keyed.reverse()
        if self.cursor:
            after = self._position(self.cursor)
            keyed = [(at, row) for at, row in keyed if (at < after if is_newest_first else at > after)]
        last = urlsafe_b64encode(json.dumps(keyed[self.limit - 1][0]).encode()) if len(keyed) > self.limit else None
        return {"as_of": as_of, "data": [row for _, row in keyed[: self.limit]], "next_cursor": last and last.decode()}

    @staticmethod
    def _position(cursor: str) -> list[str]:
        try:
            return [str(part) for part in json.loads(urlsafe_b64decode(cursor))]
        except (ValueError, TypeError, RecursionError):
            raise Invalid({"cursor": "is not the `next_cursor` of a page"}) from None


def _sortable(value: Any) -> str:
    return f"{value:020}" if isinstance(value, int) else "" if value is None else str(value)


Paged = Annotated[Pager, Depends()]
