"""Asks a server on loopback for the same few paths over and over, on several connections at once."""

import re
import selectors
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import cycle
from pathlib import Path

import httpx

from benchmarks.bench import COMMAND

_CONNECTIONS = 16


@contextmanager
def serving(root: Path) -> Iterator[int]:
    """Runs `meterhouse serve`, and yields its port."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with subprocess.Popen([COMMAND, "-C", root, "serve", "--port", str(port)], stdout=subprocess.DEVNULL) as server:
        try:
            with httpx.Client(transport=httpx.HTTPTransport(retries=7)) as client:
                client.get(f"http://127.0.0.1:{port}/healthz")
            yield port
        finally:
            server.terminate()


def request_rate(port: int, paths: Sequence[str], token: str, seconds: float) -> float:
    """Answers a second. Each must be a 200."""
    heads = cycle(
        [f"GET {p} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {token}\r\n\r\n".encode() for p in paths]
    )
    with ExitStack() as held, selectors.DefaultSelector() as selector:
        unread = {held.enter_context(socket.create_connection(("127.0.0.1", port))): b"" for _ in range(_CONNECTIONS)}
        for connection in unread:
            selector.register(connection, selectors.EVENT_READ, connection)
            connection.sendall(next(heads))
        answers, began = 0, time.monotonic()
        while time.monotonic() < began + seconds:
            for key, _ in selector.select(1):
                unread[key.data] += key.data.recv(1 << 16)
                head, _blank, body = unread[key.data].partition(b"\r\n\r\n")
                if (length := re.search(rb"content-length: (\d+)", head)) and len(body) == int(length[1]):
                    if not head.startswith(b"HTTP/1.1 200"):
                        sys.exit(f"the server answered {body.decode()}")
                    answers, unread[key.data] = answers + 1, b""
                    key.data.sendall(next(heads))
        return answers / (time.monotonic() - began)
