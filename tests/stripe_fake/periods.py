"""The calendar of billing periods, in Unix seconds."""

import calendar
from datetime import UTC, datetime

from tests.stripe_fake.store import DAY


def add_months(time, months, day=None):
    moment = datetime.fromtimestamp(time, UTC)
    year, month = divmod(moment.year * 12 + moment.month - 1 + months, 12)
    day = min(day or moment.day, calendar.monthrange(year, month + 1)[1])
    return int(moment.replace(year=year, month=month + 1, day=day).timestamp())


def next_anchor(config, now, after):
    """The first moment from `after` on that fits. Parts of the time of day that are left out come from `now`."""
    clock = datetime.fromtimestamp(now, UTC)
    parts = {name: config.get(name, getattr(clock, name)) for name in ("hour", "minute", "second")}
    base = int(datetime.fromtimestamp(after, UTC).replace(**parts).timestamp())
    candidates = (add_months(base, months, config["day_of_month"]) for months in range(14))
    return next(
        time
        for time in candidates
        if time >= after and config.get("month") in (None, datetime.fromtimestamp(time, UTC).month)
    )


def period_around(time, anchor, recurring, day=None):
    """The whole period that holds `time`, among those that run before and after the anchor."""

    def boundary(index):
        steps, interval = index * recurring["interval_count"], recurring["interval"]
        if interval in ("day", "week"):
            return anchor + steps * DAY * (7 if interval == "week" else 1)
        return add_months(anchor, steps * (12 if interval == "year" else 1), day)

    index = 0
    while boundary(index) > time:
        index -= 1
    while boundary(index + 1) <= time:
        index += 1
    return boundary(index), boundary(index + 1)
