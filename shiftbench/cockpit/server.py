"""Serves the page to browsers on this computer, and to no other site that they have open."""

import json
import re
import socketserver
import sys
import threading
from dataclasses import dataclass
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from typing import Any, Self

from shiftbench.cockpit.commands import Save, parse_command
from shiftbench.cockpit.relay import Relay
from shiftbench.errors import BenchError, InputError
from shiftbench.report.page import plotly_script

_MAX_BODY_BYTES = 4096
_JSON = "application/json"
# Not from `mimetypes`, which on Windows repeats whatever the registry says.
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_HEADERS = {
    # Plotly writes style elements of its own.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class _Reply:
    body: bytes
    content_type: str = "text/plain"
    status: int = HTTPStatus.OK


class _Refusal(Exception):
    def __init__(self, status: HTTPStatus, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class Server(socketserver.ThreadingTCPServer):
    """Listens once it is made, and answers from threads of its own while it is entered."""

    daemon_threads = True
    request_queue_size = 64
    # On Windows the option would let two servers share one port.
    allow_reuse_address = sys.platform != "win32"

    def __init__(self, relay: Relay, outline: dict[str, Any], port: int = 0) -> None:
        self.relay = relay
        self.pages = _static_files() | {"/car": _json_reply(outline)}
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except OSError as error:
            raise InputError(f"can't use port {port}: {error.strerror}; give another") from None
        self.port = int(self.server_address[1])
        self.url = f"http://127.0.0.1:{self.port}/"

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A page that goes away in the middle of an answer is no error."""
        if not isinstance(sys.exception(), OSError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 30

    def _answer(self) -> None:
        try:
            # The body is read first: closing on unread data would lose the refusal.
            body = self._read_body()
            self._check_caller()
            reply = self._route(body)
        except _Refusal as refusal:
            self.close_connection = True
            reply = _Reply(str(refusal).encode(), status=refusal.status)
        except InputError as error:
            reply = _Reply(str(error).encode(), status=HTTPStatus.BAD_REQUEST)
        except BenchError as error:
            reply = _Reply(str(error).encode(), status=HTTPStatus.SERVICE_UNAVAILABLE)
        self._send(reply)

    do_GET = do_POST = _answer

    def send_error(self, code: int, message: str | None = None, explain: str | None = None) -> None:
        """An unknown method or version is the caller's mistake, not the server's."""
        if code == HTTPStatus.NOT_IMPLEMENTED:
            code = HTTPStatus.METHOD_NOT_ALLOWED
        elif code == HTTPStatus.HTTP_VERSION_NOT_SUPPORTED:
            code = HTTPStatus.BAD_REQUEST
        super().send_error(code)

    def log_message(self, format: str, *args: Any) -> None:
        """Keep the terminal for the bench."""

    def _read_body(self) -> bytes:
        length = self.headers.get("Content-Length", "0")
        if "Transfer-Encoding" in self.headers or not re.fullmatch("[0-9]{1,12}", length):
            raise _Refusal(HTTPStatus.LENGTH_REQUIRED, "give a Content-Length")
        if int(length) > _MAX_BODY_BYTES:
            raise _Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, "the command is too long")
        return self.rfile.read(int(length))

    def _check_caller(self) -> None:
        """The Host stops a name that was rebound to this address; the Origin stops other sites."""
        hosts = [host.lower() for host in self.headers.get_all("Host", [])]
        if hosts not in ([f"127.0.0.1:{self.server.port}"], [f"localhost:{self.server.port}"]):
            raise _Refusal(HTTPStatus.FORBIDDEN, f"unknown host; open {self.server.url}")
        own = [f"http://{hosts[0]}"]
        # A browser sends no Origin with a script or an image, but does say whose it is.
        foreign = self.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
        if self.headers.get_all("Origin", own) != own or (foreign and self.path != "/"):
            raise _Refusal(HTTPStatus.FORBIDDEN, "only the cockpit's own page may ask")

    def _route(self, body: bytes) -> _Reply:
        path, _, query = self.path.partition("?")
        if path not in ("/command", "/state", "/drive.toml", *self.server.pages):
            raise _Refusal(HTTPStatus.NOT_FOUND, "no such page")
        method = "POST" if path == "/command" else "GET"
        if self.command != method:
            raise _Refusal(HTTPStatus.METHOD_NOT_ALLOWED, f"use {method}")
        relay = self.server.relay
        if path == "/command":
            if self.headers.get_content_type() != _JSON:
                raise _Refusal(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, f"send {_JSON}")
            relay.ask(parse_command(body))
            return _Reply(b"")
        if path == "/state":
            if not (given := re.fullmatch("from=([0-9]{1,12})", query or "from=0")):
                raise InputError("state: the only parameter is from=TICK")
            return _json_reply(relay.feed.state(int(given[1])))
        if path == "/drive.toml":
            return _Reply(relay.ask(Save()).text().encode(), "application/toml")
        return self.server.pages[path]

    def _send(self, reply: _Reply) -> None:
        self.send_response(reply.status)
        self.send_header("Content-Type", f"{reply.content_type}; charset=utf-8")
        self.send_header("Content-Length", str(len(reply.body)))
        if self.close_connection:
            self.send_header("Connection", "close")
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(reply.body)


def _json_reply(data: object) -> _Reply:
    return _Reply(json.dumps(data, separators=(",", ":")).encode(), _JSON)


def _static_files() -> dict[str, _Reply]:
    """Read every file now, so that no path from a request ever reaches the file system."""
    pages = {"/plotly.js": _Reply(plotly_script().encode(), _TYPES["js"])}
    for file in (files(__package__) / "static").iterdir():
        if content_type := _TYPES.get(file.name.rpartition(".")[2]):
            path = "/" + file.name.removesuffix("index.html")
            pages[path] = _Reply(file.read_bytes(), content_type)
    return pages
