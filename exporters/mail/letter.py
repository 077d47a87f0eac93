"""An email as the bytes that are sent."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from email.header import Header
from email.message import MIMEPart
from email.policy import SMTP
from email.utils import format_datetime, quote
from pathlib import Path

from exporters.mail.addresses import domain
from exporters.mail.rendering import Wording
from exporters.mail.view import one_line

_POLICY = SMTP.clone(cte_type="7bit")


@dataclass(frozen=True)
class Letter:
    message_id: str
    """The outbox's."""
    header_id: str
    """The Message-ID."""
    sender: str
    recipients: Sequence[str]
    content: bytes


def compose(
    message_id: str,
    seller: str,
    sender: str,
    recipients: Sequence[str],
    wording: Wording,
    at: datetime,
    pdf: Path | None = None,
) -> Letter:
    header_id = f"<{hashlib.sha256(f'{sender} {message_id}'.encode()).hexdigest()[:32]}@{domain(sender)}>"
    name, subject = one_line(seller), wording.subject
    # Written by hand: EmailMessage decodes `=?...?=` in a value, line breaks included, and can unquote a long name.
    headers = {
        "From": (f'"{quote(name)}"' if _is_plain(name) else _encoded(name, "From")) + f" <{sender}>",
        "To": ",\r\n ".join(recipients),
        "Subject": subject if _is_plain(subject) else _encoded(subject, "Subject"),
        "Date": format_datetime(at),
        "Message-ID": header_id,
        "Auto-Submitted": "auto-generated",
        "MIME-Version": "1.0",
    }
    body = MIMEPart(_POLICY)
    body.set_content(wording.text, cte="quoted-printable")
    body.add_alternative(wording.html, subtype="html", cte="quoted-printable")
    if pdf:
        body.add_attachment(pdf.read_bytes(), maintype="application", subtype="pdf", filename=pdf.name)
    head = "".join(f"{header}: {value}\r\n" for header, value in headers.items())
    return Letter(message_id, header_id, sender, recipients, head.encode() + body.as_bytes())


def _is_plain(text: str) -> bool:
    return text.isascii() and "=?" not in text and len(text) <= 200


def _encoded(text: str, header: str) -> str:
    return Header(text, "utf-8", header_name=header).encode(linesep="\r\n")
