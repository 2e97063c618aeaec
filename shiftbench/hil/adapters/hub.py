"""A CAN bus on loopback: to each client it looks like an SLCAN adapter on that bus."""

import errno
import re
import selectors
import socket
import threading
from dataclasses import dataclass, field
from typing import Self

from shiftbench.errors import BenchError
from shiftbench.hil.adapters import slcan
from shiftbench.hil.adapters.ports import SocketPort

HOST = "127.0.0.1"
DEFAULT_PORT = 28_700
# About 3,000 frames. A client further behind than this misses frames, and only that client.
_BACKLOG_BYTES = 65_536
_STOP_CHECK_S = 0.1
# Bit rates, filters and modes, which mean nothing here but which tools expect to be accepted.
_SETTING = re.compile(rb"|[SYAZQXWU]\d|[sMm][0-9A-Fa-f]+")
_ANSWERS = {b"V": slcan.HUB_VERSION, b"v": b"v0101", b"N": slcan.HUB_NAME, b"F": b"F00"}
_HTTP_REQUEST = re.compile(rb"(GET|HEAD|POST|PUT|OPTIONS) ")


@dataclass(slots=True)
class HubCounters:
    """What the hub has seen since it started."""

    clients: int = 0
    frames: int = 0
    dropped_for_slow_clients: int = 0
    refused_lines: int = 0


@dataclass(slots=True, eq=False)
class _Client:
    connection: socket.socket
    port: SocketPort
    # The last of O (open), L (listen only) and C (closed). A bare device sends none of them.
    mode: bytes | None = None
    rest: bytes = b""
    backlog: bytearray = field(default_factory=bytearray)
    waits_for_room: bool = False


class Hub:
    """Passes each frame to every other open client. As a context manager, it serves in a thread."""

    def __init__(self, port: int = DEFAULT_PORT) -> None:
        try:
            self._server = socket.create_server((HOST, port))
        except OSError as error:
            reason = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
            raise BenchError(
                f"can't serve on port {port}: {reason}. Choose another with --port, or --port 0 "
                "for any free one."
            ) from None
        self._server.setblocking(False)
        self.url = f"socket://{HOST}:{self._server.getsockname()[1]}"
        self.counters = HubCounters()
        self._clients: list[_Client] = []
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._server, selectors.EVENT_READ)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self.serve, args=(self._stop,), daemon=True)

    def serve(self, stop: threading.Event) -> None:
        """Serve until `stop` is set, then close every connection."""
        try:
            while not stop.is_set():
                for key, events in self._selector.select(_STOP_CHECK_S):
                    if key.data is None:
                        self._accept()
                    elif events & selectors.EVENT_READ:
                        self._read(key.data)
                for client in [client for client in self._clients if client.backlog]:
                    self._write(client)
        finally:
            for client in list(self._clients):
                self._drop(client)
            self._selector.close()
            self._server.close()

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stop.set()
        self._thread.join()

    def _accept(self) -> None:
        try:
            connection, _ = self._server.accept()
            client = _Client(connection, SocketPort(connection))
        except OSError:  # It has left again already.
            return
        self._clients.append(client)
        self._selector.register(connection, selectors.EVENT_READ, client)
        self.counters.clients += 1

    def _read(self, client: _Client) -> None:
        try:
            data = client.rest + client.port.read()
        except OSError:
            self._drop(client)
            return
        # Any web page can make a browser post to loopback, and its body must not become frames.
        if client.mode is None and _HTTP_REQUEST.match(data):
            self._drop(client)
            return
        *lines, rest = data.replace(b"\n", b"").split(slcan.OK)
        client.rest = rest[-slcan.LONGEST_LINE :]
        frames = [frame for line in lines if (frame := self._obey(client, line))]
        if frames:
            self._broadcast(client, frames)

    def _obey(self, client: _Client, line: bytes) -> bytes | None:
        """Answer a command, or return the frame on this line."""
        message = slcan.decode(line)
        if message is not None and client.mode in (None, b"O"):
            # Not acknowledged: python-can's `recv(0)` would take that for an empty bus.
            client.mode = b"O"
            return slcan.encode(message)
        if line in (b"O", b"L", b"C"):
            client.mode, answer = line, slcan.OK
        elif _SETTING.fullmatch(line):
            answer = slcan.OK
        else:
            answer = _ANSWERS[line] + slcan.OK if line in _ANSWERS else slcan.REFUSED
        self.counters.refused_lines += answer == slcan.REFUSED
        if len(client.backlog) < _BACKLOG_BYTES:
            client.backlog += answer
        return None

    def _broadcast(self, sender: _Client, frames: list[bytes]) -> None:
        self.counters.frames += len(frames)
        data = b"".join(frames)
        for client in self._clients:
            if client is sender or client.mode not in (b"O", b"L"):
                continue
            if len(client.backlog) < _BACKLOG_BYTES:
                client.backlog += data
            else:
                self.counters.dropped_for_slow_clients += len(frames)

    def _write(self, client: _Client) -> None:
        try:
            del client.backlog[: client.port.write(bytes(client.backlog))]
        except OSError:
            # It has left, but its last frames may be unread; reading drops it after them.
            client.backlog.clear()
        if client.waits_for_room != bool(client.backlog):
            client.waits_for_room = bool(client.backlog)
            room = selectors.EVENT_WRITE if client.backlog else 0
            self._selector.modify(client.connection, selectors.EVENT_READ | room, client)

    def _drop(self, client: _Client) -> None:
        self._clients.remove(client)
        self._selector.unregister(client.connection)
        client.port.close()
