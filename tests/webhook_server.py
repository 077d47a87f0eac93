"""A webhook on loopback."""

import json
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

SECRET = "whsec_c2lnbmluZyBzZWNyZXQgZm9yIHRlc3Rz"


class Receiver(ThreadingHTTPServer):
    """`status` gives its answer to an event."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.taken, self.status = f"http://127.0.0.1:{self.server_port}/", [], lambda _: 204
        Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def events(self, customer):
        return [event for event in (json.loads(body) for body, _ in self.taken) if event["subject"] == customer]

    def stop(self):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        if (status := self.server.status(json.loads(body) if body[:1] == b"{" else {})) < 300:
            self.server.taken.append((body, dict(self.headers)))
        self.send_response(status)
        self.end_headers()

    def log_message(self, *_):
        pass
