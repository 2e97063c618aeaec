"""The firmware in QEMU sends the Python controller's frames, byte for byte."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import bincopy
import pytest

from shiftbench.calibration.block import DEFAULT_ADDRESS, Block
from shiftbench.controller.codes import Code
from shiftbench.controller.learned import Learned
from shiftbench.errors import BenchError
from shiftbench.firmware_gen.cortex_m.build import Firmware, cached_image
from shiftbench.firmware_gen.cortex_m.toolchain import require_toolchain
from shiftbench.hil.engines import emulator
from shiftbench.hil.engines.emulator import EmulatedController, Emulator
from shiftbench.hil.runs import drive
from shiftbench.hil.scenarios.load import load_scenario
from shiftbench.hil.session import Session
from tests.firmware_gen.support import REPOSITORY, needs_qemu, signals_of
from tests.hil.support import car, scenario
from tests.hil.twin import Twin

pytestmark = needs_qemu

UP_AND_DOWN = """
duration_s = 18
start = { program = "eco", grade_pct = -20 }
[[drive]]
pedal_pct = 20
[[drive]]
when = "gear == 7"
delay_s = 0.5
pedal_pct = 0
brake_pct = 40
grade_pct = 0
"""
EV_SHIFT = """
duration_s = 3
start = { speed_kmh = 75, gear = 1, pedal_pct = 10 }
"""
RESET = """
duration_s = 2
start = { speed_kmh = 50, pedal_pct = 20 }
fault = [
    { kind = "lost_frames", target = "Chassis", at_s = 0.3, for_s = 0.2 },
    { kind = "controller_reset", at_s = 1, for_s = 0.02 },
]
"""


def drive_twin(driven, drive_scenario):
    twin = Twin(driven)
    with Session(driven, drive_scenario, controller=twin) as session:
        drive(session)
        result = session.result()
    assert result.problem is None
    assert result.learned == twin.python.learned()
    return result


def hex_text(design="dct7"):
    block = Block(car(design).calibration, design)
    return cached_image(Firmware(block), require_toolchain()).hex_text(block.to_bytes())


@pytest.mark.parametrize("name", ["kickdown", "lost_frame"])
def test_a_built_in_scenario(name):
    result = drive_twin(car("dct7"), load_scenario(name))
    assert result.shifts or result.faults


def test_from_first_to_seventh_and_back():
    gears = [shift.to_gear for shift in drive_twin(car("dct7"), scenario(UP_AND_DOWN)).shifts]
    assert (max(gears), gears[-1]) == (7, 1)


def test_an_ev_shift():
    assert [shift.to_gear for shift in drive_twin(car("ev2"), scenario(EV_SHIFT)).shifts] == [2]


def test_its_own_calibration_learned_values_and_codes_outlast_a_reset():
    learned = Learned(kiss_share=[1.1, 0.9], gain_share=[0.85, 1.05])
    calibration = replace(car("dct7").calibration, mass_kg=1900.0)
    result = drive_twin(
        replace(car("dct7"), calibration=calibration, learned=learned), scenario(RESET)
    )
    assert [fault.name for fault in result.faults] == ["lost_chassis"]
    assert result.learned.gain_share[0] == 0.85


def test_one_wrong_bit_in_the_calibration_gives_the_safe_state_and_a_code():
    flash = bincopy.BinFile()
    flash.add_ihex(hex_text())
    last = DEFAULT_ADDRESS + Block(car("dct7").calibration, "dct7").length - 1
    flash[last : last + 1] = bytes([flash[last] ^ 1])
    node = EmulatedController(car("dct7"), hex_text=flash.as_ihex())
    signals = signals_of([frame for _ in range(10) for frame in node.tick([])])
    node.close()
    assert signals["Clutch1Request"] == signals["Clutch2Request"] == 0
    assert signals["StoredCodes"] == 1 << Code.BAD_CALIBRATION


def test_once_opened_it_steps_on_its_own_timer():
    # Without a calibration it sends frames even on a quiet bus.
    flash = bincopy.BinFile()
    flash.add_ihex(hex_text())
    flash.exclude(DEFAULT_ADDRESS, DEFAULT_ADDRESS + 16)
    port = Emulator(flash.as_ihex(), idles=False)
    port.write(b"O\r")
    lines = [port.read_line() for _ in range(30)]
    port.close()
    assert sum(line[:4] == lines[1][:4] for line in lines) >= 3


def test_a_pause_between_steps_trips_no_watchdog():
    # Asleep, this board's clock runs far ahead.
    port = Emulator(hex_text(), idles=False)
    for _ in range(3):
        port.write(b"K\r")
        assert port.read_line() == b"k"
        time.sleep(0.02)
    port.close()


def test_an_image_that_crashes_or_hangs_is_a_bench_error(monkeypatch):
    monkeypatch.setattr(emulator, "ANSWER_TIMEOUT_S", 0.3)
    endless = bincopy.BinFile()
    endless.add_binary(bytes.fromhex("00100020 09000000 fee7"))
    with pytest.raises(BenchError, match="the ECU in QEMU gave no answer"):
        Emulator(endless.as_ihex())
    monkeypatch.undo()
    with pytest.raises(BenchError, match="the ECU in QEMU stopped"):
        Emulator(":00000001FF\n")


def test_it_says_that_the_firmware_reset_itself():
    # A reset vector without the Thumb bit is a fault of the core.
    flash = bincopy.BinFile()
    flash.add_ihex(hex_text())
    flash[4:5] = bytes([flash[4] & ~1])
    with pytest.raises(BenchError, match="stopped: the firmware reset the processor"):
        Emulator(flash.as_ihex())


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_it_says_that_qemu_was_killed():
    port = Emulator(hex_text())
    port._process.kill()
    with pytest.raises(BenchError, match="stopped: QEMU ended with status -9"):
        port.read_line()


def test_a_step_that_is_cut_short_leaves_no_lines_to_be_misread(monkeypatch):
    node = EmulatedController(car("dct7"))

    def interrupt():
        raise KeyboardInterrupt

    monkeypatch.setattr(node._emulator, "read_line", interrupt)
    with pytest.raises(KeyboardInterrupt):
        node.tick([])
    monkeypatch.undo()
    assert node.learned() is None


def test_without_qemu_it_says_what_to_install(monkeypatch):
    monkeypatch.setattr(emulator, "QEMU", "no-such-emulator")
    with pytest.raises(BenchError, match="install QEMU"):
        Emulator("")


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_qemu_ends_even_if_the_bench_is_killed():
    code = (
        "import sys; from shiftbench.hil.engines.emulator import Emulator;"
        "port = Emulator(sys.stdin.read()); print(port._process.pid, flush=True); port.read_line()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], cwd=REPOSITORY, **pipes) as bench:
        bench.stdin.write(hex_text())
        bench.stdin.close()
        qemu = int(bench.stdout.readline())
        assert is_running(qemu)
        bench.send_signal(signal.SIGKILL)
    for _ in range(500):
        if is_running(qemu):
            time.sleep(0.02)
    assert not is_running(qemu)


def is_running(pid):
    return os.path.exists(f"/proc/{pid}/exe")
