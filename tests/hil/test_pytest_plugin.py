"""The `bench` fixture, in a pytest run of a user's own."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

from shiftbench.hil.pytest_plugin import _setting

USERS_TESTS = """
import pytest

def test_passes(bench):
    bench.start(speed_kmh=15, gear=1, plant={"extra_mass_kg": 100})
    bench.drive(pedal_pct=30)
    assert 0 < bench.wait_until("gear == 2", within_s=5) < 5
    bench.wait(0.8)
    assert [(shift.from_gear, shift.to_gear) for shift in bench.shifts] == [(1, 2)]
    bench.inject("lost_frames", "Chassis")
    bench.wait_until(lambda now: now["active_codes"] != 0, within_s=0.05)
    bench.clear_faults()
    assert bench.codes == ["lost_chassis"]
    assert bench.history("speed_kmh")[[0, -1]] == pytest.approx([15, bench["speed_kmh"]])

@pytest.mark.bench_design("ev2")
def test_waits_in_vain(bench):
    assert bench.car.kind == "ev"
    bench.wait_until("speed_kmh > 90", within_s=0.2)

def test_breaks_a_check(bench):
    bench.start(speed_kmh=60, gear=1, grade_pct=-60)
    bench.inject("lost_frames", "ClutchCommand")
    bench.inject("clutch_stuck", "clutch1")
    bench.inject("silent_node", "controller")
    bench.wait(3)
"""


def run_pytest(tmp_path, setting):
    """Return the tag and the message of all that went wrong in each of the user's tests."""
    (tmp_path / "test_mine.py").write_text(USERS_TESTS)
    (tmp_path / "pytest.ini").write_text(f"[pytest]\n{setting}\n")
    command = [sys.executable, "-m", "pytest", "-p", "shiftbench.hil.pytest_plugin"]
    extra = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTHONPATH": str(Path(__file__).parents[2])}
    subprocess.run(
        [*command, "--strict-markers", "--junit-xml=out.xml"],
        cwd=tmp_path,
        env=os.environ | extra,
    )
    cases = ElementTree.parse(tmp_path / "out.xml").iter("testcase")
    return [[(each.tag, each.get("message")) for each in case] for case in cases]


def test_a_users_tests_pass_and_fail_as_they_should(tmp_path):
    passes, in_vain, broken = run_pytest(tmp_path, "bench_design = dct7")
    assert passes == []
    assert in_vain[0][0] == broken[0][0] == "failure"
    assert "not within 0.2 s: speed_kmh > 90; now time_s = 0.21, speed_kmh =" in in_vain[0][1]
    assert "overspeed" in broken[0][1]


def test_an_absent_controller_is_waited_for_once(tmp_path):
    (tmp_path / "bench.toml").write_text('interface = "virtual"\nchannel = "empty"\nwait_s = 0.1')
    first, *others = run_pytest(tmp_path, "bench_file = bench.toml")
    assert "no controller answered" in first[0][1]
    assert ["not run" in wrong[0][1] for wrong in others] == [True, True]


def test_a_configured_folder_of_tables_is_found_beside_the_configuration(tmp_path):
    keys = {"bench_calibration": "tables", "bench_engine": "python", "bench_design": ""}
    config = SimpleNamespace(rootpath=tmp_path, getoption=lambda _: None, getini=keys.get)
    for name in ("tables", "python"):
        (tmp_path / name).mkdir()
    found = [_setting(config, name) for name in ("calibration", "engine", "design")]
    assert found == [str(tmp_path / "tables"), "python", None]
