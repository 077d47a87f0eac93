"""A meter's unit as FOCUS spells it: `GB-Hours`, `Requests`, `MiB/Second`."""

import re
from functools import cache

_PREFIXES = {"": "", "kilo": "K", "mega": "M", "giga": "G", "tera": "T", "peta": "P", "exa": "E"}
_PREFIXES |= {"kibi": "Ki", "mebi": "Mi", "gibi": "Gi", "tebi": "Ti", "pebi": "Pi", "exbi": "Ei"}
_SIZES = {
    **{word + name: short + sign for word, short in _PREFIXES.items() for name, sign in (("byte", "B"), ("bit", "b"))},
    **{f"{short.lower()}b": f"{short}B" for short in _PREFIXES.values()},
}
_TIMES = {name.lower(): name for name in ("Year", "Month", "Day", "Hour", "Minute", "Second", "Millisecond")}
_TIMES |= {"mo": "Month", "h": "Hour", "hr": "Hour", "min": "Minute", "s": "Second", "sec": "Second"}
_TIMES |= {"ms": "Millisecond", "microsecond": "Microsecond"}


@cache
def focus_unit(unit: str | None) -> str:
    counted, *intervals = (re.findall(r"[^\s_-]+", part) for part in (unit or "").split("/"))
    return "/".join([_spelled(counted, "s") or "Units", *(_spelled(words, "") for words in intervals if words)])


def _spelled(words: list[str], plural: str) -> str:
    text = ""
    for word in words:
        lower = word.lower()
        if time := _TIMES.get(lower) or _TIMES.get(lower.removesuffix("s")):
            text += f"-{time}{plural}"
        elif word in _SIZES.values():  # Gb is a gigabit
            text += f" {word}"
        else:
            text += f" {_SIZES.get(lower.removesuffix('s'), word.capitalize() if word.islower() else word)}"
    return text[1:]
