"""Where the lake is kept, and where the work on it is done."""

import re
from typing import Annotated

from pydantic import AfterValidator

from meterhouse.values import Duration, Strict, Text


def _location(text: str) -> str:
    if "://" in text and not re.fullmatch(r"s3://[a-z0-9][a-z0-9.-]+(/[^*?]*)?", text):
        raise ValueError("expected a folder, or s3://bucket/prefix")
    return text


def _power_of_two(count: int) -> int:
    if not 1 <= count <= 4096 or count & (count - 1):
        raise ValueError("expected a power of two from 1 to 4096, such as 8 or 64")
    return count


def _address(text: str) -> str:
    if not re.fullmatch(r"((tcp|tls)://)?[^\s/@]+:\d{1,5}", text):
        raise ValueError("expected an address such as tcp://scheduler:8786")
    return text


class LakeSettings(Strict):
    location: Annotated[Text, AfterValidator(_location)] | None = None
    """A folder or s3://bucket/prefix for `lake` and `readings`, in place of state/."""
    shards: Annotated[int, AfterValidator(_power_of_two)] = 1
    """Into how many parts a day's work is split, by a hash of the tenant."""
    retention: Duration | None = None
    """How long raw records are kept at the least. Without it they are kept for ever."""


class Dask(Strict):
    scheduler: Annotated[Text, AfterValidator(_address)]
    """The address of a dask.distributed scheduler, whose workers land, read and typeset."""
