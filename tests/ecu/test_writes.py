import math
import struct

import numpy as np
import pytest

from shiftbench.calibration.block import pack_values
from shiftbench.calibration.validation import problems
from shiftbench.controller.calibration import Calibration
from shiftbench.ecu.writes import MAX_CHANGES
from shiftbench.portable.items import declared_items
from tests.ecu.support import Master, floats
from tests.hil.services.support import dct7, host_a2l
from tests.hil.support import ENGINES

ITEMS = declared_items(Calibration)
OUT_OF_RANGE, PROTECTED, DENIED, SEQUENCE, OVERFLOW = "fe22", "fe23", "fe24", "fe29", "fe30"


@pytest.fixture(params=ENGINES)
def master(request):
    return Master(request.param)


@pytest.mark.parametrize("engine", ENGINES)
def test_writes_are_off_unless_enabled(engine):
    master = Master(engine, xcp_writes=False)
    assert master.write("preselect_second_kmh", floats(20)) == PROTECTED
    assert master.ask("e400010000") == PROTECTED
    assert master.ask("e7000000") == "ff0f00"
    assert not master.node.tuned


@pytest.mark.parametrize("value", [4.99, 30.01, -15, math.nan, -math.nan, math.inf, -math.inf])
def test_a_value_out_of_range_is_refused(master, value):
    assert master.write("preselect_second_kmh", floats(value)) == OUT_OF_RANGE
    assert not master.node.tuned
    assert master.download(floats(20)) == "ff"
    assert master.cal.preselect_second_kmh == 20


def test_ecu_and_file_reader_agree_on_every_limit():
    master = Master(None)
    for item in (item for item in ITEMS.values() if not item.structural):
        for limit, outward in ((item.low, -np.inf), (item.high, np.inf)):
            pair = np.float32(limit), np.nextafter(np.float32(limit), np.float32(outward))
            for value in np.int32([limit, limit + np.sign(outward)]) if item.integer else pair:
                cal = master.cal
                old = getattr(cal, item.name)
                new = value.item() if item.kind == "value" else [value.item(), *old[1:]]
                setattr(cal, item.name, new)
                accepted = master.write(item.name, value.tobytes()) == "ff"
                assert accepted == (not problems(cal)), (item.name, value)
        assert master.ask("e400010000") == "ff"


def test_only_tunable_memory_can_be_written(master):
    start, size = host_a2l().segment
    assert master.write("final_ratio", floats(3)) == PROTECTED
    assert master.write("gear_count", struct.pack("<i", 5)) == PROTECTED
    assert master.write(host_a2l().measurement("gear")[0], b"\1") == PROTECTED
    for address in (0, start - 4, start + size - 2, start + size, 0x80000000, 0xFFFFFFFC):
        assert master.write(address, floats(2)) == DENIED
    assert master.ask("eb020001") == "ff"
    assert master.write("preselect_second_kmh", floats(20)) == PROTECTED
    assert not master.node.tuned


def test_rules_between_values_hold(master):
    assert master.write("pedal_axis_pct", floats(99), offset=4) == OUT_OF_RANGE
    assert master.write("downshift_normal_kmh", floats(500)) == OUT_OF_RANGE
    assert master.write("clutch_hot_c", floats(300)) == OUT_OF_RANGE
    assert not master.node.tuned


def test_a_value_in_pieces_lands_whole(master):
    for offset, byte in enumerate(floats(21.7)):
        assert master.cal.preselect_second_kmh == 15
        assert master.write("preselect_second_kmh", bytes([byte]), offset) == "ff"
    assert master.cal.preselect_second_kmh == pytest.approx(21.7)


def test_a_table_may_be_invalid_on_its_way(master):
    # Until the last frame, the new points lie above the old ones that follow.
    axis = [90.0 + i for i in range(8)]
    master.seek("pedal_axis_pct")
    assert master.download(floats(*axis)[:30]) == "ff"
    assert not master.node.tuned
    assert master.download(floats(*axis)[30:]) == "ff"
    assert master.cal.pedal_axis_pct == axis


@pytest.mark.parametrize("last", [0, math.nan])
def test_a_table_with_a_bad_end_changes_nothing(master, last):
    axis = [0.9 * point for point in master.cal.pedal_axis_pct[:-1]]
    assert master.write("pedal_axis_pct", floats(*axis, last)) == OUT_OF_RANGE
    assert master.download(floats(50)) == DENIED
    assert not master.node.tuned


def test_a_write_of_full_frames_lands_after_a_pause(master):
    assert master.write("launch_rpm", floats(1500, 1600, 1700)) == "ff"
    for _ in range(20):
        master.send()
    assert master.cal.launch_rpm[:3] == [1500, 1600, 1700]


@pytest.mark.parametrize("data", [floats(97, 98, 99), floats(1)[:2]])
def test_a_write_that_is_left_invalid_is_dropped_with_a_notice(master, data):
    assert master.write("pedal_axis_pct", data) == "ff"
    _, *notice = master.send("fd")
    assert all(packet.startswith("fc01") for packet in notice)
    assert bytes.fromhex("".join(packet[4:] for packet in notice)) == b"write dropped\n\0"
    assert not master.node.tuned


def test_a_block_is_answered_once_and_a_lost_frame_spoils_it(master):
    data = floats(1500, 1600, 1700, 1800).hex()
    frames = [f"f010{data[:12]}", f"ef0a{data[12:24]}", f"ef04{data[24:]}"]
    master.seek("launch_rpm")
    assert master.send(frames[0], frames[2]) == [SEQUENCE + "0a"]
    assert not master.node.tuned
    assert master.send(*frames) == ["ff"]
    assert master.cal.launch_rpm[:4] == [1500, 1600, 1700, 1800]


def test_a_whole_page_may_be_sent_with_the_protected_values_unchanged(master):
    cal = master.cal
    cal.creep_kmh, cal.retry_s = 7.0, 9.0
    assert master.write(host_a2l().segment[0], pack_values(cal)) == "ff"
    master.ask("fd")
    assert master.cal == cal


def test_large_changes_go_by_way_of_the_reference_page(master):
    assert max(item.size for item in ITEMS.values()) <= MAX_CHANGES
    cal = master.cal
    up, down = ([v / 4 for v in m] for m in (cal.upshift_eco_kmh, cal.downshift_eco_kmh))
    assert master.write("upshift_eco_kmh", floats(*up, *down)) == OVERFLOW
    assert not master.node.tuned
    assert master.ask("eb010001") == "ff"
    assert master.write("upshift_eco_kmh", floats(*up)) == "ff"
    assert master.ask("eb010000") == "fe26"
    assert master.ask("ea0100") == "ff000001"
    assert master.write("downshift_eco_kmh", floats(*down)) == "ff"
    assert master.ask("eb010000") == "ff"
    assert (master.cal.upshift_eco_kmh, master.cal.downshift_eco_kmh) == (up, down)
    assert master.ask("e400010000") == "ff"
    assert master.cal == dct7().calibration
