"""A server on loopback that follows a script, for the faults that the real one does not make."""

import json
import threading
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

HANG_UP = None


@dataclass
class Seen:
    verb: str
    path: str
    headers: dict
    body: bytes


def problem(status, code, **headers):
    return status, {"code": code, "detail": f"It is {code}."}, headers


def relay(seen, url):
    """What the real server at `url` answers to the same request."""
    with closing(HTTPConnection(url.removeprefix("http://"), timeout=120)) as connection:
        connection.request(seen.verb, seen.path, seen.body, seen.headers)
        response = connection.getresponse()
        return response.status, response.read(), {}


def in_turn(*answers):
    """The last answer is given from then on."""
    waiting = list(answers)
    return lambda seen: waiting.pop(0) if len(waiting) > 1 else waiting[0]


@contextmanager
def stub_server(answer):
    """`answer(seen)` gives (status, body, headers), or HANG_UP. The server lists what it `saw`."""

    class Handler(BaseHTTPRequestHandler):
        def respond(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            server.saw.append(Seen(self.command, self.path, dict(self.headers), body))
            if (reply := answer(server.saw[-1])) is HANG_UP:
                return
            status, content, headers = reply
            content = content if isinstance(content, bytes) else json.dumps(content).encode()
            self.send_response(status)
            for name, value in {**headers, "Content-Length": len(content)}.items():
                self.send_header(name.replace("_", "-"), str(value))
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_POST = do_PATCH = do_DELETE = respond

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.saw, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
