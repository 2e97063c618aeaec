from types import SimpleNamespace

import pytest
from serial.tools import list_ports

from shiftbench.errors import InputError
from shiftbench.hil.adapters.settings import BenchSettings
from shiftbench.hil.bus.budget import Cyclic, can_frame_bits, check_budget


def frames(first, count):
    return {first + n: Cyclic(f"F{n}", False, 8, 0.01) for n in range(count)}


def check(rig, tcu, interface="slcan", **settings):
    check_budget(BenchSettings(interface=interface, **settings), frames(0, rig), frames(99, tcu))


def test_worst_case_frame_lengths_are_the_published_ones():
    # Davis, Burns, Bril and Lukkien (2007): 55 + 10 s and 80 + 10 s bits for s data bytes.
    for length in range(9):
        assert can_frame_bits(length, extended=False) == 55 + 10 * length
        assert can_frame_bits(length, extended=True) == 80 + 10 * length


def test_a_slow_line_is_refused_with_the_arithmetic():
    with pytest.raises(InputError) as refusal:
        check(6, 2, channel="COM3@115200")
    for part in ("rig sends 600 frames/s × 22 bytes = 13,200 bytes/s", "132,000 baud", "115%"):
        assert part in str(refusal.value)
    assert "-c COM3@230400" in str(refusal.value)
    check(6, 2, channel="COM3@230400")


def test_each_direction_has_the_whole_line():
    check(4, 4, channel="COM3@115200")
    with pytest.raises(InputError, match="controller sends 600 frames/s × 19 bytes"):
        check(1, 6, "serial", channel="COM3", options={"baudrate": 115_200})


def test_without_a_stated_rate_only_a_true_uart_is_held_to_the_default(monkeypatch):
    adapters = [SimpleNamespace(device="/dev/ttyUSB7", vid=0x0403)]
    adapters.append(SimpleNamespace(device="/dev/ttyACM7", vid=0x16D0))
    monkeypatch.setattr(list_ports, "comports", lambda: adapters)
    for unlimited in ("/dev/ttyACM7", "/dev/pts/99", "loop://"):
        check(6, 2, channel=unlimited)
    with pytest.raises(InputError, match="115,200 baud is too slow"):
        check(6, 2, channel="/dev/ttyUSB7")


def test_a_slow_bus_is_refused_for_both_ends_together():
    with pytest.raises(InputError, match=r"1,000 frames/s × 135 bits = 135,000 bit/s.*-b 250000"):
        check(6, 4, "virtual", bitrate=125_000)


def test_long_frames_need_can_fd():
    long = {1: Cyclic("Wide", False, 16, 0.01)}
    check_budget(BenchSettings(interface="virtual", options={"fd": True}), long, {})
    with pytest.raises(InputError, match="Wide: more than 8 bytes need CAN FD"):
        check_budget(BenchSettings(interface="virtual"), long, {})
