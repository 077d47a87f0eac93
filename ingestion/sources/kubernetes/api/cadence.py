"""When to poll."""

import time
from collections.abc import Callable, Iterator
from datetime import timedelta


def beats(
    interval: timedelta, wait: Callable[[float], bool], clock: Callable[[], float] = time.monotonic
) -> Iterator[None]:
    """Yields now and after each whole interval from now, until `wait` returns true.

    The time that a poll takes does not shift the next. Beats that it overran are dropped, not made up in a burst.
    """
    seconds, start, beat = interval.total_seconds(), clock(), 0
    while True:
        yield
        elapsed = clock() - start
        beat = max(beat, int(elapsed // seconds)) + 1
        if wait(beat * seconds - elapsed):
            return


def cron(interval: timedelta) -> str:
    """Cron counts whole minutes from each full hour, so polls may come sooner than the interval, but never later."""
    minutes = interval // timedelta(minutes=1)
    return f"*/{minutes} * * * *" if minutes < 60 else "0 * * * *"
