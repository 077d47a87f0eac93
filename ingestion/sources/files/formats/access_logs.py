"""The default access logs of nginx, ingress-nginx and Apache, with whatever a site appends to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

from ingestion.sources.files.formats.format import require_tenant_and_feature
from ingestion.sources.files.formats.log_format import LogFormat
from meterhouse.settings.files import FilesSource

_COMMON = '$remote_addr $remote_ident $remote_user [$time_local] "$request" $status $body_bytes_sent'
_COMBINED = f'{_COMMON} "$http_referer" "$http_user_agent"'
_INGRESS = (
    f"{_COMBINED} $request_length $request_time [$proxy_upstream_name] [$proxy_alternative_upstream_name] "
    "$upstream_addr $upstream_response_length $upstream_response_time $upstream_status $req_id"
)


@dataclass(frozen=True)
class Nginx(LogFormat):
    template: str = _COMBINED

    has_extra: ClassVar[bool] = True
    description: ClassVar[str] = "the combined log format"

    @classmethod
    def detect(cls, lines: Sequence[str], source: FilesSource, is_named: bool) -> Self | None:
        if is_named:
            return cls()
        if not cls._is_evident([line for line in lines if '] "' in line and Nginx(_COMMON).fits(line)]):
            return None
        require_tenant_and_feature(source, "an access log")
        return cls()

    @classmethod
    def _is_evident(cls, entries: Sequence[str]) -> bool:
        return bool(entries) and all(map(cls().fits, entries))


@dataclass(frozen=True)
class IngressNginx(Nginx):
    template: str = _INGRESS

    description: ClassVar[str] = "the log format of ingress-nginx"


@dataclass(frozen=True)
class Apache(Nginx):
    description: ClassVar[str] = "the common or combined log format"

    @classmethod
    def _is_evident(cls, entries: Sequence[str]) -> bool:
        return bool(entries)

    def prepared(self, line: str) -> str:
        """A common line gets an empty referer and agent. An empty user name is written as two quotes."""
        named = f"""replace({line}, ' "" [', ' - [')"""
        return rf"""regexp_replace({named}, '^([^"]*"[^"]*" \d+ [\d-]+)( [^"]*)?$', '\1 "-" "-"\2')"""
