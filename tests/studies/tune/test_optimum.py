import itertools

import numpy as np
import pytest

from shiftbench.design.energy import source_power_w
from shiftbench.hil.runs import simulate
from shiftbench.studies.campaign.measures import source_of
from shiftbench.studies.tune.gear_costs import STAGE_TICKS
from shiftbench.studies.tune.optimum import cheapest_gears, optimum, price
from tests.hil.support import car, needs_compiler, scenario

TOWN = """
duration_s = 100
drive = [
    { at_s = 3, speed_kmh = 50, ramp_s = 14 },
    { at_s = 30, speed_kmh = 100, ramp_s = 20 },
    { at_s = 65, speed_kmh = 0, ramp_s = 28 },
]
"""


def keeps_the_gap(gears, gap):
    changes = [k for k in range(1, len(gears)) if gears[k] != gears[k - 1]]
    return all(b - a >= gap or gears[b] < gears[b - 1] for a, b in itertools.pairwise(changes))


@pytest.mark.parametrize("gap", [0, 1, 2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_it_finds_what_trying_every_sequence_finds(gap, seed):
    cost = np.random.default_rng(seed).normal(size=(7, 3, 3))
    cost[3, :, 1] = np.inf
    every = [gears for gears in itertools.product(range(3), repeat=7) if keeps_the_gap(gears, gap)]
    best = min(every, key=lambda gears: price(cost, np.array(gears)))
    assert tuple(cheapest_gears(cost, gap)) == best


def test_an_upshift_that_is_forced_needs_no_gap():
    cost = np.where(np.eye(3)[:, None, :] == 1, np.ones((3, 3, 3)), np.inf)
    assert cheapest_gears(cost, 5).tolist() == [0, 1, 2]


def driven(design, program, text=TOWN):
    result = simulate(car(design), scenario(text), settings={"start.program": program})
    speed_rpm, torque_nm = result.signals["input_speed_rpm"], result.signals["input_torque_nm"]
    drawn_kwh = source_power_w(source_of(result.car), speed_rpm, torque_nm).sum() * 0.01 / 3.6e6
    return result, drawn_kwh, optimum(result)


@needs_compiler
@pytest.mark.parametrize("design", ["dct7", "ev2"])
def test_it_lies_below_every_program_and_hardly_depends_on_the_one_driven(design):
    runs = [driven(design, program) for program in ("eco", "normal", "sport")]
    for _, drawn_kwh, best in runs:
        assert best.least_kwh < min(best.driven_kwh, drawn_kwh)
        # Real shifts lose a little, which the price leaves out.
        assert 0.998 < drawn_kwh / best.driven_kwh < 1.03
        assert best.least_kwh == pytest.approx(runs[0][2].least_kwh, rel=0.015)


@needs_compiler
@pytest.mark.parametrize("design", ["dct7", "ev2"])
def test_without_a_shift_its_price_is_what_the_plant_drew(design):
    text = """
    duration_s = 40
    start = { speed_kmh = 50, gear = 2, grade_pct = 1 }
    drive = [{ speed_kmh = 75, ramp_s = 15 }, { at_s = 25, speed_kmh = 45, ramp_s = 12 }]
    """
    result, drawn_kwh, best = driven(design, "manual", text)
    assert not result.shifts
    assert best.driven_kwh == pytest.approx(drawn_kwh, rel=0.005)


@needs_compiler
def test_its_gears_keep_the_engine_between_lugging_and_the_red_line():
    result, _, best = driven("dct7", "sport")
    output_rpm = result.signals["output_speed_rpm"][1:].reshape(-1, STAGE_TICKS).mean(axis=1)
    speed_rpm = output_rpm * [result.car.ratios[gear] for gear in best.best_gears]
    own_choice = np.array(best.best_gears) != best.driven_gears
    assert own_choice.mean() > 0.5
    assert speed_rpm[own_choice].min() >= 1.2 * 800
    assert speed_rpm[own_choice].max() <= result.car.calibration.redline_share * 7000
