"""In QEMU: a step that is late is counted, and one that hangs ends in a reset and a take-over."""

from dataclasses import replace

import pytest

from shiftbench.calibration.block import Block
from shiftbench.controller.codes import Code
from shiftbench.controller.learned import Learned
from shiftbench.firmware_gen.cortex_m.build import Firmware, build_image
from shiftbench.firmware_gen.cortex_m.toolchain import require_toolchain
from shiftbench.hil.engines.emulator import EmulatedController, Emulator
from shiftbench.hil.services import tester
from tests.firmware_gen.support import needs_qemu
from tests.hil.services.support import Drive, dct7

pytestmark = needs_qemu

# A frame of this identifier holds the next step up for its first byte's milliseconds, or for ever.
STALL_ID = 0x7AA
FOR_EVER = 0xFF
RECEIVE = "    Ecu_receive("
STEP = "    while (Ecu_transmit("
NOTE = f"    if (frame->can_id == {STALL_ID}) {{ stall_ms = frame->data[0]; }}\n"
STALL = f"""    while (stall_ms == {FOR_EVER} || board_cycles() - began < stall_ms * 25000u) {{
        for (volatile int i = 0; i < 100; i++) {{}}
    }}
    stall_ms = 0;
"""
# The watchdog's 50 ms, and the start after it.
SILENT_TICKS = 7


class Stalling(Firmware):
    def sources(self, toolchain=None):
        files = super().sources(toolchain)
        text = files["firmware.c"].replace(RECEIVE, NOTE + RECEIVE).replace(STEP, STALL + STEP)
        return files | {"firmware.c": f"static volatile unsigned stall_ms;\n{text}"}


class Rebooting(EmulatedController):
    """The greeting in the midst of a step shows a reset. The car goes on without it for a while."""

    silent_ticks = 0

    def _step(self, lines):
        if self.silent_ticks:
            self.silent_ticks -= 1
            return []
        if f"t{STALL_ID:03X}1{FOR_EVER:02x}" not in lines:
            return super()._step(lines)
        assert self._ask(f"{lines}K".encode()) == b""
        self.silent_ticks = SILENT_TICKS
        return []


@pytest.fixture(scope="module")
def hex_text():
    firmware = Stalling(Block(dct7().calibration, "dct7"))
    return build_image(firmware, require_toolchain()).hex_text()


def stall(milliseconds):
    return [(STALL_ID, bytes([milliseconds]))]


def test_a_hung_step_ends_in_a_reset_and_a_take_over_at_speed(hex_text):
    worn = Learned(gain_share=[0.95, 1.05])
    node = Rebooting(replace(dct7(), learned=worn), hex_text=hex_text, reboots=True)
    with Drive(node, start={"speed_kmh": 80, "pedal_pct": 25}) as drive:
        drive.advance(20)
        drive.inject(kind="lost_frames", target="Chassis", for_s=0.2)
        drive.advance(130)
        before, codes = drive.now, tester.Tester(drive.wire).codes()
        assert int(before["stored_codes"]) >> Code.LOST_CHASSIS & 1
        drive.wire(stall(FOR_EVER), ticks=150)
        after, client = drive.now, tester.Tester(drive.wire)
        assert client.timing().resets == 1
        assert after["gear"] == after["tcu_gear"] == before["gear"] > 1
        assert after["speed_kmh"] == pytest.approx(before["speed_kmh"], abs=5)
        assert max(after["clutch1_torque_nm"], after["clutch2_torque_nm"]) > 20
        # RAM has been cleared, so these come from the flash.
        assert client.codes() == codes
        assert node.learned().gain_share == pytest.approx(worn.gain_share, abs=0.02)
        assert drive.result().failures == []


def test_a_late_step_is_counted_and_resets_nothing(hex_text):
    node = EmulatedController(dct7(), hex_text=hex_text)
    client = tester.Tester(node.tick)
    node.tick(stall(9))
    assert client.timing().overruns == 0
    for milliseconds in (11, 40, 40):
        node.tick(stall(milliseconds))
    timing = client.timing()
    node.close()
    assert (timing.overruns, timing.resets) == (3, 0)
    assert 40_000 < timing.longest_step_us < 41_000


def test_on_its_timer_it_steps_again_after_the_reset_without_being_asked(hex_text):
    port = Emulator(hex_text, reboots=True, idles=False)
    port.write(f"O\rt{STALL_ID:03X}1{FOR_EVER:02X}\r".encode())
    assert [port.read_line(), port.read_line()] == [b"", b""]
    port.write(b"t7E13023E00\r")
    assert port.read_line().startswith(b"t7E98027E00")
    port.close()
