"""Terms that the ledger keeps as JSON, named by their content."""

from functools import cached_property
from hashlib import sha256

from meterhouse.values import Strict


def content_id(text: str) -> str:
    return sha256(text.encode()).hexdigest()[:20]


class Stored(Strict):
    @cached_property
    def stored(self) -> str:
        """Defaults are left out, so that a field added later changes no id."""
        return self.model_dump_json(exclude_defaults=True)

    @cached_property
    def id(self) -> str:
        return content_id(self.stored)
