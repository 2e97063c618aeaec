"""What only some transports meet: adapter commands, full buffers, error frames, failing to open."""

import errno
import socket

import can
import pytest

from shiftbench.errors import BenchError, InputError
from shiftbench.hil.adapters import binary, opening, slcan
from shiftbench.hil.adapters.link import Counters
from shiftbench.hil.adapters.links import PythonCanLink
from shiftbench.hil.adapters.opening import open_transport
from shiftbench.hil.adapters.settings import BenchSettings
from shiftbench.hil.adapters.transport import Transport
from tests.hil.bus.support import Pty, collect, content, frame, until


@pytest.fixture
def pty(tmp_path):
    pty = Pty(tmp_path / "adapter")
    yield pty
    pty.unplug()


def said(pty, ending):
    data = bytearray()
    until(lambda: data.extend(pty.read()) or data.endswith(ending))
    return bytes(data)


def test_an_slcan_adapter_is_set_up_opened_and_closed(pty):
    open_transport(BenchSettings(interface="slcan", channel=pty.path, bitrate=250_000)).close()
    assert said(pty, b"O\rC\r") == b"V\rC\rV\rS5\rO\rC\r"


def test_listening_opens_the_adapter_silent(pty):
    settings = BenchSettings(interface="slcan", channel=pty.path, listen_only=True)
    with open_transport(settings) as transport:
        transport.send([frame(1)])
    assert said(pty, b"L\rC\r") == b"V\rC\rV\rL\rC\r"


@pytest.mark.parametrize(("interface", "codec"), [("slcan", slcan), ("serial", binary)])
def test_a_full_line_loses_old_frames_whole_and_keeps_the_newest(pty, interface, codec):
    with open_transport(BenchSettings(interface=interface, channel=pty.path)) as transport:
        for n in range(10_000):
            transport.send([frame(0x100, n.to_bytes(8))])
        decoder, arrived = codec.Decoder(Counters()), []

        def all_out():
            transport.receive()
            arrived.extend(int.from_bytes(m.data) for m in decoder.feed(pty.read()))
            return arrived[-1:] == [9_999]

        until(all_out)
    counters = transport.counters
    assert counters.transmit_buffer_full > 0
    assert counters.unsent == 10_000 - len(arrived) > 0
    assert arrived == sorted(set(arrived))
    assert (decoder.counters.garbage_bytes, decoder.counters.cut_frames) == (0, 0)


def test_damage_on_the_line_reaches_the_counters(pty):
    with open_transport(BenchSettings(interface="slcan", channel=pty.path)) as transport:
        pty.write(b"\xff\xff\rt12381\r\at0011AA\r")
        assert content(collect(transport, 1)) == [(1, False, b"\xaa")]
    counters = transport.counters
    assert (counters.garbage_bytes, counters.cut_frames, counters.adapter_refusals) == (2, 1, 1)


def test_error_frames_are_counted_and_not_delivered():
    settings = BenchSettings(interface="virtual", channel="errors")
    with open_transport(settings) as near, can.Bus(interface="virtual", channel="errors") as far:
        far.send(frame(0x4, is_error_frame=True))
        far.send(frame(0x5))
        assert content(near.receive()) == [(5, False, b"")]
        assert near.counters.error_frames == 1


def test_a_drivers_full_buffer_delays_frames_but_loses_none():
    with can.Bus(interface="virtual", channel="full", rx_queue_size=2) as far:
        bus = can.Bus(interface="virtual", channel="full")
        with Transport(lambda counters: PythonCanLink(bus, counters)) as near:
            near.send([frame(1), frame(2), frame(3)])
            assert [far.recv(0).arbitration_id for _ in range(2)] == [1, 2]
            near.receive()
            assert far.recv(0).arbitration_id == 3
            assert (near.counters.transmit_buffer_full, near.counters.unsent) == (1, 0)


def test_a_missing_device_is_named(tmp_path):
    with pytest.raises(BenchError, match=r"absent: no such device.*doctor"):
        open_transport(BenchSettings(interface="serial", channel=str(tmp_path / "absent")))


def test_a_port_in_use_is_refused(pty):
    settings = BenchSettings(interface="serial", channel=pty.path)
    with open_transport(settings), pytest.raises(BenchError, match="another program"):
        open_transport(settings)


def test_no_permission_names_the_group():
    assert "dialout" in opening.explain(OSError(errno.EACCES, "Permission denied"))


def test_no_hub_says_to_start_one():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # Held, and not listening.
        url = f"socket://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(BenchError, match="Start `shiftbench hub`"):
            open_transport(BenchSettings(interface="slcan", channel=url, wait_s=0.01))


def test_a_missing_vendor_library_is_a_bench_error(monkeypatch):
    def fail(**_config):
        raise NameError("canGetNumberOfChannels")

    monkeypatch.setattr(can, "Bus", fail)
    with pytest.raises(BenchError, match="kvaser 0: its driver says"):
        open_transport(BenchSettings(interface="kvaser", channel=0, bitrate=500_000))


@pytest.mark.parametrize(
    ("settings", "mend"),
    [
        ({}, "needs a port"),
        ({"channel": "COM3@fast"}, "not a baud rate"),
        ({"channel": "socket://127.0.0.1"}, "socket://HOST:PORT"),
        ({"channel": "sockit://x"}, "can't be used"),
        ({"channel": "loop://", "bitrate": 500}, "choose one of"),
    ],
)
def test_settings_that_cannot_work_are_bad_input(settings, mend):
    with pytest.raises(InputError, match=mend):
        open_transport(BenchSettings(interface="slcan", **settings))
