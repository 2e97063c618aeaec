import struct

import pytest

from tests.ecu.support import Master
from tests.hil.services.support import host_a2l
from tests.hil.support import ENGINES


@pytest.fixture(params=ENGINES)
def master(request):
    return Master(request.param)


def write_daq(name, size):
    return f"e1ff{size:02x}00" + struct.pack("<I", host_a2l().measurement(name)[0]).hex()


def set_up_list(master, *entries, mode="00", prescaler="01"):
    commands = ["d6", "d5000100", "d400000001", f"d300000000{len(entries):02x}", "e20000000000"]
    for command in [*commands, *entries, f"e0{mode}00000000{prescaler}00"]:
        assert master.ask(command) == "ff", command


def test_only_connect_is_answered_without_a_connection(master):
    assert master.send("fe") == ["ff"]
    assert master.send("fd", "f501", "d6") == []
    assert master.send("ff00") == ["ff05c00808000101"]


@pytest.mark.parametrize(
    ("command", "error"),
    [
        ("fc", "00"),
        ("d2", "20"),
        ("f6000000", "21"),
        ("f004aa", "21"),
        ("f500", "22"),
        ("f408000020e00000", "22"),
        ("f404000120e00000", "24"),
        ("f404000000000000", "24"),
        ("f300000004000000", "24"),
        ("eb030002", "26"),
        ("eb000000", "27"),
        ("eb030100", "28"),
        ("ea0300", "27"),
        ("e400000001", "23"),
        ("d7000100", "22"),
        ("d5000500", "30"),
        ("d400000001", "29"),
        ("de010000", "22"),
        ("e1ff040020e00000", "24"),
    ],
)
def test_wrong_commands_get_the_standard_error(master, command, error):
    assert master.send(command) == ["fe" + error]


def test_a_flood_of_commands_is_not_all_carried_out(master):
    assert len(master.send(*["fd"] * 100)) == 4
    assert len(master.send("fd")) == 1


def test_daq_keeps_its_prescaler_and_stamps_steps(master):
    set_up_list(master, write_daq("clutch1_gain_share", 4), mode="10", prescaler="03")
    answer, first = master.send("de010000")
    assert answer == "ff00"
    sent = [[first], *(master.send() for _ in range(6))]
    assert [len(frames) for frames in sent] == [1, 0, 0, 1, 0, 0, 1]
    (pid, start, share), (_, later, _) = (
        struct.unpack("<BHf", bytes.fromhex(frames[0])) for frames in sent[:4:3]
    )
    assert (pid, later - start, share) == (0, 3, 1.0)
    assert master.ask("fd").startswith("ff40")
    assert master.ask("df000000") == "ff50000000000300"
    assert master.ask("e20000000000") == "fe11"
    assert master.send("fe") == ["ff"]
    assert [master.send() for _ in range(3)] == [[], [], []]


def test_an_odt_that_overfills_a_frame_does_not_start(master):
    set_up_list(master, write_daq("speed_kmh", 4), write_daq("pedal_pct", 4))
    assert master.ask(write_daq("gear", 1)) == "fe22"
    assert master.send("de010000") == ["fe2a"]
    assert master.send("de020000", "dd01") == ["ff00", "fe2a"]


def test_allocation_keeps_its_order_and_its_limits(master):
    steps = {
        "d5000200": "ff",
        "d30000000001": "fe29",
        "d400000015": "fe30",
        "d400000002": "ff",
        "d5000100": "fe29",
        "d30000000029": "fe30",
        "d30000000201": "fe22",
        "d30000000002": "ff",
        "d400010001": "fe29",
    }
    assert {command: master.ask(command) for command in steps} == steps
