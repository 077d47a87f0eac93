"""A real SMTP server on loopback that keeps what it takes, and fails on request.

with SmtpServer() as server:
    book.settings["notifications"] = {"smtp": server.settings, "sender": "billing@example.com"}
"""

import asyncio
import ssl
import threading
from collections import defaultdict
from email import message_from_string, policy

import trustme
from aiosmtpd.smtp import SMTP, AuthResult

LOSE, HANG = "lose the connection", "never answer"
PASSWORD_VARIABLE = "TEST_SMTP_PASSWORD"


class SmtpServer:
    """`faults` holds the next replies to "MAIL", to "DATA" or to a recipient's address; None is the usual one.

    With LOSE or HANG at "DATA", the message is taken first. For TLS, point SSL_CERT_FILE at `authority.cert_pem`.
    """

    def __init__(self, security="none", login=None, smtputf8=True):
        self.messages, self.envelopes, self.logins, self.connections = [], [], [], 0
        self.faults = defaultdict(list)
        self._security, self._login, self._smtputf8, self._context = security, login, smtputf8, None
        if security != "none":
            self.authority, self._context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            self.authority.issue_cert("127.0.0.1").configure_cert(self._context)

    def __enter__(self):
        listening = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve(listening)), daemon=True)
        self._thread.start()
        assert listening.wait(10)
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._stopping.set)
        self._thread.join()

    @property
    def settings(self):
        login = {"username": self._login[0], "password_env": PASSWORD_VARIABLE} if self._login else {}
        return {"host": "127.0.0.1", "port": self.port, "security": self._security} | login

    async def _serve(self, listening):
        self._loop, self._stopping = asyncio.get_running_loop(), asyncio.Event()
        context = self._context if self._security == "tls" else None
        server = await self._loop.create_server(self._session, "127.0.0.1", 0, ssl=context)
        self.port = server.sockets[0].getsockname()[1]
        listening.set()
        await self._stopping.wait()
        server.close()

    def _session(self):
        self.connections += 1
        is_starttls = self._security == "starttls"
        return SMTP(
            self,
            hostname="mail.test",
            enable_SMTPUTF8=self._smtputf8,
            tls_context=self._context if is_starttls else None,
            require_starttls=is_starttls,
            auth_require_tls=is_starttls,
            authenticator=self._authenticate,
        )

    def _authenticate(self, server, session, envelope, mechanism, given):
        self.logins.append((given.login.decode(), given.password.decode()))
        if self.logins[-1] == self._login:
            return AuthResult(success=True)
        return AuthResult(success=False, handled=False, message=f"535 {given.password.decode()} is wrong")

    def _fault(self, at):
        return self.faults[at].pop(0) if self.faults[at] else None

    async def _answer(self, server, fault):
        if fault == LOSE:
            server.transport.abort()
        if fault in (LOSE, HANG):
            await self._stopping.wait()
        return fault or "250 OK"

    async def handle_MAIL(self, server, session, envelope, address, options):
        if self._login and not session.authenticated:
            return "530 Log in first"
        if not (fault := self._fault("MAIL")):
            envelope.mail_from = address
        return await self._answer(server, fault)

    async def handle_RCPT(self, server, session, envelope, address, options):
        if not (fault := self._fault(address)):
            envelope.rcpt_tos.append(address)
        return await self._answer(server, fault)

    async def handle_DATA(self, server, session, envelope):
        if (fault := self._fault("DATA")) in (None, LOSE, HANG):
            self.envelopes.append(envelope)
            self.messages.append(message_from_string(envelope.content.decode(), policy=policy.default))
        return await self._answer(server, fault)
