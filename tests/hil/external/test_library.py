"""A controller that is a shared library, in every command."""

import csv
import json
import pickle
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import shiftbench
from shiftbench.cli import main
from shiftbench.hil.external.compiling import SUFFIX, compile_controller
from shiftbench.hil.external.fitting import fit_controller
from shiftbench.hil.external.node import OwnNode
from tests.firmware_gen.support import needs_compiler

pytestmark = [needs_compiler, pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX C")]
pytest_plugins = ["pytester"]
EXAMPLE = str(Path(__file__).parents[3] / "examples" / "two_speed.c")
# It misbehaves after 50 steps, in a way that the pedal's travel chooses.
UNRULY = """
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
static int pedal, steps, starts, sent;
int32_t shiftbench_start(void) { starts++; return 0; }
void shiftbench_receive(uint32_t id, const uint8_t *data, uint32_t length)
{ if (id == 0x150) pedal = data[0] / 10; }
void shiftbench_step(void)
{
    sent = 0;
    if (++steps <= 50) return;
    if (pedal == 1) { printf("last words"); abort(); }
    if (pedal == 2) pause();
    if (pedal == 3) exit(0);
}
uint32_t shiftbench_transmit(uint32_t *id, uint8_t *data)
{
    *id = 0x7FF - sent;
    data[0] = starts;
    data[1] = steps;
    return ++sent <= 20 || (pedal == 4 && steps > 50) ? 2 : 0;
}
"""


@pytest.fixture(autouse=True)
def unruly(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("unruly.c").write_text(UNRULY)
    Path("idle.toml").write_text("duration_s = 1\n[start]\nbrake_pct = 30\n")


def test_the_example_drives_and_shifts_without_naming_a_gear():
    steps = "[[drive]]\nat_s = 0.5\npedal_pct = 60\n[[shift]]\nwhich = 'from == 1 and to == 2'"
    Path("up.toml").write_text(f"duration_s = 10\n{steps}")
    result = shiftbench.simulate("ev2", "up.toml", controller=EXAMPLE)
    assert result.passed
    assert not result.signals["target_gear"].any()
    (shift,) = result.shifts
    assert shift.speed_kmh == pytest.approx(52, abs=1)
    assert shift.out_of_gear_s > 0


def test_the_suite_fails_it_for_what_it_lacks_and_says_what_is_skipped(capsys):
    words = ["test", "ev2", "launch", "creep", "--controller", EXAMPLE, "--workers", "1"]
    assert main([*words, "--junit", "junit.xml"]) == 1
    shown = capsys.readouterr().out
    assert "1 passed, 1 failed" in shown
    assert f"creep: shiftbench run ev2 creep --controller {EXAMPLE}" in shown
    assert "the trouble codes are those of shiftbench's controller (launch, creep)" in shown
    assert "skipped trouble_codes" in ElementTree.parse("junit.xml").findtext(".//system-out")


def test_our_own_library_gives_the_same_bits_also_through_a_reset():
    assert main(["firmware", "dct7", "-o", "tcu"]) == 0
    ours = shiftbench.simulate("dct7", "controller_reset_in_shift")
    back = shiftbench.simulate("dct7", "controller_reset_in_shift", controller="tcu")
    assert back.signals["controller_off"].any()
    assert [n for n, values in ours.signals.items() if (values != back.signals[n]).any()] == []


def test_both_engines_log_the_same_frames_and_a_replay_finds_them_again():
    Path("short.toml").write_text("duration_s = 0.5\n[start]\npedal_pct = 30\n")
    for engine in ("native", "python"):
        shiftbench.run("ev2", "short.toml", engine, engine=engine, controller=EXAMPLE)
    assert Path("native/can.log").read_bytes() == Path("python/can.log").read_bytes()
    assert main(["replay", "ev2", "native/can.log", "--controller", EXAMPLE]) == 0
    assert main(["replay", "ev2", "native/can.log", "--controller", "unruly.c"]) == 1


@pytest.mark.parametrize("engine", ["native", "python"])
def test_globals_are_fresh_in_each_drive_and_low_identifiers_win(engine):
    fault = "[[fault]]\nkind = 'controller_reset'\nat_s = 0.03\nfor_s = 0.02"
    Path("reset.toml").write_text(f"duration_s = 0.06\n{fault}")
    shiftbench.run("ev2", "reset.toml", "run", engine=engine, controller="unruly.c")
    frames = [line.split()[2] for line in Path("run/can.log").read_text().splitlines()]
    sent = [frame for frame in frames if frame.startswith("7")]
    assert sent[:16] == [f"{0x7FF - i:X}#0101" for i in range(4, 20)]
    assert sent[-1] == "7EC#0204"


@pytest.mark.parametrize(
    ("pedal", "words"),
    [(1, "crashed (Abort"), (2, "hung"), (3, "ended its process"), (4, "sends frames without end")],
)
def test_a_failure_gives_status_3_and_keeps_what_ran(pedal, words, monkeypatch):
    if pedal == 2:
        monkeypatch.setenv("SHIFTBENCH_CONTROLLER_TIMEOUT_S", "0.5")
    flags = ["--controller", "unruly.c", "--set", f"start.pedal_pct={pedal}", "-o", "run"]
    assert main(["run", "ev2", "idle.toml", *flags]) == 3
    summary = json.loads(Path("run/summary.json").read_text())
    assert summary["problem"].startswith(f"at 0.50 s, the controller unruly.c {words}")
    assert summary["duration_s"] == 0.49


def test_a_campaign_outlives_a_crash_and_knows_its_controller_again(capsys):
    words = ["campaign", "ev2", "idle.toml", "--vary", "start.pedal_pct=0,1,5", "-o", "cases"]
    assert main([*words, "--controller", "unruly.c", "--workers", "1"]) == 3
    rows = list(csv.DictReader(Path("cases/results.csv").read_text().splitlines()))
    assert [row["status"] == "crashed" for row in rows] == [False, True, False]
    assert "--controller unruly.c" in rows[1]["command"]
    assert main([*words, "--controller", EXAMPLE]) == 2
    assert "differs in its controller" in capsys.readouterr().err


def test_a_controller_travels_with_its_bytes():
    path = Path(f"moved{SUFFIX}")
    path.write_bytes(compile_controller(Path("unruly.c")).read_bytes())
    packed = pickle.dumps(fit_controller(shiftbench.load_car("ev2"), path))
    path.write_bytes(b"rebuilt meanwhile")
    node = OwnNode(pickle.loads(packed).controller)
    assert node.tick([])[-1] == (0x7EC, b"\x01\x01")
    node.close()


def test_the_fixture_steers_it(pytester, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    pytester.makepyfile("""
        def test_it(bench):
            bench.drive(pedal_pct=40)
            bench.wait_until("speed_kmh > 20", within_s=5)
            bench.inject("lost_frames", "Chassis")
            bench.wait_until("input_torque_nm < 1", within_s=0.5)
            assert bench.result().bench["controller"].endswith("two_speed.c")
    """)
    flags = [
        "--bench-design=ev2",
        f"--bench-controller={EXAMPLE}",
        "-p",
        "shiftbench.hil.pytest_plugin",
    ]
    pytester.runpytest_inprocess(*flags).assert_outcomes(passed=1)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--controller", "unrully.c"], "no such file; did you mean"),
        (["--controller", "idle.toml"], "idle.toml: can't be loaded"),
        (["--controller", "empty.c"], "does not export shiftbench_start, shiftbench_receive"),
        (["--controller", "broken.c"], "broken.c:1"),
        (["--controller", "unruly.c", "--emulate"], "only one of"),
        (["--controller", "unruly.c", "--set", "calibration.mass_kg=900"], "its own calibration"),
        (["--controller", "unruly.c", "--set", "controller.gain=1"], "only an FMU has parameters"),
        (["--controller-mapping", "idle.toml"], "add --controller"),
        (["--set", "controller=unruly.c"], "controller"),
    ],
)
def test_bad_input_is_explained(flags, words, capsys):
    Path("empty.c").write_text("int unused;")
    Path("broken.c").write_text("int int")
    assert main(["run", "ev2", "idle.toml", *flags]) == 2
    assert words in capsys.readouterr().err
    assert not Path("runs").exists()


def test_no_file_of_the_user_can_name_a_controller():
    Path("sly.toml").write_text("duration_s = 1\ncontroller = 'unruly.c'")
    with pytest.raises(shiftbench.InputError, match="controller: unknown key"):
        shiftbench.simulate("ev2", "sly.toml")
