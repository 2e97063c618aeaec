"""Cables, buses and a clock for the tests of the bench."""

import contextlib
import os
import selectors
import threading
import time

import can
import pytest

from shiftbench.dbc import messages
from shiftbench.dbc.database import database
from shiftbench.dbc.fields import EXTENDED
from shiftbench.hil.adapters.link import Link
from shiftbench.hil.adapters.settings import BenchSettings
from shiftbench.hil.bus.dialect import key_of
from shiftbench.hil.realtime.priority import prompt_waking
from shiftbench.portable.frame import Frame


def frame(can_id, data=b"", extended=False, **more):
    return can.Message(arbitration_id=can_id, data=data, is_extended_id=extended, **more)


def content(frames):
    return [(m.arbitration_id, m.is_extended_id, bytes(m.data)) for m in frames]


def until(condition, patience_s=20.0):
    """Wait for something that another thread or process brings about."""
    give_up_s = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < give_up_s, "it never happened"
        time.sleep(0.002)
    return result


def collect(transport, count):
    arrived = []
    until(lambda: arrived.extend(transport.receive()) or len(arrived) >= count)
    return arrived


def on_hub(hub, **more):
    return BenchSettings(interface="slcan", channel=hub.url, **more)


class Pty:
    """A serial port at `path`. The test plays the device behind it, and can unplug it."""

    def __init__(self, path):
        self.path = str(path)
        self.plug()

    def plug(self):
        tty = pytest.importorskip("tty", reason="ptys need a POSIX system")
        self.device, self._port = os.openpty()
        tty.setraw(self._port)
        os.set_blocking(self.device, False)
        os.symlink(os.ttyname(self._port), self.path)

    def unplug(self):
        if os.path.islink(self.path):
            os.unlink(self.path)
            os.close(self.device)
            os.close(self._port)

    def read(self):
        data = b""
        with contextlib.suppress(BlockingIOError):
            while True:
                data += os.read(self.device, 65536)
        return data

    def write(self, data):
        with contextlib.suppress(BlockingIOError):
            os.write(self.device, data)


class NullModem:
    """Two serial ports joined by a cable. As on a UART, what nobody reads is lost."""

    def __init__(self, folder):
        self.near, self.far = Pty(folder / "near"), Pty(folder / "far")
        self._start()

    def unplug(self):
        self._halt()
        self.near.unplug()

    def plug(self):
        self.near.plug()
        self._start()

    def close(self):
        self.unplug()
        self.far.unplug()

    def _start(self):
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()

    def _halt(self):
        self._stop.set()
        self._thread.join()

    def _carry(self):
        with prompt_waking(), selectors.DefaultSelector() as selector:
            selector.register(self.near.device, selectors.EVENT_READ, (self.near, self.far))
            selector.register(self.far.device, selectors.EVENT_READ, (self.far, self.near))
            while not self._stop.is_set():
                for key, _ in selector.select(0.02):
                    source, sink = key.data
                    sink.write(source.read())


class SimulatedClock:
    """Time passes only in `sleep`, each of which takes `oversleep_s` too long."""

    def __init__(self, oversleep_s=0.0):
        self.now_s = 100.0
        self.oversleep_s = oversleep_s
        self.peers = []

    def perf_counter(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += max(seconds, 1e-9) + self.oversleep_s
        for peer in self.peers:
            peer.catch_up(self.now_s - 100.0)


class ScriptedPeer(Link):
    """The far end of a bus in simulated time. `script(tick, heard)` gives its frames each 10 ms."""

    def __init__(self, clock, script, phase_s=0.005):
        self.heard = []
        self.closed = False
        self._script, self._phase_s, self._ticks, self._outbox = script, phase_s, 0, []
        clock.peers.append(self)

    def catch_up(self, time_s):
        while self._phase_s + 0.01 * self._ticks <= time_s:
            self._outbox += [
                frame(key & ~EXTENDED, data, bool(key & EXTENDED))
                for key, data in self._script(self._ticks, self.heard)
            ]
            self._ticks += 1

    def read(self):
        arrived, self._outbox = self._outbox, []
        return arrived

    def write(self, backlog):
        self.heard += [(key_of(message), bytes(message.data)) for message in backlog]
        backlog.clear()
        return True

    def close(self):
        self.closed = True


def packet(name, tick=0, **fields):
    """The frame of our DBC that a sender's `tick`th step gives."""
    if name == "DriverInputs":
        fields.setdefault("ignition", 1)
    record, out = getattr(messages, name)(**fields), Frame()
    if hasattr(record, "counter"):
        record.counter = tick % 16
    record.pack(out)
    return out.can_id, bytes(out.data)


def _sent_by(node, tick):
    return [
        packet(m.name, tick * 10 // m.cycle_time)
        for m in database().messages
        if node in m.senders and m.cycle_time and tick * 10 % m.cycle_time == 0
    ]


def rig_frames(tick):
    return _sent_by("PLANT", tick)


def tcu_frames(tick):
    return _sent_by("TCU", tick)
