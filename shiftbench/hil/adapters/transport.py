"""One way to a CAN bus that never blocks a step and survives what a bench does to it."""

import contextlib
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

from can import Message

# Frames that wait for a full adapter. The oldest go first: a stale command is worse than none.
_BACKLOG_FRAMES = 128
_REOPEN_EVERY_S = 0.1
_FLUSH_S = 0.5


@dataclass(slots=True)
class Counters:
    """What a transport has carried and what it has survived."""

    sent: int = 0
    received: int = 0
    unsent: int = 0
    transmit_buffer_full: int = 0
    garbage_bytes: int = 0
    cut_frames: int = 0
    error_frames: int = 0
    adapter_refusals: int = 0
    disconnects: int = 0
    reconnects: int = 0


class Link(ABC):
    """A back end: one open adapter. It raises OSError once the adapter is gone."""

    @abstractmethod
    def read(self) -> list[Message]:
        """The frames that have arrived, without waiting."""

    @abstractmethod
    def write(self, backlog: deque[Message]) -> bool:
        """Take frames from the left while the adapter has room; true if nothing is left over."""

    @abstractmethod
    def close(self) -> None:
        """Let go of the adapter."""


class Transport:
    """Sends and receives through a link, and opens it again when it is lost.

    Only opening raises. From then on every mishap is counted in `counters`.
    """

    def __init__(self, connect: Callable[[Counters], Link], listen_only: bool = False) -> None:
        self.counters = Counters()
        self.listen_only = listen_only
        self._connect = connect
        self._backlog: deque[Message] = deque()
        self._written = True
        self._closed = threading.Event()
        self._handover = threading.Lock()
        self._link: Link | None = connect(self.counters)

    @property
    def connected(self) -> bool:
        """False while the adapter is unplugged."""
        return self._link is not None

    def send(self, messages: Iterable[Message]) -> None:
        """Hand frames to the adapter in order. A listen-only transport drops them all."""
        if self.listen_only:
            return
        self._backlog.extend(messages)
        self._write()
        if not self._written:
            self.counters.transmit_buffer_full += 1
        self._drop_backlog(keep=_BACKLOG_FRAMES if self.connected else 0)

    def receive(self) -> list[Message]:
        """The frames that have arrived since the last call, stamped with the time of this one."""
        if not self._written:
            self._write()
        link = self._link
        if link is None:
            return []
        try:
            arrived = link.read()
        except OSError:
            self._lose(link)
            return []
        now_s = time.time()
        messages = [message for message in arrived if not message.is_error_frame]
        for message in messages:
            message.timestamp = now_s
        self.counters.received += len(messages)
        self.counters.error_frames += len(arrived) - len(messages)
        return messages

    def close(self) -> None:
        """Give the last frames, which may be the safe state, a moment to leave, and close."""
        give_up_s = time.monotonic() + _FLUSH_S
        while self.connected and not self._written and time.monotonic() < give_up_s:
            time.sleep(0.002)
            self._write()
        self._drop_backlog(keep=0)
        with self._handover:
            self._closed.set()
            link, self._link = self._link, None
        if link is not None:
            _close_quietly(link)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _write(self) -> None:
        link = self._link
        if link is None:
            return
        waiting = len(self._backlog)
        try:
            self._written = link.write(self._backlog)
        except OSError:
            self.counters.unsent += waiting - len(self._backlog)
            self._lose(link)
        else:
            self.counters.sent += waiting - len(self._backlog)

    def _drop_backlog(self, keep: int) -> None:
        while len(self._backlog) > keep:
            self._backlog.popleft()
            self.counters.unsent += 1

    def _lose(self, link: Link) -> None:
        self._link, self._written = None, True
        self.counters.disconnects += 1
        self._drop_backlog(keep=0)
        # Closing and opening can take seconds, which the step loop doesn't have.
        threading.Thread(target=self._reopen, args=(link,), daemon=True).start()

    def _reopen(self, lost: Link) -> None:
        _close_quietly(lost)
        while not self._closed.wait(_REOPEN_EVERY_S):
            try:
                link = self._connect(self.counters)
            except OSError:
                continue
            with self._handover:
                if self._closed.is_set():
                    _close_quietly(link)
                else:
                    self.counters.reconnects += 1
                    self._link = link
            return


def _close_quietly(link: Link) -> None:
    with contextlib.suppress(OSError):
        link.close()
