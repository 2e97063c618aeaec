"""The closed loop over the example DBC, and its recording analysed and replayed."""

import json

import pytest

from shiftbench.cli import main
from shiftbench.dbc.mapping.load import load_mapping
from shiftbench.dbc.mapping.translator import Translator
from shiftbench.hil.car import load_car
from shiftbench.hil.engines import controller_node
from shiftbench.hil.nodes import ControllerNode
from shiftbench.hil.runs import drive
from shiftbench.hil.scenarios.load import load_scenario
from shiftbench.hil.session import Session
from shiftbench.hil.settings import apply_settings
from shiftbench.logs.writing import Recorder


class BeyondForeignBus(ControllerNode):
    """A controller that the plant reaches only through frames of the example DBC."""

    def __init__(self, car, recorder):
        mapping = load_mapping("example")
        self.plant_end = Translator(mapping, "plant", car.kind, car.parameters.fork_count)
        self.controller_end = Translator(mapping, "controller", car.kind, car.parameters.fork_count)
        self.controller = controller_node(car)
        self.recorder = recorder
        self.time_s = 0.0

    def tick(self, frames):
        inputs = self.controller_end.inbound(self.carry(self.plant_end.outbound(frames)))
        outputs = self.controller_end.outbound(self.controller.tick(inputs))
        return self.plant_end.inbound(self.carry(outputs))

    def carry(self, frames):
        for key, data in frames:
            self.recorder.write(self.time_s, key, data)
        self.time_s += 0.005
        return frames


def run(design, scenario, log):
    # The example sends the codes every 20 ms, so they may arrive a tick later.
    later = {"expect.1.within_s": 0.06} if scenario == "lost_frame" else {}
    car, scenario = apply_settings(load_car(design), load_scenario(scenario), later)
    with Recorder(log) as recorder:
        node = BeyondForeignBus(car, recorder)
        with Session(car, scenario, controller=node, frames=False) as session:
            drive(session)
            return session.result()


@pytest.mark.parametrize(
    ("design", "scenario"),
    [("dct7", "launch"), ("dct7", "kickdown"), ("dct7", "lost_frame"), ("ev2", "upshift")],
)
def test_scenarios_pass_over_the_second_dbc(tmp_path, design, scenario):
    result = run(design, scenario, tmp_path / "bus.log")
    assert result.passed, [check for check in result.checks if not check.passed]


def test_its_recording_gives_the_shifts_and_replays_the_same(tmp_path):
    log, out = str(tmp_path / "bus.blf"), tmp_path / "out"
    result = run("dct7", "upshift", log)
    assert result.passed
    assert main(["analyze", log, "--mapping", "example", "--export", "none", "-o", str(out)]) == 0
    summary = json.loads((out / "summary.json").read_text())
    assert summary["unknown_frames"] == 0
    assert sum(row["crc_errors"] == row["counter_errors"] == 0 for row in summary["messages"]) == 9
    assert result.shifts
    for found, true in zip(summary["shifts"], result.shifts, strict=True):
        assert (found["from"], found["to"]) == (true.from_gear, true.to_gear)
        assert found["duration_s"] == pytest.approx(true.duration_s, abs=0.05)
    assert main(["replay", "dct7", log, "--mapping", "example"]) == 0
