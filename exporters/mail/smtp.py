"""Letters over SMTP, step by step, since the step at which it breaks tells whether one may have been taken."""

import os
import re
import smtplib
import ssl
from base64 import b64encode
from contextlib import suppress

from exporters.delivery import Result
from exporters.mail.letter import Letter
from exporters.mail.view import one_line
from meterhouse.errors import MeterhouseError
from meterhouse.settings.notifications import Smtp

# Seconds. The last reply gets longer: a server may scan the message first, and giving up leaves it in doubt.
TIMEOUT, LAST_REPLY_TIMEOUT = 15.0, 120.0
_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_LOGIN_REQUIRED = 530


class Courier:
    """Connects for the first letter, and again only after a failure."""

    def __init__(self, settings: Smtp, own_domain: str) -> None:
        self._settings, self._own_domain = settings, own_domain
        self._port = settings.port or _PORTS[settings.security]
        self._password = os.environ.get(settings.password_env, "") if settings.password_env else ""
        self._client: smtplib.SMTP | None = None

    def send(self, letter: Letter) -> Result:
        try:
            client = self._client or self._connect()
        except (OSError, UnicodeError, MeterhouseError) as error:
            self._hang_up()
            detail = f"cannot use the mail server {self._settings.host}:{self._port}: {self._quoted(error)}"
            return Result("failed", detail, stops_all=True)
        try:
            result = self._transact(client, letter)
        except OSError as error:
            return self._lost(error, is_in_doubt=False)
        if result.state != "delivered" and self._client:
            try:
                client.rset()
            except OSError:
                self._hang_up()
        return result

    def close(self) -> None:
        if self._client:
            with suppress(OSError):
                self._client.quit()
        self._hang_up()

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None

    def _connect(self) -> smtplib.SMTP:
        settings = self._settings
        if settings.username and not self._password:
            raise MeterhouseError(f"the variable {settings.password_env} is not set")
        client: smtplib.SMTP
        if settings.security == "tls":
            context = ssl.create_default_context()
            client = smtplib.SMTP_SSL(settings.host, self._port, self._own_domain, timeout=TIMEOUT, context=context)
        else:
            client = smtplib.SMTP(settings.host, self._port, self._own_domain, timeout=TIMEOUT)
        self._client = client
        if settings.security == "starttls":
            client.starttls(context=ssl.create_default_context())
        client.ehlo_or_helo_if_needed()
        if settings.username:
            self._log_in(client, settings.username)
        return client

    def _log_in(self, client: smtplib.SMTP, username: str) -> None:
        credentials = f"\0{username}\0{self._password}"
        try:
            if credentials.isascii():
                code, _ = client.login(username, self._password)
            else:  # smtplib logs in with ASCII only
                code, _ = client.docmd("AUTH", f"PLAIN {b64encode(os.fsencode(credentials)).decode()}")
        except smtplib.SMTPResponseException as error:
            code = error.smtp_code
        if code != 235:
            # Without the reply's text, which may repeat what was sent.
            check = f"check `username` and {self._settings.password_env}"
            raise MeterhouseError(f"it answered {code} to the login of {username}; {check}")

    def _transact(self, client: smtplib.SMTP, letter: Letter) -> Result:
        foreign = [address for address in (letter.sender, *letter.recipients) if not address.isascii()]
        if foreign and not client.has_extn("smtputf8"):
            return Result("refused", f"the mail server lacks SMTPUTF8, which {foreign[0]} needs")
        client.command_encoding = "utf-8"
        code, reply = client.docmd("MAIL", f"FROM:<{letter.sender}>{' SMTPUTF8' if foreign else ''}")
        if code != 250:
            return self._declined(code, reply, f"the sender {letter.sender}", stops_all=code >= 500)

        refusals = []
        for address in letter.recipients:
            code, reply = client.docmd("RCPT", f"TO:<{address}>")
            if code not in (250, 251):
                refusals.append(self._declined(code, reply, address, stops_all=code == _LOGIN_REQUIRED))
                # A letter goes once, so it waits for an address that may yet work, but not for one that is gone.
                if refusals[-1].state == "failed" or refusals[-1].stops_all:
                    return refusals[-1]
        left_out = "; ".join(refusal.detail or "" for refusal in refusals)
        if len(refusals) == len(letter.recipients):
            return Result("refused", left_out)

        code, reply = client.docmd("DATA")
        if code != 354:
            return self._declined(code, reply, "the message")
        try:
            code, reply = _hand_over(client, letter.content)
        except OSError as error:
            return self._lost(error, is_in_doubt=True)
        if 400 <= code < 600:
            return self._declined(code, reply, "the message")
        if not 200 <= code < 300:
            return self._lost(OSError("its reply made no sense"), is_in_doubt=True)
        return Result(
            "delivered", f"sent to the other addresses, but {left_out}" if refusals else None, letter.header_id
        )

    def _declined(self, code: int, reply: bytes, what: str, stops_all: bool = False) -> Result:
        detail = f"the mail server answered {code} to {what}: {self._quoted(reply.decode(errors='replace'))}"
        return Result("refused" if code >= 500 else "failed", detail, stops_all=stops_all)

    def _lost(self, error: OSError, is_in_doubt: bool) -> Result:
        self._hang_up()
        when = "after the message was handed over, so it may have been sent" if is_in_doubt else "before the message"
        detail = f"the mail server was lost {when}: {self._quoted(error)}"
        # A server that hangs would take as long over every other letter.
        hangs = isinstance(error, TimeoutError) or isinstance(error.__context__, TimeoutError)
        return Result("unknown" if is_in_doubt else "failed", detail, stops_all=hangs)

    def _quoted(self, said: object) -> str:
        return one_line(str(said).replace(self._password, "***") if self._password else str(said))[:300]


def _hand_over(client: smtplib.SMTP, content: bytes) -> tuple[int, bytes]:
    connection = client.sock
    assert connection is not None
    connection.settimeout(LAST_REPLY_TIMEOUT)
    client.send(re.sub(rb"(?m)^\.", b"..", content.removesuffix(b"\r\n")) + b"\r\n.\r\n")
    reply = client.getreply()
    connection.settimeout(TIMEOUT)
    return reply
