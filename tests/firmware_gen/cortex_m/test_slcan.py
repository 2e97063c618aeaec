"""The whole firmware but its board, built for the host under ASan and UBSan, and fed with noise."""

import dataclasses
import random
import subprocess
from itertools import chain
from pathlib import Path

import numpy as np
import pytest

from shiftbench.calibration.block import Block
from shiftbench.controller.codes import Code
from shiftbench.controller.learned import Learned
from shiftbench.ecu.identifiers import REQUEST_IDS, RESPONSE_IDS, XCP_MASTER_ID
from shiftbench.firmware_gen.cache import cached_build
from shiftbench.firmware_gen.compiler import EXACT_FLAGS, SANITIZER_FLAGS, find_compiler
from shiftbench.firmware_gen.cortex_m.build import Firmware
from shiftbench.hil.adapters.slcan import decode
from shiftbench.hil.scenarios.load import load_scenario
from tests.firmware_gen.support import needs_sanitizers, signals_of
from tests.hil.services.support import dct7, record_drive

pytestmark = needs_sanitizers

NEW_LEARNED = np.hstack(dataclasses.astuple(Learned())).astype("<f8").tobytes()
LEARNED_DIGITS = 2 * len(NEW_LEARNED)


@pytest.fixture(scope="module")
def firmware():
    files = Firmware(Block(dct7().calibration, "dct7")).sources()
    del files["board_mps2.c"], files["runtime.c"], files["soft_float.c"], files["startup.c"]
    files["board_host.c"] = Path(__file__).with_name("board_host.c").read_text()
    units = [name for name in files if name.endswith(".c") and "/" not in name]
    flags = ["-std=c99", *EXACT_FLAGS, *SANITIZER_FLAGS, "-no-pie", "-Igenerated", *units, "-lm"]
    program = cached_build(find_compiler(), flags, ".exe", None, lambda: files)

    def run(data):
        environment = {"ASAN_OPTIONS": "detect_leaks=0"}
        done = subprocess.run(
            [program], input=data, capture_output=True, env=environment, timeout=60
        )
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout.removeprefix(b"\r"), done.stderr

    return run


@pytest.fixture(scope="module")
def launch():
    return record_drive(load_scenario("launch"), 400)


def line_of(can_id, data):
    return f"t{can_id:03X}{len(data)}{data.hex()}\r".encode()


def control_frames(output):
    """Read each step's frames with the bench's own SLCAN decoder."""
    steps = output.replace(b"\a", b"").split(b"k\r")[:-1]
    messages = [filter(None, map(decode, step.split(b"\r"))) for step in steps]
    return [
        [(m.arbitration_id, bytes(m.data)) for m in step if m.arbitration_id not in RESPONSE_IDS]
        for step in messages
    ]


def noise(rng, heard):
    """A line that is no command and no whole control frame."""
    whole = line_of(*rng.choice(heard))[:-1]
    at = rng.randrange(len(whole))
    service = bytes([rng.choice([0xFF, rng.randrange(0xC0, 0x100)])]) + rng.randbytes(7)
    line = rng.choice(
        [
            whole[:at],
            whole + b"0" * rng.choice([1, 2, 5, 44, 300]),
            whole[:at] + rng.choice([b"\0", b"\x10", b"g", b":", b"@", b"\xff"]) + whole[at + 1 :],
            b"t8" + whole[2:],
            whole[:4] + b"9" + whole[5:] + b"00",
            b"T00000" + whole[1:],
            b"G" + b"0" * rng.choice([1, LEARNED_DIGITS - 1, LEARNED_DIGITS + 1]),
            b"G" + b"0" * (LEARNED_DIGITS - 1) + b"x",
            rng.randbytes(rng.randrange(2, 200)).translate(bytes.maketrans(b"\r\n", b"KP")),
            line_of(rng.choice(sorted(REQUEST_IDS)), rng.randbytes(rng.randrange(9)))[:-1],
            line_of(XCP_MASTER_ID, service)[:-1],
        ]
    )
    return line + b"\r"


@pytest.mark.parametrize("seed", range(3))
def test_noise_never_disturbs_control(firmware, launch, seed):
    rng = random.Random(seed)
    lines = []
    for heard, _ in launch:
        for packet in heard:
            lines += [*(noise(rng, heard) for _ in range(3)), line_of(*packet)]
        lines.append(b"K\r")
    output, traps = firmware(b"".join(lines))
    assert control_frames(output) == [list(said) for _, said in launch]
    assert (traps, b"t7F1" in output, b"\a" in output) == (b"", True, True)


def test_any_bytes_cause_no_crash_and_no_trap(firmware, launch):
    rng = random.Random(7)
    good = b"".join(b"".join(line_of(*p) for p in heard) + b"K\r" for heard, _ in launch)
    mangled = bytearray(good * 4)
    for _ in range(8000):
        mangled[rng.randrange(len(mangled))] = rng.choice(b"\r\r\nKPOCGtT0123456789abcdef\0\xff")
    output, traps = firmware(bytes(mangled) + rng.randbytes(300_000) + b"\rK\r")
    assert (traps, output[-2:]) == (b"", b"k\r")


@pytest.mark.parametrize(
    ("line", "answer"),
    [
        (b"", b"\r"),
        (b"S6", b"\r"),
        (b"O", b"\r"),
        (b"\nC", b"\r"),
        (b"K", b"k\r"),
        (b"t1230", b""),
        (b"r1238", b""),
        (b"t123", b"\a"),
        (b"t1231", b"\a"),
        (b"KK", b"\a"),
        (b"G", b"g" + NEW_LEARNED.hex().upper().encode() + b"\r"),
    ],
)
def test_each_command_has_its_answer(firmware, line, answer):
    assert firmware(line + b"\r")[0] == answer


def test_a_trap_ends_in_the_safe_state_and_the_step_is_still_answered(firmware, launch):
    poison = b"G" + b"00" * len(NEW_LEARNED) + b"\r"
    steps = [b"".join(line_of(*p) for p in heard) + b"K\r" for heard, _ in launch]
    output, traps = firmware(b"".join([*steps[:300], poison, *steps[300:]]))
    frames = control_frames(output)
    assert (traps, len(frames)) == (b"trap\n", len(launch))
    before, after = signals_of(frames[299]), signals_of(chain(*frames[-10:]))
    assert before["Clutch1Request"] > 1
    assert after["Clutch1Request"] == after["Clutch2Request"] == 0
    assert after["StoredCodes"] == 1 << Code.BAD_CALIBRATION
