"""nginx's combined access log, with whatever a site appends to it. Fields carry nginx's variable names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

from ingestion.engine import literal, sql
from ingestion.sources.files.formats.format import Format
from ingestion.sources.pull import Gap
from meterhouse.settings.files import FilesSource

_QUOTED = r'"((?:[^"\\]|\\.)*)"'
_LINE = rf"^\s*(\S+) \S+ ([^\[]+) \[([^\]]+)\] {_QUOTED} (\d{{3}}) (\d+|-) {_QUOTED} {_QUOTED}(?:\s+(.*))?$"


@dataclass(frozen=True)
class Nginx(Format):
    default_fields: ClassVar[Mapping[str, str]] = {"timestamp": "time_local"}

    @classmethod
    def detect(cls, lines: Sequence[str], source: FilesSource, is_named: bool) -> Self | None:
        if not is_named and not any(re.match(_LINE, line) for line in lines):
            return None
        if not {"tenant_id", "feature_code"} <= source.fields.keys():
            raise Gap("it is an nginx log, so the source needs `fields` for tenant_id and feature_code")
        return cls()

    def documents(self) -> str:
        return sql("sources/files/formats/nginx", pattern=literal(_LINE))
