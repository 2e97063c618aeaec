"""A bench is no real-time system: one frame that misses its tick must spoil no shift."""

import pytest

from shiftbench.hil.engines import controller_node
from shiftbench.hil.nodes import ControllerNode
from shiftbench.hil.scenarios.load import load_scenario
from shiftbench.hil.session import Session
from tests.controller.support import drive
from tests.hil.support import car, needs_compiler


class Hiccup(ControllerNode):
    """The car's own controller, behind a bus that is late in one tick."""

    def __init__(self, late, at_tick):
        self.node, self.late, self.ticks_left = controller_node(car("dct7")), late, at_tick + 1
        self.held = []

    def tick(self, frames):
        self.ticks_left -= 1
        if self.ticks_left == 0:
            self.held = list(self.node.tick(frames) if self.late == "answer" else frames)
            return self.node.tick([]) if self.late == "plant" else []
        held, self.held = self.held, []
        if self.late == "answer":
            return [*held, *self.node.tick(frames)]
        answer = self.node.tick([*held, *frames])
        return [*answer, *self.node.tick([])] if held and self.late == "step" else answer

    def learned(self):
        return self.node.learned()


def judged(name, ticks, node=None):
    with Session(car("dct7"), load_scenario(name), controller=node, frames=False) as session:
        session.advance(ticks)
        return session.result()


@needs_compiler
@pytest.mark.parametrize("late", ["answer", "step", "plant"])
@pytest.mark.parametrize(("name", "ticks"), [("upshift", 320), ("kickdown", 700)])
def test_a_shift_keeps_its_limits_and_teaches_the_same(name, ticks, late):
    punctual = judged(name, ticks)
    shift = punctual.shifts[-1]
    first, last = round(100 * shift.time_s), round(100 * shift.end_s)
    # The old clutch lets go in the first ticks, so each of those is tried.
    for tick in [*range(first, first + 4), *range(first + 4, last, 3)]:
        result = judged(name, ticks, Hiccup(late, tick))
        assert len(result.shifts) == len(punctual.shifts)
        assert [check.message for check in result.failures] == [], tick
        gains = punctual.learned.gain_share
        assert result.learned.gain_share == pytest.approx(gains, abs=0.05), tick


@needs_compiler
@pytest.mark.parametrize("friction_scale", [0.85, 1.15])
def test_an_unlearned_clutch_neither_jolts_nor_flares_a_hard_first_upshift(friction_scale):
    tables = {
        "start": {"speed_kmh": 12, "gear": 1},
        "drive": [{"at_s": 0.3, "pedal_pct": 85, "ramp_s": 0.4}],
        "plant": {"friction_scale": friction_scale, "extra_mass_kg": 300},
    }
    assert drive("dct7", 4.5, **tables).shifts[0].peak_jerk_m_s3 < 20
    # With the engine's torque error unlearned as well, the flare is larger.
    tables["plant"]["realism"] = "ideal"
    shift = drive("dct7", 4.5, **tables).shifts[0]
    assert shift.peak_jerk_m_s3 < 20
    assert shift.flare_rpm < 100
