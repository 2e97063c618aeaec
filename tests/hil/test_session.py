"""Steering a session by hand, saving the drive, and changing single values."""

import shlex
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from shiftbench.errors import InputError
from shiftbench.hil.bench import Bench
from shiftbench.hil.result import repeat_command
from shiftbench.hil.rig.plan import MAX_FAULTS
from shiftbench.hil.runs import simulate
from shiftbench.hil.scenarios.load import load_scenario
from shiftbench.hil.scenarios.writing import scenario_toml
from shiftbench.hil.session import Session, open_road
from shiftbench.hil.settings import apply_settings, parse_setting
from tests.hil.support import ENGINES, Scripted, car, scenario


@pytest.mark.parametrize("engine", ENGINES)
def test_a_drive_by_hand_is_saved_as_a_scenario_that_replays_it(engine):
    blocks = []
    with Session(car("dct7"), open_road(start={"speed_kmh": 20}), engine) as session:
        session.sinks.append(blocks.append)
        session.advance(20)
        session.drive(pedal_pct=60, ramp_s=0.2)
        session.drive(program="sport")
        session.advance(50)
        session.inject(kind="sensor_noisy", target="output_speed", when="speed_kmh > 22")
        session.advance(60)
        session.clear_faults()
        session.advance(30)
    saved = scenario(scenario_toml(session.as_scenario('A "quoted" drive\n')))
    replayed = simulate(car("dct7"), saved, engine=engine)
    samples = np.concatenate([block.samples for block in blocks])
    assert np.array_equal(np.column_stack(list(replayed.signals.values())), samples)
    assert replayed.signals["faults"].any()


def test_faults_that_are_over_make_room_for_new_ones():
    with Session(car("ev2"), controller=Scripted("ev2")) as session:
        for _ in range(MAX_FAULTS + 3):
            session.inject(kind="lost_frames", target="Chassis", for_s=0.01)
            session.advance(2)
        starts_s = [each.start_s for each in session.result().injected]
        assert starts_s == pytest.approx(0.02 * np.arange(MAX_FAULTS + 3))
        for _ in range(MAX_FAULTS):
            session.inject(kind="torque_ignored")
        with pytest.raises(InputError, match="clear them first"):
            session.inject(kind="torque_ignored")


def test_a_controller_is_closed_even_if_the_session_cannot_start():
    node = Scripted("dct7")
    with pytest.raises(InputError, match="can't be reset"):
        Session(car("dct7"), open_road(fault=[{"kind": "controller_reset"}]), controller=node)
    assert node.closed


def test_settings_change_copies_and_the_command_repeats_them():
    nominal, loaded = car("dct7"), load_scenario("lost_frame")
    settings = {
        "plant.friction_scale": np.float64(0.1) + 0.7,
        "fault.1.target": "Chassis",
        "fault.2": {"kind": "torque_ignored"},
        "expect.1.when": "gear > 0 and lever == D",
        "Calibration.Clutch_Hot_C": 150,
        "calibration.upshift_sport_kmh": tuple(np.array(nominal.calibration.upshift_sport_kmh)),
        "calibration.upshift_eco_kmh.1": nominal.calibration.upshift_eco_kmh[0] + 0.5,
    }
    tuned, changed = apply_settings(nominal, loaded, settings)
    assert [fault.target for fault in changed.spec.fault] == ["Chassis", None]
    assert tuned.calibration.clutch_hot_c == 150 != nominal.calibration.clutch_hot_c
    assert loaded.document.data == load_scenario("lost_frame").document.data
    words = shlex.split(repeat_command(tuned, changed))
    assert words[:4] == ["shiftbench", "run", "dct7", "lost_frame"]
    again = apply_settings(nominal, loaded, dict(map(parse_setting, words[5::2])))
    assert (again[0].calibration, again[1].spec) == (tuned.calibration, changed.spec)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("plant.friction", "write NAME=VALUE"),
        ("plant.frction_scale=1", "--set: plant.frction_scale: .*did you mean 'friction_scale'"),
        ("fault.3.at_s=1", "count 1 to 2"),
        ("duration_s.x=1", "is a single value"),
        ("calibration.clutch_hot=1", "did you mean 'clutch_hot_c'"),
        ("calibration.clutch_hot_c=9999", "out of range"),
        ("calibration.clutch_hot_c=warm", "give a number"),
        ("calibration.gear_count=5", "change the design"),
        ("calibration.upshift_eco_kmh.1=0", "shift"),
    ],
)
def test_a_bad_setting_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        apply_settings(car("dct7"), load_scenario("lost_frame"), dict([parse_setting(text)]))


def command_for(source):
    return repeat_command(car("ev2"), replace(load_scenario("launch"), source=source))


def test_a_windows_path_is_quoted_as_cmd_needs_it():
    assert command_for(r"C:\My runs\a.toml") == r'shiftbench run ev2 "C:\My runs\a.toml"'


@pytest.mark.skipif(not shutil.which("sh"), reason="no POSIX shell")
@pytest.mark.parametrize("name", [r"C:\a b", r"\\host\a", "a\\", "$a", "`a`", 'a"b', "it's", "a>*"])
def test_a_shell_reads_the_command_as_it_was_meant(name):
    script = f'shiftbench() {{ printf %s "$3"; }}; {command_for(name)}'
    assert subprocess.check_output(["sh", "-c", script], text=True) == name


@pytest.mark.parametrize("seconds", [-1, float("nan"), float("inf")])
def test_a_bench_refuses_an_impossible_wait(seconds):
    with Bench(car("ev2")) as bench:
        with pytest.raises(InputError, match="give a time"):
            bench.wait(seconds)
        with pytest.raises(InputError, match="give a time"):
            bench.wait_until("gear == 1", within_s=seconds)
