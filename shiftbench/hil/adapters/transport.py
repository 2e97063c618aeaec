"""One way to the CAN buses that never blocks a step and survives what a bench does to it."""

import contextlib
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Self

from can import Message

from shiftbench.errors import InputError
from shiftbench.hil.adapters.link import BusOffError, Counters, Link

Connect = Callable[[Counters], Link]
# Frames that wait for a full adapter. The oldest go first: a stale command is worse than none.
_BACKLOG_FRAMES = 128
_REOPEN_EVERY_S = 0.1
_FLUSH_S = 0.5
# On a bus that has been silent for this long, perhaps nobody acknowledges our frames.
_DEAD_BUS_S = 0.25
_DISCARD_EVERY_S = 0.05
_REVIVE_EVERY_S = 1.0


class Transport:
    """Sends and receives through a link for each bus, and opens one again when it is lost.

    Only opening raises. From then on every mishap is counted in `counters`. A frame's `channel` is
    the number of its bus, or None for the first.
    """

    def __init__(
        self,
        connect: Connect,
        listen_only: bool = False,
        clock: Callable[[], float] | None = None,
    ) -> None:
        clock = clock or time.perf_counter
        self.counters = Counters()
        self._clock = clock
        self._buses = [_Bus(connect, listen_only, self.counters, clock)]
        # On Windows before Python 3.13, `time.time` and `time.monotonic` move every 15.6 ms.
        self._epoch_s = time.time() - clock()

    def add_bus(self, connect: Connect, listen_only: bool) -> None:
        """Open one more bus."""
        self._buses.append(_Bus(connect, listen_only, self.counters, self._clock))

    @property
    def connected(self) -> bool:
        """False while an adapter is unplugged."""
        return all(bus.link is not None for bus in self._buses)

    @property
    def listen_only(self) -> bool:
        """Whether nothing is sent on any bus."""
        return all(bus.listen_only for bus in self._buses)

    def now_s(self) -> float:
        """The time of day, for stamping frames. It is fine-grained and never set back."""
        return self._epoch_s + self._clock()

    def send(self, messages: Iterable[Message]) -> list[Message]:
        """Hand frames to the adapters in order, and return those that weren't dropped at once."""
        given = list(messages)
        taken: list[Message] = []
        for number, bus in enumerate(self._buses):
            taken += bus.send([message for message in given if (message.channel or 0) == number])
        return taken

    def receive(self) -> list[Message]:
        """The frames that have arrived since the last call, stamped with the time of this one."""
        messages, now_s = [], self.now_s()
        for number, bus in enumerate(self._buses):
            for message in bus.receive():
                message.channel, message.timestamp = number or None, now_s
                messages.append(message)
        return messages

    @property
    def stale_frames(self) -> int:
        """The most frames that may have been waiting in a driver when a silent bus came alive."""
        return max(bus.stale_frames for bus in self._buses)

    def close(self) -> None:
        """Give the last frames, which may be the safe state, a moment to leave, and close."""
        for bus in self._buses:
            bus.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class _Bus:
    def __init__(
        self, connect: Connect, listen_only: bool, counters: Counters, clock: Callable[[], float]
    ) -> None:
        self.listen_only = listen_only
        self.link: Link | None = connect(counters)
        self.stale_frames = 0
        self._connect, self._counters, self._clock = connect, counters, clock
        self._backlog: deque[Message] = deque()
        self._written = True
        self._closed = threading.Event()
        self._handover = threading.Lock()
        # Frames handed over since any node last showed that it is there to acknowledge them.
        self._unconfirmed = 0
        self._hoards = False
        self._discard_s = self._revive_s = math.inf

    def send(self, messages: Sequence[Message]) -> Sequence[Message]:
        if self.listen_only:
            return ()
        if messages:
            self._tend_dead_bus()
        self._backlog.extend(messages)
        self._write()
        if not self._written:
            self._counters.transmit_buffer_full += 1
        self._drop_backlog(keep=0 if self.link is None else _BACKLOG_FRAMES)
        return () if self.link is None else messages

    def receive(self) -> list[Message]:
        if not self._written:
            self._write()
        link = self.link
        if link is None:
            return []
        try:
            arrived = link.read()
        except OSError as error:
            self._lose(link, error)
            return []
        messages = [message for message in arrived if not message.is_error_frame]
        if any(message.is_rx for message in messages):
            if self._hoards:
                self.stale_frames = max(self.stale_frames, self._unconfirmed)
            self._unconfirmed, self._hoards = 0, False
            self._discard_s = self._revive_s = math.inf
        self._counters.received += len(messages)
        self._counters.error_frames += len(arrived) - len(messages)
        return messages

    def close(self) -> None:
        give_up_s = time.perf_counter() + _FLUSH_S
        while self.link is not None and not self._written and time.perf_counter() < give_up_s:
            time.sleep(0.002)
            self._write()
        self._drop_backlog(keep=0)
        with self._handover:
            self._closed.set()
            link, self.link = self.link, None
        if link is not None:
            _close_quietly(link)

    def _tend_dead_bus(self) -> None:
        """Keep old frames from piling up for a node that is switched on later."""
        link, now_s = self.link, self._clock()
        if self._discard_s == math.inf:
            self._discard_s, self._revive_s = now_s + _DEAD_BUS_S, now_s + _REVIVE_EVERY_S
        if link is None or now_s < self._discard_s:
            return
        self._discard_s = now_s + _DISCARD_EVERY_S
        self._drop_backlog(keep=0)
        try:
            self._hoards = not link.discard_unsent()
            if now_s >= self._revive_s:
                self._revive_s = now_s + _REVIVE_EVERY_S
                link.revive()
        except OSError as error:
            self._lose(link, error)

    def _write(self) -> None:
        link = self.link
        if link is None:
            return
        waiting = len(self._backlog)
        try:
            self._written = link.write(self._backlog)
        except OSError as error:
            self._counters.unsent += waiting - len(self._backlog)
            self._lose(link, error)
        else:
            self._counters.sent += waiting - len(self._backlog)
            self._unconfirmed += waiting - len(self._backlog)

    def _drop_backlog(self, keep: int) -> None:
        while len(self._backlog) > keep:
            self._backlog.popleft()
            self._counters.unsent += 1

    def _lose(self, link: Link, error: OSError) -> None:
        self.link, self._written, self._unconfirmed = None, True, 0
        unplugged = not isinstance(error, BusOffError)
        self._counters.disconnects += unplugged
        self._counters.bus_offs += not unplugged
        self._drop_backlog(keep=0)
        # Closing and opening can take seconds, which the step loop doesn't have.
        threading.Thread(target=self._reopen, args=(link, unplugged), daemon=True).start()

    def _reopen(self, lost: Link, unplugged: bool) -> None:
        _close_quietly(lost)
        while not self._closed.wait(_REOPEN_EVERY_S):
            try:
                link = self._connect(self._counters)
            except (OSError, InputError):
                continue
            with self._handover:
                if self._closed.is_set():
                    _close_quietly(link)
                else:
                    self._counters.reconnects += unplugged
                    self.link = link
            return


def _close_quietly(link: Link) -> None:
    with contextlib.suppress(OSError):
        link.close()
