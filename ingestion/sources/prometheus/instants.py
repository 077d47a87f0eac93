"""Time as Prometheus keeps it: milliseconds since 1970."""

from datetime import UTC, date, datetime, time, timedelta

MINUTE = 60_000
HOUR = 60 * MINUTE
DAY = 24 * HOUR
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def ms(moment: datetime | date) -> int:
    """Rounded up, so that a half-open range keeps the same samples."""
    aware = moment if isinstance(moment, datetime) else datetime.combine(moment, time(), UTC)
    return -((_EPOCH - aware) // timedelta(milliseconds=1))


def length(duration: timedelta) -> int:
    return duration // timedelta(milliseconds=1)


def instant(at_ms: int) -> datetime:
    return _EPOCH + timedelta(milliseconds=at_ms)


def shown(at_ms: int) -> str:
    return f"{instant(at_ms):%Y-%m-%d %H:%M}"
