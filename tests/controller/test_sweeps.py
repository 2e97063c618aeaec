"""Slices of the two long proofs in benchmarks/: the shift-quality sweep and the fault soak."""

import pytest

from benchmarks import shift_quality, soak
from shiftbench.firmware_gen.native import find_compiler
from shiftbench.hil.car import load_car

pytestmark = [
    pytest.mark.skipif(find_compiler() is None, reason="too slow without a C compiler"),
    pytest.mark.parametrize("design", ["dct7", "ev2"]),
]
COINCIDENCES = {
    "dct7": (
        110793,  # Reverse's clutch sticks as the lever goes to D.
        105183,  # A noisy pressure rings the driveline while a fork moves.
        211305,  # A launch with no engine speed, and the engine taken for disobedient.
        212087,  # A clutch fills for a kickdown, and its pressure reading is stuck.
    ),
    "ev2": (
        108207,  # Late torque commands in a downshift under hard braking.
        214438,  # The motor obeys again just as the cone is to do its job.
        405486,  # The same, a little sooner and with far to go.
    ),
}


def test_every_shift_limit_holds_at_every_pedal_in_every_gear(design):
    car = load_car(design)
    shifts, failures = shift_quality.sweep(car, {})
    assert failures == []
    assert shift_quality.judge(shifts) == {}
    forward = [gear for gear in car.ratios if gear > 0]
    upshifts = {(shift.from_gear, shift.pedal_pct) for _, shift in shifts if shift.upshift}
    assert upshifts >= {(g, pedal) for g in forward[:-1] for pedal in shift_quality.PEDALS_PCT}


def test_the_jerk_limits_hold_on_a_different_plant_after_learning(design):
    plant = shift_quality.PLANTS[-2]
    car = shift_quality.trained(load_car(design), plant)
    shifts, failures = shift_quality.sweep(car, plant, range(10, 101, 40))
    assert failures == []
    assert len(shifts) > 30
    assert shift_quality.judge(shifts, {"jerk"}) == {}


def test_rare_coincidences_break_nothing_that_a_controller_could_save(design):
    assert [
        b for seed in COINCIDENCES[design] for b in soak.drive(design, seed) if not b.excuse
    ] == []


def test_an_hour_of_random_faults_breaks_nothing(design):
    assert [breach for seed in range(1, 31) for breach in soak.drive(design, seed)] == []
