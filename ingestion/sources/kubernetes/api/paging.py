"""Whole lists, read page by page."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from ingestion.sources.kubernetes.api.connecting import Api, Json, Unanswered

T = TypeVar("T")
_PAGE_SIZE = 500
_PAGE_SECONDS = 30
_RESTARTS = 2


def list_all(api: Api, path: str, convert: Callable[[Json], Iterable[T]]) -> list[T]:
    """Items are converted as they arrive, so that only one page of JSON is in memory."""
    restarts = 0
    while True:
        try:
            return [converted for item in _items(api, path) for converted in convert(item)]
        except Unanswered as error:
            # The version that the earlier pages came from is gone. Going on from a newer one could skip items.
            if error.status != 410 or restarts == _RESTARTS:
                raise
            restarts += 1


def _items(api: Api, path: str) -> Iterator[Json]:
    query, seen = {"limit": str(_PAGE_SIZE)}, set()
    while True:
        page = api.get(path, query, _PAGE_SECONDS)
        items, metadata = page.get("items") or [], page.get("metadata") or {}
        if not (str(page.get("kind")).endswith("List") and isinstance(items, list) and isinstance(metadata, dict)):
            raise Unanswered("the answer is not a Kubernetes list")
        yield from items
        # Only the token tells the end: a page may be short or empty, and still continue.
        if not (token := str(metadata.get("continue") or "")):
            return
        if token in seen:
            raise Unanswered("the same page came twice, as from a proxy that drops `continue`")
        seen.add(token)
        query["continue"] = token
