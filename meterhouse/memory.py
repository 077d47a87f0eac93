"""How much memory DuckDB may use before it spills to disk. It belongs to the machine, so it is a variable."""

import os
import re

from meterhouse.errors import MeterhouseError

VARIABLE = "METERHOUSE_MEMORY"
_DEFAULT, _LEAST = "2GB", 250_000_000
_UNITS = {"MB": 10**6, "GB": 10**9, "MIB": 1 << 20, "GIB": 1 << 30}


def memory_limit() -> int:
    """In bytes."""
    given = os.environ.get(VARIABLE, "").strip() or _DEFAULT
    found = re.fullmatch(r"(\d{1,7}(?:\.\d+)?) ?([MG]I?B)", given.upper())
    if not found or (limit := int(float(found[1]) * _UNITS[found[2]])) < _LEAST:
        raise MeterhouseError(f"{VARIABLE} is '{given}'; expected 250MB or more, written like 750MB or 4GB")
    return limit
