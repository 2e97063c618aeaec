"""The back ends: frames on a byte stream, read in bulk, and python-can's drivers."""

import contextlib
import copy
import re
import time
from collections import deque
from collections.abc import Callable

import can

from shiftbench.hil.adapters.drivers import Driver
from shiftbench.hil.adapters.framing import StreamDecoder
from shiftbench.hil.adapters.link import BusOffError, Counters, Link
from shiftbench.hil.adapters.ports import Port, TornWriteError

# One read is bounded, so that a flood can't hold up a step.
_READ_BYTES = 65_536
_DRIVER_CALLS_S = 0.002
# However slow the computer, one call carries a step's frames of a busy bus.
_FEWEST_FRAMES = 32
_WRITE_FRAMES = 32
_FAILED_READS_WHEN_GONE = 20
_BUS_OFF_WORDS = re.compile(r"(?i)bus.?off")
# CAN_ERR_BUSOFF in Linux's can/error.h.
_BUS_OFF_FLAG = 0x40


class StreamLink(Link):
    """Frames on a byte stream."""

    # Ends a frame of which only a part was written.
    _AFTER_A_TEAR = b""

    def __init__(
        self, port: Port, encode: Callable[[can.Message], bytes], decoder: StreamDecoder
    ) -> None:
        self._port = port
        self._encode = encode
        self._decoder = decoder
        # The rest of a write that was cut short. It goes first, so that no frame is torn.
        self._unwritten = b""
        self._unwritten_frames = 0

    def read(self) -> list[can.Message]:
        data = self._port.read()
        if not data:
            return []
        give_up_s = time.perf_counter() + _DRIVER_CALLS_S
        # If the port is gone, the next read says so; the bytes before that still count.
        with contextlib.suppress(OSError):
            while len(data) < _READ_BYTES and (more := self._port.read()):
                data += more
                if time.perf_counter() > give_up_s:
                    break
        return self._decoder.feed(data)

    def write(self, backlog: deque[can.Message]) -> bool:
        while self._flush() and backlog:
            batch = [backlog.popleft() for _ in range(min(len(backlog), _WRITE_FRAMES))]
            self._unwritten, self._unwritten_frames = b"".join(map(self._encode, batch)), len(batch)
        return not self._unwritten

    def close(self) -> None:
        self._port.close()

    def _flush(self) -> bool:
        try:
            if self._unwritten:
                self._unwritten = self._unwritten[self._port.write(self._unwritten) :]
        except TornWriteError:
            # Writing it again would repeat old commands, for good if it never fits.
            self._decoder.counters.unsent += self._unwritten_frames
            self._unwritten, self._unwritten_frames = self._AFTER_A_TEAR, 0
        return not self._unwritten


class PythonCanLink(Link):
    """Any other interface of python-can."""

    def __init__(self, bus: can.BusABC, counters: Counters, driver: Driver | None = None) -> None:
        self._bus = bus
        self._counters = counters
        self._driver = driver or Driver()
        self._failed_reads = 0
        # Whether the last thing heard was an error, and whether any came since `revive`.
        self._ended_in_error = self._errors_go_on = False

    def read(self) -> list[can.Message]:
        messages: list[can.Message] = []
        give_up_s = time.perf_counter() + _DRIVER_CALLS_S
        try:
            while (message := self._bus.recv(self._driver.no_wait_s or 0)) is not None:
                messages.append(message)
                enough = len(messages) >= _FEWEST_FRAMES or self._driver.no_wait_s is None
                if enough and time.perf_counter() > give_up_s:
                    break
        except Exception as error:  # Each driver has errors of its own.
            _raise_if_bus_off(error)
            # Some report a bus error this way. An unplugged adapter fails every time.
            self._failed_reads = 0 if messages else self._failed_reads + 1
            if self._failed_reads >= _FAILED_READS_WHEN_GONE:
                raise OSError(str(error)) from error
            self._counters.error_frames += self._failed_reads <= 1
        else:
            self._failed_reads = 0
        if messages:
            self._watch_errors(messages)
        return messages

    def write(self, backlog: deque[can.Message]) -> bool:
        try:
            while backlog:
                # Drivers take the channel for one of their own, and gs_usb pads the data.
                message = copy.copy(backlog[0])
                message.channel, message.data = None, bytearray(message.data)
                self._bus.send(message, timeout=0)
                backlog.popleft()
        except Exception as error:
            # Drivers don't tell a full buffer from a lost adapter here; `read` finds the second.
            _raise_if_bus_off(error)
        return not backlog

    def discard_unsent(self) -> bool:
        with contextlib.suppress(Exception):
            if self._driver.discard:
                return getattr(self._bus, self._driver.discard)() is not False
        return self._driver.is_virtual or self._driver.has_short_queue

    def revive(self) -> None:
        # A node that merely lacks acknowledgements stays on the bus, so its errors go on.
        fell_silent, self._errors_go_on = self._ended_in_error and not self._errors_go_on, False
        if fell_silent and self._driver.takes_bitrate:
            raise BusOffError

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._bus.shutdown()

    def _watch_errors(self, messages: list[can.Message]) -> None:
        self._ended_in_error = self._errors_go_on = messages[-1].is_error_frame
        flagged = (m.is_error_frame and m.arbitration_id & _BUS_OFF_FLAG for m in messages)
        if self._driver.flags_errors and any(flagged):
            if self._driver.takes_bitrate:
                raise BusOffError
            self._counters.bus_offs += 1  # Only the system can restart an adapter that it set up.


def _raise_if_bus_off(error: Exception) -> None:
    if _BUS_OFF_WORDS.search(str(error)):
        raise BusOffError(str(error)) from error
