"""Slices of the long proofs in benchmarks/: shift quality, the fault soak and the random cars."""

import pytest

from benchmarks import random_cars, shift_quality, soak
from shiftbench.firmware_gen.native import find_compiler
from shiftbench.hil.car import load_car
from shiftbench.hil.runs import simulate

pytestmark = pytest.mark.skipif(find_compiler() is None, reason="too slow without a C compiler")
both = pytest.mark.parametrize("design", ["dct7", "ev2"])
# Each once broke a check. They were drawn without the hazards in the driving.
COINCIDENCES = {
    "dct7": (
        110793,  # Reverse's clutch sticks as the lever goes to D.
        105183,  # A noisy pressure rings the driveline while a fork moves.
        211305,  # A launch with no engine speed, and the engine taken for disobedient.
        212087,  # A clutch fills for a kickdown, and its pressure reading is stuck.
        407617,  # Clutch commands time out in a launch as a fork passes its blocker.
        773247,  # A sound part was blamed.
    ),
    "ev2": (
        108207,  # Late torque commands in a downshift under hard braking.
        402348,  # The same, 30 ms late.
        214438,  # The motor obeys again just as the cone is to do its job.
        405486,  # The same, a little sooner and with far to go.
        308481,  # The car's frames return just too late on a descent.
    ),
}


def unexcused(breaches):
    return [breach for breach in breaches if breach and not breach.cause]


@both
def test_the_shift_limits_hold_at_every_pedal_in_every_gear(design):
    car = shift_quality.trained(load_car(design), {}, seed=1)
    found = shift_quality.sweep(car, {}, seed=1)
    assert shift_quality.judge(found, shift_quality.SHARES_PCT["typical"])
    forward = [gear for gear in car.ratios if gear > 0]
    upshifts = {(shift.from_gear, shift.pedal_pct) for _, shift in found.shifts if shift.upshift}
    assert upshifts >= {(g, pedal) for g in forward[:-1] for pedal in shift_quality.PEDALS_PCT}


@both
def test_the_jerk_limits_hold_on_a_different_plant_after_learning(design):
    plant = shift_quality.PLANTS[-2]
    car = shift_quality.trained(load_car(design), plant, seed=2)
    found = shift_quality.sweep(car, plant, 2, range(10, 101, 40))
    assert len(found.shifts) > 30
    assert shift_quality.judge(found, shift_quality.SHARES_PCT["typical"], jerk_only=True)


@pytest.mark.parametrize(
    ("name", "seed", "learn"),
    [
        ("stop with 10 % brake", 5007, True),
        ("lift from 100 %", 7112, False),
        ("stop with 10 % brake", 8101, False),
    ],
)
def test_reverse_is_not_preselected_against_heavy_drag(name, seed, learn):
    plant = {"realism": "harsh"}
    car = shift_quality.trained(load_car("dct7"), plant, seed) if learn else load_car("dct7")
    tables = dict(shift_quality.manoeuvres(car))[name] | {"plant": plant, "seed": seed}
    result = simulate(car, shift_quality.scenario_of(name, tables))
    assert not {check.name for check in result.failures} & {"dog_clash", "trouble_codes"}


@both
@pytest.mark.parametrize("realism", ["ideal", "typical"])
def test_rare_coincidences_break_nothing_that_a_controller_could_save(design, realism):
    changes = {"random.hazards": False, "plant.realism": realism}
    assert unexcused(soak.drive(design, changes, seed) for seed in COINCIDENCES[design]) == []


@both
def test_an_hour_of_random_faults_breaks_nothing(design):
    assert unexcused(soak.drive(design, {}, seed) for seed in range(1, 31)) == []


# A student's car, whose dogs once rebounded; a lorry, whose clutches once fought; two motors; and a
# lorry whose clutch would not slip in a downshift.
@pytest.mark.parametrize("seed", [15, 36, 4, 9, 1101])
def test_a_random_car_drives_the_cycle_and_ten_faults(seed):
    found = [breach.what for breach in unexcused(random_cars.drive(seed))]
    if seed == 36 and found == ["dct tie_up with late_frames ClutchCommand"]:
        pytest.xfail("a delay that begins in a crossover can't be learned in time")
    assert found == []
