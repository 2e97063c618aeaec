"""One contract for every transport. The far end is python-can's own interface, or a stand-in."""

import contextlib
from types import SimpleNamespace

import can
import pytest
from can.interfaces.virtual import VirtualBus

from shiftbench.hil.adapters import ports
from shiftbench.hil.adapters.hub import Hub
from shiftbench.hil.adapters.opening import open_transport
from shiftbench.hil.adapters.settings import BenchSettings
from tests.hil.adapters import stand_ins
from tests.hil.bus.support import NullModem, collect, content, frame, on_hub, until

FRAMES = [
    frame(0x000),
    frame(0x7FF, bytes(range(8))),
    frame(0x123, b"\xaa\xbb\r\a\n\xff\x11\x13"),  # Both framings' delimiters, XON and XOFF.
    frame(0x123, b"\x01", extended=True),
    frame(0x1FFF_FFFF, b"\xff" * 8, extended=True),
]


@contextlib.contextmanager
def cable(interface, folder):
    modem = NullModem(folder)
    with can.Bus(interface=interface, channel=modem.far.path, sleep_after_open=0) as far:
        settings = BenchSettings(interface=interface, channel=modem.near.path, bitrate=500_000)
        yield SimpleNamespace(settings=settings, far=far, unplug=modem.unplug, plug=modem.plug)
    modem.close()


@contextlib.contextmanager
def hub_bus():
    with contextlib.ExitStack() as stack:

        def plug(port):
            hub = stack.enter_context(Hub(port))
            wire.far = can.Bus(interface="slcan", channel=hub.url, sleep_after_open=0)
            stack.callback(wire.far.shutdown)
            wire.far.get_version(20)  # Answered after the command that opens it.
            wire.settings, wire.hub = on_hub(hub), hub

        wire = SimpleNamespace(unplug=stack.close)
        plug(0)
        wire.plug = lambda: plug(ports.socket_address(wire.settings.channel)[1])
        yield wire


@contextlib.contextmanager
def virtual_bus(monkeypatch):
    plugged, opened = [True], []
    real = VirtualBus.__init__

    def open_if_plugged(self, *args, **options):
        if not plugged:
            raise can.CanInitializationError("no adapter")
        real(self, *args, **options)
        opened.append(self)

    def unplug():
        plugged.clear()
        opened[-1].shutdown()

    with can.Bus(interface="virtual", channel="contract") as far:
        monkeypatch.setattr(VirtualBus, "__init__", open_if_plugged)
        settings = BenchSettings(interface="virtual", channel="contract")
        yield SimpleNamespace(
            settings=settings, far=far, unplug=unplug, plug=lambda: plugged.append(True)
        )


@contextlib.contextmanager
def usb_adapter(kind, folder):
    far = stand_ins.FarNode()
    adapter = stand_ins.UsbAdapter(kind, far, folder / "adapter")
    settings = BenchSettings(interface="slcan", channel=adapter.path, bitrate=500_000)
    yield SimpleNamespace(settings=settings, far=far, unplug=adapter.unplug, plug=adapter.plug)
    adapter.unplug()


@contextlib.contextmanager
def driver(kind, interface, monkeypatch):
    far = stand_ins.FarNode()
    opened = stand_ins.install_driver(monkeypatch, kind, far)
    if kind is stand_ins.Vector:
        stand_ins.install_coarse_clock(monkeypatch)
    yield SimpleNamespace(
        settings=BenchSettings(interface=interface, channel=0, bitrate=500_000),
        far=far,
        unplug=lambda: setattr(opened[-1], "error", "unplugged"),
        plug=lambda: setattr(opened[-1], "error", None),
    )


@contextlib.contextmanager
def windows_port(monkeypatch):
    far = stand_ins.FarNode()
    opened = stand_ins.install_windows_port(monkeypatch, far)
    yield SimpleNamespace(
        settings=BenchSettings(interface="slcan", channel="com://3", bitrate=500_000),
        far=far,
        unplug=lambda: setattr(opened[-1], "plugged", False),
        plug=lambda: setattr(opened[-1], "plugged", True),
    )


WIRES = {
    "slcan": lambda folder, _: cable("slcan", folder),
    "serial": lambda folder, _: cable("serial", folder),
    "hub": lambda *_: hub_bus(),
    "python-can": lambda _, patch: virtual_bus(patch),
    "CANable": lambda folder, _: usb_adapter(stand_ins.Canable, folder),
    "WeAct": lambda folder, _: usb_adapter(stand_ins.WeAct, folder),
    "queueing driver": lambda _, patch: driver(stand_ins.Peak, "pcan", patch),
    "coarse clock": lambda _, patch: driver(stand_ins.Vector, "vector", patch),
    "waiting driver": lambda _, patch: driver(stand_ins.GsUsb, "gs_usb", patch),
    "Windows port": lambda _, patch: windows_port(patch),
}


@pytest.fixture(params=WIRES)
def wire(request, tmp_path, monkeypatch):
    made = WIRES[request.param](tmp_path, monkeypatch)
    with made as wire:
        yield wire


def heard(bus, count):
    return [until(lambda: bus.recv(0.05)) for _ in range(count)]


def greet(near, far):
    """Once a frame has crossed, both ends are surely open."""
    near.send([frame(0x555)])
    assert content(heard(far, 1)) == [(0x555, False, b"")]


def test_frames_cross_both_ways_unchanged_and_in_order(wire):
    with open_transport(wire.settings) as near:
        near.send(FRAMES)
        assert content(heard(wire.far, len(FRAMES))) == content(FRAMES)
        for message in FRAMES:
            wire.far.send(message)
        assert content(collect(near, len(FRAMES))) == content(FRAMES)
        assert near.receive() == []
        counters = near.counters
        assert (counters.sent, counters.received, counters.unsent) == (5, 5, 0)
        assert (counters.garbage_bytes, counters.cut_frames, counters.disconnects) == (0, 0, 0)


def test_a_burst_arrives_whole(wire):
    burst = [frame(0x100 + n % 7, n.to_bytes(8)) for n in range(150)]
    with open_transport(wire.settings) as near:
        greet(near, wire.far)
        for message in burst:
            wire.far.send(message)
        assert content(collect(near, len(burst))) == content(burst)


def test_frames_sent_just_before_closing_arrive(wire):
    with open_transport(wire.settings) as near:
        near.send(FRAMES)
    assert content(heard(wire.far, len(FRAMES))) == content(FRAMES)


def test_listen_only_hears_but_never_sends(wire):
    with open_transport(wire.settings.model_copy(update={"listen_only": True})) as near:
        near.send(FRAMES)
        until(lambda: wire.far.send(FRAMES[1]) or near.receive())
    with open_transport(wire.settings) as near:
        greet(near, wire.far)  # Had the listener sent anything, that would have come first.


def test_an_adapter_unplugged_and_plugged_back_is_counted_and_survived(wire):
    with open_transport(wire.settings) as near:
        greet(near, wire.far)
        wire.unplug()
        until(lambda: near.receive() == [] and not near.connected)
        near.send(FRAMES)
        wire.plug()
        until(lambda: near.connected)
        greet(near, wire.far)  # And not the stale frames from while it was away.
        wire.far.send(FRAMES[1])
        assert content(collect(near, 1)) == content([FRAMES[1]])
        counters = near.counters
        assert (counters.disconnects, counters.reconnects, counters.unsent) == (1, 1, len(FRAMES))
