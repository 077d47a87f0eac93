"""Where a day's hours are split, so that no slot spans a customer's midnight."""

from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from ingestion.engine import timestamp


def midnight(day: date, zone: str = "UTC") -> datetime:
    return datetime.combine(day, time(), ZoneInfo(zone)).astimezone(UTC)


def midnights(day: date, zones: Iterable[str]) -> list[datetime]:
    """The local midnights within this UTC day."""
    near = {midnight(day + timedelta(days=offset), zone) for zone in zones for offset in (-1, 0, 1, 2)}
    return sorted(at for at in near if at.date() == day)


def splits(day: date, zones: Iterable[str]) -> tuple[datetime, ...]:
    return tuple(at for at in midnights(day, zones) if at.minute or at.second)


def slot_expression(splits: Sequence[datetime]) -> str:
    """SQL for the start of the slot that `occurred_at` is in."""
    hour = "date_trunc('hour', occurred_at)"
    passed = [f"if(occurred_at >= {timestamp(at)}, {timestamp(at)}, null)" for at in splits]
    return f"greatest({', '.join([hour, *passed])})"
