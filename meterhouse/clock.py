"""The as-of time: the only clock that the models see."""

from datetime import UTC, datetime

from meterhouse.errors import MeterhouseError


def parse_as_of(text: str) -> datetime:
    try:
        given = datetime.fromisoformat(text.strip())
    except ValueError:
        raise MeterhouseError(
            f"--as-of '{text}' is not a date or time such as 2025-05-05 or 2025-05-05T12:00"
        ) from None
    if not 1990 <= given.year <= 2200:
        raise MeterhouseError(f"--as-of '{text}' is not between the years 1990 and 2200")
    return given.astimezone(UTC) if given.tzinfo else given.replace(tzinfo=UTC)


def naive(instant: datetime) -> datetime:
    """Tables hold UTC timestamps without a zone."""
    return instant.astimezone(UTC).replace(tzinfo=None)
