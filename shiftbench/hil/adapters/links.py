"""The back ends: SLCAN and python-can's `serial` framing read in bulk, and python-can itself."""

import contextlib
import time
from collections import deque
from collections.abc import Callable

import can

from shiftbench.hil.adapters import slcan
from shiftbench.hil.adapters.framing import StreamDecoder
from shiftbench.hil.adapters.ports import Port
from shiftbench.hil.adapters.transport import Counters, Link

# One read is bounded, so that a flood can't hold up a step for ever.
_READ_BYTES = 65_536
_READ_FRAMES = 2_000
_WRITE_FRAMES = 32
_VERSION_REPLY_S = 0.1
_FAILED_READS_WHEN_GONE = 20


class StreamLink(Link):
    """Frames on a byte stream."""

    def __init__(
        self, port: Port, encode: Callable[[can.Message], bytes], decoder: StreamDecoder
    ) -> None:
        self._port = port
        self._encode = encode
        self._decoder = decoder
        # The rest of a write that was cut short. It goes first, so that no frame is torn.
        self._unwritten = b""

    def read(self) -> list[can.Message]:
        data = self._port.read()
        if not data:
            return []
        # If the port is gone, the next read says so; the bytes before that still count.
        with contextlib.suppress(OSError):
            while len(data) < _READ_BYTES and (more := self._port.read()):
                data += more
        return self._decoder.feed(data)

    def write(self, backlog: deque[can.Message]) -> bool:
        while self._flush() and backlog:
            batch = [backlog.popleft() for _ in range(min(len(backlog), _WRITE_FRAMES))]
            self._unwritten = b"".join(map(self._encode, batch))
        return not self._unwritten

    def close(self) -> None:
        self._port.close()

    def _flush(self) -> bool:
        if self._unwritten:
            self._unwritten = self._unwritten[self._port.write(self._unwritten) :]
        return not self._unwritten


class SlcanLink(StreamLink):
    """An SLCAN adapter, which must be told its bit rate and opened."""

    def __init__(
        self, port: Port, counters: Counters, bitrate_command: bytes | None, listen_only: bool
    ) -> None:
        super().__init__(port, slcan.encode, slcan.Decoder(counters))
        opening, self._closing = [b"O"], b"C\r"
        if listen_only and self._is_canable():
            opening, self._closing = [b"M1", b"O"], b"C\rM0\r"
        elif listen_only:
            opening = [b"L"]
        # The empty line ends whatever an earlier program left half written.
        commands = [b"", b"C", *([bitrate_command] if bitrate_command else []), *opening]
        self._unwritten = b"".join(command + slcan.OK for command in commands)
        self._flush()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._unwritten += self._closing
            self._flush()
        super().close()

    def _is_canable(self) -> bool:
        """CANable's firmware ignores `L` and has a silent mode instead. Its version names it."""
        self._port.write(b"\rV\r")
        time.sleep(_VERSION_REPLY_S)
        return b"canable" in self._port.read().lower()


class PythonCanLink(Link):
    """Any other interface of python-can."""

    def __init__(self, bus: can.BusABC, counters: Counters) -> None:
        self._bus = bus
        self._counters = counters
        self._failed_reads = 0

    def read(self) -> list[can.Message]:
        messages: list[can.Message] = []
        try:
            while len(messages) < _READ_FRAMES and (message := self._bus.recv(0)) is not None:
                messages.append(message)
        except Exception as error:  # Each driver has errors of its own.
            # Some report a bus error this way. An unplugged adapter fails every time.
            self._failed_reads = 0 if messages else self._failed_reads + 1
            if self._failed_reads >= _FAILED_READS_WHEN_GONE:
                raise OSError(str(error)) from error
            self._counters.error_frames += self._failed_reads <= 1
        else:
            self._failed_reads = 0
        return messages

    def write(self, backlog: deque[can.Message]) -> bool:
        # Drivers don't tell a full buffer from a lost adapter here; `read` finds the second.
        with contextlib.suppress(Exception):
            while backlog:
                self._bus.send(backlog[0], timeout=0)
                backlog.popleft()
        return not backlog

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._bus.shutdown()
