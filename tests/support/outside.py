"""The world outside the service, on loopback: a server of one file, and a mail server."""

import email
import email.policy
import hashlib
import socket
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller


class FileServer(ThreadingHTTPServer):
    """`/moved` redirects to `location`, and every other path gives `content`."""

    def __init__(self, content):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.content, self.status, self.claimed, self.location = content, 200, None, "/weekly.csv"
        self.answered = []
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        files = self.server
        tag = f'"{hashlib.sha256(files.content).hexdigest()}"'
        status = 304 if self.headers["If-None-Match"] == tag else 200
        status = 302 if self.path == "/moved" else status if files.status == 200 else files.status
        body = files.content if status == 200 else b""
        files.answered.append(status)
        self.send_response(status)
        for name, value in {"ETag": tag, "Location": files.location}.items():
            self.send_header(name, value)
        self.send_header("Content-Length", str(files.claimed or len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class Mailbox:
    def __init__(self):
        with socket.create_server(("127.0.0.1", 0)) as listener:
            self.port = listener.getsockname()[1]
        self.mails = []  # (recipients, message)

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("gone@"):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.mails.append((envelope.rcpt_tos, message))
        return "250 OK"

    @contextmanager
    def open(self):
        controller = Controller(
            self, "127.0.0.1", self.port, server_hostname="localhost", ready_timeout=60
        )
        controller.start()
        try:
            yield self
        finally:
            controller.stop()


MAILBOX = Mailbox()  # the `probe_server` sends here
