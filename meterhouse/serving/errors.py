"""Why a request cannot be met."""

from collections.abc import Mapping

from meterhouse.errors import MeterhouseError


class Forbidden(MeterhouseError):
    """The token may not do this."""


class NotFound(MeterhouseError):
    """There is no such thing."""


class Conflict(MeterhouseError):
    """The request does not fit how things stand now."""


class Unavailable(MeterhouseError):
    """The same request may succeed later."""


class Invalid(MeterhouseError):
    """What is wrong with the request, by field."""

    def __init__(self, problems: Mapping[str, str]) -> None:
        self.problems = problems
        shown = [f"{field}: {message}" if field else message for field, message in problems.items()]
        super().__init__("; ".join(shown[:5]) + (f"; and {len(shown) - 5:,} more" if len(shown) > 5 else ""))
