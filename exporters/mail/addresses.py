"""Email addresses, read strictly enough to be written into a header or an SMTP command as they are."""

import re

# The standard library's older IDNA turns straße.de into strasse.de, which may be someone else's.
import idna

from meterhouse.errors import MeterhouseError
from meterhouse.paths import SETTINGS_FILE
from meterhouse.settings.model import Settings

_ATOM = r"[^\s\"(),.:;<>@\[\\\]]+"
_ADDRESS = re.compile(rf"({_ATOM}(?:\.{_ATOM})*)@([^\s@]+)")
_NAMED = re.compile(r"[^<>@\r\n]*<([^<>]*)>")


def recipients(column: str | None) -> tuple[str, ...]:
    parts = [part for part in re.split("[,;]", column or "") if part.strip()]
    return tuple(dict.fromkeys(_address(part) for part in parts))


def sender(settings: Settings) -> str:
    own = settings.notifications and settings.notifications.sender
    try:
        return _address(own or settings.seller.email or "")
    except MeterhouseError as error:
        raise MeterhouseError(
            f"{SETTINGS_FILE}: {'notifications.sender' if own else 'seller.email'}: {error}"
        ) from None


def domain(address: str) -> str:
    return address.rpartition("@")[2]


def _address(text: str) -> str:
    text = text.strip()
    invalid = MeterhouseError(f"{text!r} is not an email address")
    named = _NAMED.fullmatch(text)
    found = _ADDRESS.fullmatch(named[1] if named else text)
    # A reader would decode what follows `=?`, and see another address.
    if not found or not found[1].isprintable() or "=?" in found[1] or len(found[1].encode()) > 64:
        raise invalid
    try:
        return f"{found[1]}@{idna.encode(found[2].removesuffix('.'), uts46=True).decode()}"
    except UnicodeError:
        raise invalid from None
