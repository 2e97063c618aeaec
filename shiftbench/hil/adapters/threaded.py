"""Keeps a link whose calls may wait away from the step loop."""

import threading
import time
from collections import deque

from can import Message

from shiftbench.hil.adapters.link import Link

# More would only be older by the time that they leave.
_OUTBOX_FRAMES = 32
_INBOX_FRAMES = 20_000
_IDLE_S = 0.0005
_CLOSING_S = 1.0


class ThreadedLink(Link):
    """Writes from a thread of its own, and with `reads` also reads from one."""

    def __init__(self, link: Link, reads: bool) -> None:
        self._link, self._reads = link, reads
        self._outbox: deque[Message] = deque()
        self._inbox: deque[Message] = deque(maxlen=_INBOX_FRAMES)
        self._error: OSError | None = None
        self._work = threading.Event()
        self._closing = self._closed = False
        self._discard_due = self._revive_due = False
        self._discards = True
        jobs = [self._write_on, *([self._read_on] if reads else [])]
        self._threads = [threading.Thread(target=job, daemon=True) for job in jobs]
        for thread in self._threads:
            thread.start()

    def read(self) -> list[Message]:
        if self._error and not self._inbox:
            raise self._error
        if not self._reads:
            return self._link.read()
        return [self._inbox.popleft() for _ in range(len(self._inbox))]

    def write(self, backlog: deque[Message]) -> bool:
        if self._error:
            raise self._error
        while backlog and len(self._outbox) < _OUTBOX_FRAMES:
            self._outbox.append(backlog.popleft())
            self._work.set()
        return not backlog

    def discard_unsent(self) -> bool:
        self._discard_due = True
        self._work.set()
        return self._discards

    def revive(self) -> None:
        self._revive_due = True
        self._work.set()

    def close(self) -> None:
        self._closing = True
        self._work.set()
        for thread in self._threads:
            thread.join(_CLOSING_S)
        self._closed = True
        self._link.close()

    def _write_on(self) -> None:
        # Once in a batch, frames are this thread's alone.
        batch: deque[Message] = deque()
        try:
            while not self._closed:
                self._work.clear()
                if self._discard_due:
                    batch.clear()
                    self._discard_due, self._discards = False, self._link.discard_unsent()
                if self._revive_due:
                    self._revive_due = False
                    self._link.revive()
                if not batch:
                    batch.extend(self._outbox.popleft() for _ in range(len(self._outbox)))
                if not self._link.write(batch):
                    time.sleep(_IDLE_S)
                elif self._closing and not self._outbox:
                    return
                elif not self._outbox:
                    self._work.wait()
        except OSError as error:
            self._error = error

    def _read_on(self) -> None:
        try:
            while not self._closing:
                if arrived := self._link.read():
                    self._inbox.extend(arrived)
                else:
                    time.sleep(_IDLE_S)
        except OSError as error:
            self._error = error
