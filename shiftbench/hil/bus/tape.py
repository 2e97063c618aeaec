"""Records frames from a thread of its own, so that a slow disk can't delay a step."""

import queue
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from can import Message

from shiftbench.errors import BenchError, InputError
from shiftbench.hil.bus.dialect import BUS_KEYS, key_of
from shiftbench.logs.writing import Recorder


class Tape:
    """A recording of the bus. Leaving the `with` block makes the file whole."""

    def __init__(self, path: Path) -> None:
        if path.exists():
            raise InputError(f"{path} exists, and a recording is never overwritten; name another")
        path.parent.mkdir(parents=True, exist_ok=True)
        self.path = path
        self.failure: OSError | None = None
        self._recorder = Recorder(path)
        self._batches: queue.SimpleQueue[Sequence[Message] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._write, daemon=True)
        self._thread.start()

    def add(self, messages: Sequence[Message]) -> None:
        """Queue frames. If the disk has failed they are dropped, and control goes on."""
        if messages and self.failure is None:
            self._batches.put(messages)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        self._batches.put(None)
        self._thread.join()
        if self.failure is not None and error_type is None:
            raise BenchError(f"{self.path}: the recording ends early: {self.failure.strerror}")

    def _write(self) -> None:
        try:
            with self._recorder as recorder:
                while (batch := self._batches.get()) is not None:
                    for m in batch:
                        if not m.is_remote_frame:
                            bus, key = divmod(key_of(m), BUS_KEYS)
                            recorder.write(m.timestamp, key, bytes(m.data), not m.is_rx, bus)
        except OSError as error:
            self.failure = error
