"""Byte streams: serial ports, pyserial's URLs and TCP sockets."""

import contextlib
import os
import socket
from typing import Protocol
from urllib.parse import urlsplit

import serial

_CHUNK_BYTES = 65_536
_CONNECT_TIMEOUT_S = 2.0
# Long, since a write that times out is torn. A thread does the waiting.
_WRITE_TIMEOUT_S = 0.5
# Small, so that a peer that stops reading isn't later fed minutes of stale commands.
_SOCKET_BUFFER_BYTES = 32_768


class TornWriteError(OSError):
    """Some of the bytes were written, and nobody knows how many."""


class Port(Protocol):
    """Raises OSError once the other end is gone."""

    def read(self) -> bytes:
        """Some of the bytes that have arrived, or none if there are none."""

    def write(self, data: bytes) -> int:
        """Write what there is room for, and return how much that was."""

    def close(self) -> None:
        """Close the stream."""


class SocketPort:
    """A `socket://` URL. pyserial's own leaves Nagle's delay on and spins on a full buffer."""

    def __init__(self, connection: socket.socket) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BUFFER_BYTES)
        connection.setblocking(False)
        self._socket = connection

    def read(self) -> bytes:
        try:
            data = self._socket.recv(_CHUNK_BYTES)
        except BlockingIOError:
            return b""
        if not data:
            raise ConnectionResetError("the other end closed the connection")
        return data

    def write(self, data: bytes) -> int:
        try:
            return self._socket.send(data)
        except BlockingIOError:
            return 0

    def close(self) -> None:
        # Closing with unread bytes resets the connection, which can cost the peer our last frames.
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)
            self.read()
        self._socket.close()


class PosixPort:
    """A device file. pyserial's `write` spins while the buffer is full, so this goes round it."""

    def __init__(self, port: serial.Serial) -> None:
        self._port = port

    def read(self) -> bytes:
        return self._port.read(_CHUNK_BYTES)

    def write(self, data: bytes) -> int:
        try:
            return os.write(self._port.fileno(), data)
        except BlockingIOError:
            return 0

    def close(self) -> None:
        self._port.close()


class PyserialPort:
    """A Windows COM port, or one of pyserial's other URLs. Only its writes may wait."""

    def __init__(self, port: serial.Serial) -> None:
        self._port = port

    def read(self) -> bytes:
        waiting = self._port.in_waiting
        return self._port.read(waiting) if waiting else b""

    def write(self, data: bytes) -> int:
        try:
            return self._port.write(data) or 0
        except serial.SerialTimeoutException:
            raise TornWriteError("the port stopped taking bytes") from None

    def close(self) -> None:
        self._port.close()


def socket_address(url: str) -> tuple[str, int]:
    """The host and port of a `socket://` URL; ValueError if it lacks either."""
    parts = urlsplit(url)
    if not parts.hostname or not parts.port:
        raise ValueError("write it as socket://HOST:PORT")
    return parts.hostname, parts.port


def open_port(name: str, baud: int, rtscts: bool) -> Port:
    """Open a device or a URL. Raises OSError, or ValueError for a name or rate that can't be."""
    if name.startswith("socket://"):
        return SocketPort(socket.create_connection(socket_address(name), _CONNECT_TIMEOUT_S))
    if os.name == "posix" and "://" not in name:
        # Exclusive, since two readers of one port would each get half of every line.
        return PosixPort(serial.Serial(name, baud, rtscts=rtscts, timeout=0, exclusive=True))
    write_timeout_s = None if name.startswith("rfc2217://") else _WRITE_TIMEOUT_S
    return PyserialPort(
        serial.serial_for_url(name, baud, rtscts=rtscts, timeout=0, write_timeout=write_timeout_s)
    )
