"""Stand-ins for adapters, drivers and ports. Each says whose behaviour it follows."""

import queue
import select
import threading
import time
from collections import deque

import can
import serial

from shiftbench.hil.adapters import slcan
from tests.hil.bus.support import Pty

WINDOWS_TICK_S = 1 / 64
_RATES = dict(enumerate([10, 20, 50, 100, 125, 250, 500, 750, 1000]))


class FarNode:
    """The rest of a CAN bus, with python-can's `send` and `recv`."""

    def __init__(self, bitrate=500_000):
        self.bitrate, self.powered, self.adapter = bitrate, True, None
        self.inbox = queue.SimpleQueue()

    def send(self, message):
        self.adapter.hear(message)

    def recv(self, timeout):
        try:
            return self.inbox.get(timeout=timeout)
        except queue.Empty:
            return None

    def heard(self):
        return list(iter(lambda: self.recv(0), None))


class Firmware:
    """What the two SLCAN firmwares share. Both start at 125 kbit/s."""

    def __init__(self, far):
        self.far, far.adapter = far, self
        self.bitrate, self.is_open, self.silent, self.bus_off = 125_000, False, False, False
        # The bit rates at which it has joined the bus as a node that acknowledges or objects.
        self.joined_at = []
        self.say = self.on_join = lambda *_: None
        self._line = b""

    def feed(self, data):
        *lines, self._line = (self._line + data).split(b"\r")
        for line in lines:
            self.obey(line)

    def hear(self, message):
        if self._on_the_bus():
            self.say(slcan.encode(message))

    def _on_the_bus(self):
        return self.is_open and self.bitrate == self.far.bitrate and not self.bus_off

    def _set(self, line):
        """Carry out O, C, Sn or Mn, and say whether it was one of them."""
        if line == b"O" and not self.is_open:
            self.is_open, self.bus_off = True, False
            if not self.silent:
                self.on_join()
                self.joined_at.append(self.bitrate)
        elif line == b"C":
            self.is_open = False
        elif line[:1] == b"S" and int(line[1:]) in _RATES and not self.is_open:
            self.bitrate = 1000 * _RATES[int(line[1:])]
        elif line in (b"M0", b"M1") and not self.is_open:
            self.silent = line == b"M1"
        else:
            return line == b"O"
        return True

    def _transmit(self, line):
        message = slcan.decode(line)
        if sent := bool(message and self._on_the_bus() and not self.silent):
            self.far.inbox.put(message)
        return sent


class Canable(Firmware):
    """After slcan.c, can.c and usbd_cdc_if.c of normaldotcom/canable2-fw.

    It answers only V, an empty line finds the last one still in its buffer, and opening sets the
    normal mode. Nothing but closing and opening ends a bus-off.
    """

    _last = b""

    def obey(self, line):
        self._last = line = line or self._last
        if line == b"O":
            self.silent = False
        if line == b"V":
            self.say(b"16e7497 github.com/normaldotcom/canable2.git\r")
        elif line:
            self._set(line) or self._transmit(line)


class WeAct(Firmware):
    """After slcan.c and can.c of WeActStudio.USB2CANFDV1.SLCAN_Firmware.

    It answers every line, has no L, and keeps the mode that M has set.
    """

    def obey(self, line):
        if line == b"V":
            self.say(b"WeAct Studio V1.0.0.3_0a1b2c3d\r")
        else:
            self.say(b"\r" if self._set(line) or self._transmit(line) else b"\a")


class UsbAdapter:
    """A firmware behind a pty. It starts afresh each time that it is plugged in."""

    def __init__(self, kind, far, path):
        self._kind, self._far = kind, far
        self._pty = Pty(path)
        self.path = self._pty.path
        self._boot()

    def plug(self):
        self._pty.plug()
        self._boot()

    def unplug(self):
        self._powered = False
        self._thread.join()
        self._pty.unplug()

    def _boot(self):
        self.firmware, self._powered = self._kind(self._far), True
        self.firmware.say = self._pty.write
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self):
        while self._powered:
            if select.select([self._pty.device], [], [], 0.02)[0]:
                self.firmware.feed(self._pty.read())


