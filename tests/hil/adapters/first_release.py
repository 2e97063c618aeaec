"""How 0.1.0 treated an adapter, cut down to what the stand-ins can see.

Each check of a stand-in also runs against this, to show that the check can fail.
"""

import contextlib
import time

import can
import serial

from shiftbench.hil.adapters import slcan
from shiftbench.hil.adapters.link import Counters


def open_transport(settings):
    return (_Slcan if settings.interface == "slcan" else _PythonCan)(settings)


class _Slcan(contextlib.AbstractContextManager):
    def __init__(self, settings):
        self.counters = Counters()
        self._port = serial.serial_for_url(settings.channel, timeout=0, write_timeout=0.005)
        self._decoder, self._unwritten = slcan.Decoder(self.counters), b""
        opening = b"O\r"
        if settings.listen_only:
            self._port.write(b"\rV\r")
            time.sleep(0.1)
            opening = b"M1\rO\r" if b"canable" in self._read() else b"L\r"
        bitrate = slcan.BITRATE_COMMANDS[settings.bitrate] + b"\r" if settings.bitrate else b""
        self._port.write(b"\rC\r" + bitrate + opening)

    def send(self, messages):
        self._unwritten += b"".join(map(slcan.encode, messages))
        with contextlib.suppress(serial.SerialTimeoutException):
            self._unwritten = self._unwritten[self._port.write(self._unwritten) :]

    def receive(self):
        if self._unwritten:
            self.send([])
        return self._decoder.feed(self._read())

    def _read(self):
        return self._port.read(self._port.in_waiting)

    def __exit__(self, *_):
        self._port.close()


class _PythonCan(contextlib.AbstractContextManager):
    def __init__(self, settings):
        self._bus = can.Bus(interface=settings.interface, bitrate=settings.bitrate)

    def send(self, messages):
        for message in messages:
            self._bus.send(message, timeout=0)

    def receive(self):
        messages = list(iter(lambda: self._bus.recv(0), None))
        for message in messages:
            message.timestamp = time.time()
        return messages

    def __exit__(self, *_):
        self._bus.shutdown()
