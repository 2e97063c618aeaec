"""Scenarios of format 2 must mean the same in every later release. Never change the samples."""

from pathlib import Path

import pytest

from shiftbench.hil.runs import simulate
from shiftbench.hil.scenarios.load import load_scenario
from shiftbench.hil.scenarios.planning import set_up
from tests.hil.support import car

SAMPLES = Path(__file__).parent / "format2"


def test_a_scenario_with_every_key_passes():
    result = simulate(car("coupe7"), SAMPLES / "steps.toml")
    assert result.failures == []
    # Half of 8,400 rpm in second gear.
    assert result.signals["speed_kmh"][0] == pytest.approx(55.6, abs=0.1)
    assert result.injected[0].start_s == 1
    assert result.signals["clutch2_pressure_bar"][199] > 2
    assert result.signals["clutch2_pressure_bar"][-1] < 0.1


def test_a_seed_gives_the_same_hazards():
    setup = set_up(car("coupe7"), load_scenario(SAMPLES / "random.toml"))
    assert (setup.parameters.mass_kg, setup.timeline.last_step_tick) == (2764, 11337)