class WindowsPort:
    """After pyserial's serialwin32.py, at 230,400 baud.

    A write waits for the line. If its time runs out, it raises and doesn't say how much has gone.
    """

    BYTES_S = 23_040

    def __init__(self, firmware, write_timeout):
        self.plugged, self.stalls_after = True, None
        self._firmware, self._timeout_s, self._arrived = firmware, write_timeout, deque()
        firmware.say = self._arrived.extend

    @property
    def in_waiting(self):
        self._check()
        return len(self._arrived)

    def read(self, size):
        return bytes(self._arrived.popleft() for _ in range(size))

    def write(self, data):
        self._check()
        room = self.stalls_after or int(self._timeout_s * self.BYTES_S)
        self.stalls_after = None
        time.sleep(len(data[:room]) / self.BYTES_S)
        self._firmware.feed(data[:room])
        if len(data) > room:
            raise serial.SerialTimeoutException("Write timeout")
        return len(data)

    def close(self):
        pass

    def _check(self):
        if not self.plugged:
            raise serial.SerialException("ClearCommError failed")


class Driver(can.BusABC):
    """A vendor's driver. Frames wait in it, up to 32,767, until another node acknowledges them."""

    def __init__(self, far, **config):
        super().__init__("stand-in")
        self.far, far.adapter, self.config = far, self, config
        self.waiting, self.arrived, self.error = deque(), deque(), None
        # Unless the test moves them at the pace of a bus, frames leave at once.
        self.paced = False

    def hear(self, message):
        self.arrived.append(can.Message(**{n: getattr(message, n) for n in _CARRIED}))

    def send(self, msg, timeout=None):
        if self.error or len(self.waiting) == 32_767:
            raise can.CanOperationError(self.error or "Transmit queue is full")
        self.waiting.append(msg)
        if not self.paced:
            self.carry(len(self.waiting))

    def carry(self, frames):
        for _ in range(min(frames, len(self.waiting)) * self.far.powered):
            self.far.inbox.put(self.waiting.popleft())

    def _recv_internal(self, timeout):
        if self.error:
            raise can.CanOperationError(self.error)
        return (self.arrived.popleft() if self.arrived else None), False


_CARRIED = ("arbitration_id", "is_extended_id", "is_error_frame", "data")


class Peak(Driver):
    """After python-can's pcan.py: `reset` empties both queues, but doesn't end a bus-off."""

    BUS_OFF = "Bus error: the CAN controller is in bus-off state"

    def reset(self):
        self.waiting.clear()
        self.arrived.clear()
        return True


class Vector(Peak):
    """After python-can's vector/canlib.py: an empty read ends when `time.time` passes its end."""

    spins = 0

    def _recv_internal(self, timeout):
        end_s = time.time() + timeout
        while not (found := super()._recv_internal(timeout))[0] and time.time() <= end_s:
            self.spins += 1
            time.sleep(0.001)
        return found

    def flush_tx_buffer(self):
        self.far.inbox.put(can.Message(arbitration_id=0))


class GsUsb(Driver):
    """After python-can's gs_usb.py: each read may wait 1 ms, and a write waits for room."""

    def __init__(self, far, **config):
        super().__init__(far, **config)
        self.flood, self.room, self.callers = None, threading.Event(), set()
        self.room.set()

    def send(self, msg, timeout=None):
        self.callers.add(threading.current_thread())
        self.room.wait(1.0)
        super().send(msg)

    def _recv_internal(self, timeout):
        self.callers.add(threading.current_thread())
        if not self.arrived:
            time.sleep(0.001)
            if self.flood:
                self.hear(self.flood)
        return super()._recv_internal(timeout)


def install_driver(monkeypatch, kind, far):
    """Make python-can open this stand-in. Return the list of those that were opened."""
    opened = []

    def open_driver(**config):
        if opened and opened[-1].error == "unplugged":
            raise can.CanInitializationError("no adapter")
        opened.append(kind(far, **config))
        return opened[-1]

    monkeypatch.setattr(can, "Bus", open_driver)
    return opened


def install_windows_port(monkeypatch, far):
    """Make pyserial open a Windows port with a WeAct behind it. Return the list of those opened."""
    opened = []

    def open_port(*_, write_timeout, **__):
        if opened and not opened[-1].plugged:
            raise serial.SerialException("could not open port: FileNotFoundError(2)")
        opened.append(WindowsPort(WeAct(far), write_timeout))
        return opened[-1]

    monkeypatch.setattr(serial, "serial_for_url", open_port)
    return opened


def install_coarse_clock(monkeypatch):
    """Both clocks as on Windows before Python 3.13."""
    for name in ("time", "monotonic"):
        fine = getattr(time, name)
        monkeypatch.setattr(time, name, lambda fine=fine: fine() // WINDOWS_TICK_S * WINDOWS_TICK_S)
