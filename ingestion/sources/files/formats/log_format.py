"""Lines written by an nginx log_format. Fields carry nginx's variable names.

A line is first cut at its quotes, which nginx escapes within values. Only the short stretches between quoted values
then need a regular expression, whose groups are slow on long text.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

from ingestion.engine import sql
from ingestion.sources.files.formats.format import Format
from meterhouse.quoting import literal
from meterhouse.settings.files import NGINX_TIMES, NGINX_VARIABLE, FilesSource

_SIZES = ("body_bytes_sent", "bytes_sent", "request_length")
_SHAPES = {
    "status": r"\d{3}",
    "time_local": r"[^ \]]+ [+-]\d{4}",
    "time_iso8601": r"\d{4}-[\d-]+T[\d:]+(?:Z|[+-]\d\d:\d\d)",
    "msec": r"\d+\.\d+",
    "request_time": r"[\d.]+|-",
    "remote_addr": r"\S+",
    **dict.fromkeys(_SIZES, r"\d+|-"),
}
_LIST = re.compile(r"upstream_(addr|status|bytes_\w+|\w+_(time|length))|\w+_x_forwarded_for")
_FREE_TEXT = re.compile(r"request|remote_user|(sent_|upstream_)?http_\w+")


@dataclass(frozen=True)
class _Stretch:
    """The part of a format between two quotes."""

    names: tuple[str, ...]
    pattern: str | None
    """None where it is one quoted variable."""


def _shape(name: str, following: str, is_last: bool, is_quoted: bool) -> str:
    if name in _SHAPES:
        return _SHAPES[name]
    if _LIST.fullmatch(name):
        return r"\S*?(?:(?:, | : )\S+?)*"
    if not following and not is_last:  # as in $host$request_uri or $uri$is_args$args
        return r"\??" if name == "is_args" else r"[^\s?]*" if name.endswith("uri") else r"[^\s/?]*"
    if following[:1] in ("", " ") and (_FREE_TEXT.fullmatch(name) or (is_quoted and not following)):
        return r"[^\[]*?" if name == "remote_user" else ".*?"
    return f"[^{_escaped(following[:1] or ' ')}]*"


def _escaped(text: str) -> str:
    """`re.escape` also escapes spaces and tabs, in a way that RE2 refuses."""
    return re.sub(r"[\\.^$*+?()\[\]{}|-]", r"\\\g<0>", text)


def _stretch(text: str, is_quoted: bool) -> _Stretch:
    pieces = NGINX_VARIABLE.split(text)
    names = tuple(braced or bare for braced, bare in zip(pieces[1::3], pieces[2::3], strict=True))
    between = pieces[::3]
    if is_quoted and between == ["", ""]:
        return _Stretch(names, None)
    pattern = _escaped(between[0])
    for number, (name, following) in enumerate(zip(names, between[1:], strict=True), 1):
        pattern += f"({_shape(name, following, number == len(names), is_quoted)}){_escaped(following)}"
    return _Stretch(names, pattern)


@dataclass(frozen=True)
class LogFormat(Format):
    template: str

    default_fields: ClassVar[Mapping[str, tuple[str, ...]]] = {"timestamp": (*NGINX_TIMES, "timestamp")}
    has_extra: ClassVar[bool] = False
    """Whether a site may have appended fields of its own."""
    description: ClassVar[str] = "the source's `log_format`"

    @classmethod
    def detect(cls, lines: Sequence[str], source: FilesSource, is_named: bool) -> Self | None:
        return cls(source.log_format) if source.log_format else None

    def fits(self, line: str) -> bool:
        stretches = self._stretches()
        parts = re.sub(r'\\[\\"]', "_", line.strip()).split('"', len(stretches) - 1)
        return len(parts) == len(stretches) and all(
            stretch.pattern is None or re.fullmatch(stretch.pattern, part)
            for stretch, part in zip(stretches, parts, strict=True)
        )

    def _stretches(self) -> list[_Stretch]:
        *stretches, last = (_stretch(text, index % 2 == 1) for index, text in enumerate(self.template.split('"')))
        if self.has_extra:
            last = _Stretch((*last.names, "extra"), rf"{last.pattern}(?:\s+(.*))?")
        return [*stretches, last]

    def prepared(self, line: str) -> str:
        """SQL that brings the variants of a line into the shape of the template."""
        return line

    def documents(self) -> str:
        stretches = self._stretches()
        count = len(stretches)
        checks, groups, values = [f"len(parts) {'>=' if self.has_extra else '='} {count}"], [], dict[str, str]()
        for number, stretch in enumerate(stretches, 1):
            part = "rest" if number == count else f"parts[{number}]"
            if stretch.pattern is None:
                values.setdefault(stretch.names[0], part)
            elif not stretch.names:
                checks.append(f"{part} = {literal(self.template.split(chr(34))[number - 1])}")
            else:
                # Every group is empty where nothing matches, so one more group holds an appended mark.
                names = [f"g{index}" for index in range(len(stretch.names))]
                pattern = literal(f"^{stretch.pattern}(#)$")
                groups.append(f"regexp_extract({part} || '#', {pattern}, {[*names, 'mark']}) as s{number}")
                checks.append(f"s{number}.mark = '#'")
                for name, group in zip(stretch.names, names, strict=True):
                    values.setdefault(name, f"s{number}.{group}")
        if self.has_extra:  # two entries on one line, after a lost line end, must not pass as one with extra fields
            checks.append(rf"""not regexp_matches({values["extra"]}, '\[\d\d/\w{{3}}/\d{{4}}:[^\]]+\] "')""")
        return sql(
            "sources/files/formats/log_format",
            text=self.prepared("text"),
            count=str(count),
            groups="".join(f"{group}, " for group in groups),
            request=values.get("request", "null::varchar"),
            checks=" and ".join(checks),
            properties=", ".join(f"{literal(name)}, {value}" for name, value in _properties(values).items()),
            fault=literal(f"the line is not in {self.description}"),
        )


def _properties(values: dict[str, str]) -> dict[str, str]:
    """nginx writes a hyphen, or with escape=json nothing, for a variable that has no value."""
    if "request" in values:
        values = {"request_method": "words[1]", "request_uri": "words[2]", "server_protocol": "words[3]"} | values
    if "request_uri" in values:
        values = {"uri": f"split_part({values['request_uri']}, '?', 1)"} | values
    return {
        name: f"if({value} = '-', '0', {value})" if name in _SIZES else f"if({value} in ('-', ''), null, {value})"
        for name, value in values.items()
    }
