"""Both engines, and every way of joining the two nodes, give the same bytes."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from shiftbench.api import run
from shiftbench.controller.learned import Learned
from shiftbench.hil.engines import choice, controller_node
from shiftbench.hil.runs import simulate
from shiftbench.hil.scenarios.load import load_scenario
from shiftbench.hil.session import Session
from shiftbench.hil.settings import apply_settings
from tests.hil.support import ENGINES, car, needs_compiler, scenario

EVENTFUL = """
duration_s = 5
start = {speed_kmh = 45, pedal_pct = 20}
plant = {friction_scale = 0.9, cold_oil = true}
drive = [{at_s = 0.5, pedal_pct = 100, ramp_s = 0.1}, {when = "speed_kmh > 55", speed_kmh = 30}]
fault = [
    {kind = "sensor_noisy", target = "shaft1_speed", amount = 30, for_s = 1},
    {kind = "late_frames", target = "controller", at_s = 1.2, for_s = 0.2},
    {kind = "corrupted_frames", target = "Chassis", when = "accel_m_s2 > 1", for_s = 0.1},
    {kind = "repeated_frames", target = "plant", at_s = 2.5, for_s = 0.1},
    {kind = "controller_reset", at_s = 3.5},
]
"""


def everything(session, block_ticks):
    with session:
        blocks = []
        while session.ticks_left:
            blocks.append(session.advance(min(block_ticks, session.ticks_left)))
    frames = zip(*(vars(block.frames).values() for block in blocks), strict=True)
    arrays = [np.concatenate(each) for each in ([block.samples for block in blocks], *frames)]
    summary = session.result().summary() | {"repeat": None}
    return [array.tobytes() for array in arrays], summary


@needs_compiler
@pytest.mark.parametrize("design", ["dct7", "ev2"])
@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("us06", {"duration_s": 16, "plant.realism": "harsh"}),
        ("random_fault", {"duration_s": 14, "plant.realism": "typical"}),
        ("launch", {"duration_s": 4, "plant.realism": "ideal"}),
    ],
)
def test_both_engines_write_the_same_files(tmp_path, design, name, settings):
    tuned = apply_settings(car(design), load_scenario(name), settings | {"seed": 5})
    for engine in ("python", "native"):
        assert run(*tuned, tmp_path / engine, engine=engine).distance_km > 0.003
    for file in ("can.log", "signals.csv", "report.html", "learned.json"):
        assert (tmp_path / "python" / file).read_bytes() == (
            tmp_path / "native" / file
        ).read_bytes()


@needs_compiler
@pytest.mark.parametrize("design", ["dct7", "ev2"])
def test_any_pair_of_nodes_and_any_block_size_gives_the_same_bits(design):
    chosen, script = car(design), scenario(EVENTFUL)
    expected = everything(Session(chosen, script, "native"), 10_000)
    assert everything(Session(chosen, script, "native"), 1) == expected
    assert everything(Session(chosen, script, "python"), 77) == expected
    for rig, controller in (("native", "python"), ("python", "native")):
        node = controller_node(chosen, controller)
        assert everything(Session(chosen, script, rig, node), 200) == expected


@pytest.mark.parametrize("engine", ENGINES)
def test_a_reset_restarts_the_controller_but_keeps_what_it_learned_and_stored(engine):
    text = """duration_s = 1.5
    start.lever = "P"
    fault = [
        {kind = "lost_frames", target = "Hydraulics", at_s = 0.2, for_s = 0.3},
        {kind = "controller_reset", at_s = 0.5, for_s = 0.2},
    ]"""
    taught = replace(car("dct7"), learned=Learned([1.1, 0.9], [0.85, 1.15], radius_share=1.02))
    result = simulate(taught, scenario(text), engine=engine)
    # The engine's torque is learned even at idle, but the clutches' values are not.
    assert (result.learned.kiss_share, result.learned.gain_share) == ([1.1, 0.9], [0.85, 1.15])
    assert result.learned.radius_share == 1.02
    assert result.signals["active_codes"][[49, 75]].astype(bool).tolist() == [True, False]
    assert result.signals["stored_codes"][-1] == result.signals["active_codes"][49]


def test_without_a_compiler_the_python_engine_is_chosen(monkeypatch):
    monkeypatch.setattr(choice, "find_compiler", lambda: None)
    assert choice.choose_engine() == "python"


@needs_compiler
def test_threads_may_start_the_first_native_runs_of_a_process_at_once():
    program = """
import sys
from concurrent.futures import ThreadPoolExecutor
from shiftbench import load_car, simulate
sys.setswitchinterval(1e-6)
car = load_car("dct7")
with ThreadPoolExecutor(4) as threads:
    results = threads.map(lambda _: simulate(car, "launch", engine="native"), range(4))
    print(*{(result.passed, result.distance_km) for result in results})
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    alone = simulate(car("dct7"), "launch", engine="native")
    assert done.stdout.strip() == str((True, alone.distance_km)), done.stderr
