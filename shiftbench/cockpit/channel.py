"""Carries objects between the loop's process and the server's."""

import pickle
import socket
import struct
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from shiftbench.cockpit.commands import Command
from shiftbench.errors import InputError

_LENGTH = struct.Struct("<I")
_CHUNK_BYTES = 65_536


@dataclass(frozen=True)
class Order:
    """A command that is void once `time.monotonic` has passed `expires_s`."""

    number: int
    expires_s: float
    command: Command


@dataclass(frozen=True)
class Answer:
    """What came of the order with this number."""

    number: int
    result: Any = None
    refusal: InputError | None = None


class Channel:
    """One end of a socket pair. It waits only if its socket does, and the loop's doesn't.

    Raises ConnectionError once the other end is closed.
    """

    def __init__(self, end: socket.socket) -> None:
        self.end = end
        self._unsent = bytearray()
        self._unread = bytearray()

    def send(self, message: object) -> None:
        """Send as much as the socket takes, and keep the rest for `flush`."""
        data = pickle.dumps(message)
        self._unsent += _LENGTH.pack(len(data)) + data
        self.flush()

    def flush(self) -> bool:
        """Send what is left over, and say whether all of it has gone."""
        with suppress(BlockingIOError):
            while self._unsent:
                del self._unsent[: self.end.send(self._unsent[:_CHUNK_BYTES])]
        return not self._unsent

    def receive(self, most: int | None = None) -> list[Any]:
        """Return the messages that have arrived whole, which may be none."""
        if self._next_size() is None:
            with suppress(BlockingIOError):
                data = self.end.recv(_CHUNK_BYTES)
                if not data:
                    raise ConnectionResetError
                self._unread += data
        messages: list[Any] = []
        while len(messages) != most and (size := self._next_size()):
            messages.append(pickle.loads(self._unread[_LENGTH.size : size]))
            del self._unread[:size]
        return messages

    def _next_size(self) -> int | None:
        if len(self._unread) < _LENGTH.size:
            return None
        size: int = _LENGTH.size + _LENGTH.unpack_from(self._unread)[0]
        return size if size <= len(self._unread) else None
