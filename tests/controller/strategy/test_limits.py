"""The preselection rule, and the limits that the ratings put on the controller."""

import numpy as np
import pytest

from shiftbench.hil.car import load_car
from tests.controller.support import Bus, drive
from tests.design.variants import changed
from tests.hil.support import car, needs_compiler

# A limit is only as exact as the torques that the controller is told.
EXACT = {"torque_gain_error": 0, "torque_offset_nm": 0, "friction_slope": 0}


def waiting_gears(speeds_kmh, **items):
    """Crawl along in first gear at each speed in turn, and say which gear waits."""
    bus, found = Bus("dct7", speeds_kmh[0], 1, **items), []
    for speed_kmh in speeds_kmh:
        # Moving every body alike changes the speed and strains nothing.
        for _ in range(70):
            now_kmh = 3.6 * bus.plant.body.speed_m_s
            scale = (now_kmh + np.clip(speed_kmh - now_kmh, -0.15, 0.15)) / now_kmh
            bus.plant.parts.speed_rad_s[:] = [scale * w for w in bus.plant.parts.speed_rad_s]
            tyres = bus.plant.body.tyres
            tyres.wheels_rad_s = tyres.car_rad_s = scale * tyres.car_rad_s
            bus.run(0.01)
        found.append(bus["PreselectedGear"])
    return found


def test_second_replaces_reverse_at_15_kmh_and_stays_down_to_13():
    assert waiting_gears([14.6, 15.3, 13.4, 12.7]) == ["Reverse", 2, 2, "Reverse"]


def test_that_speed_is_a_calibration_item():
    found = waiting_gears([19.6, 20.3, 18.4, 17.7], preselect_second_kmh=20.0)
    assert found == ["Reverse", 2, 2, "Reverse"]


@needs_compiler
def test_reverse_never_gets_more_torque_than_its_teeth_bear():
    # All-wheel drive, so that the tyres aren't the limit.
    grippy = load_car(changed("dct7", {"vehicle.driven_axle": "both", "vehicle.mass_kg": 3000}))
    start = {"lever": "R", "brake_pct": 20}
    steps = [{"at_s": 1, "brake_pct": 0, "pedal_pct": 100}]
    torque_nm = drive(grippy, 6, start=start, drive=steps, plant=EXACT).signals["clutch2_torque_nm"]
    # The 16-tooth pinion has 395 MPa at 450 Nm, and may have 500 / 1.5.
    limit_nm = 450 * (500 / 1.5) / 395
    assert 0.97 * limit_nm < torque_nm.max() < 1.02 * limit_nm


@needs_compiler
@pytest.mark.parametrize(
    ("design", "signal"), [("dct7", "clutch1_torque_nm"), ("ev2", "input_torque_nm")]
)
def test_a_lower_torque_limit_holds_in_a_forward_gear(design, signal):
    limited = load_car(design)
    limited.calibration.torque_limit_nm[1] = 150.0
    steps = [{"at_s": 1, "pedal_pct": 100}]
    signals = drive(limited, 5, start={"program": "manual"}, drive=steps, plant=EXACT).signals
    # A motor also needs some torque for its own rotor, which never reaches the teeth.
    rotor_nm = 0.064 * 33 / 13 * 43 / 13 * signals["accel_m_s2"] / 0.33 if design == "ev2" else 0
    assert (signals[signal] - rotor_nm).max() == pytest.approx(150, rel=0.05)


@needs_compiler
@pytest.mark.parametrize(("design", "position"), [("dct7", "odd_gear"), ("ev2", "gear")])
def test_a_gear_is_selected_only_within_its_window(design, position):
    narrow = load_car(design)
    narrow.calibration.select_below_kmh[1] = 30.0
    start = {"speed_kmh": 45, "gear": 2, "program": "manual", "brake_pct": 10}
    steps = [{"at_s": 0.5 * n, "paddle": "down"} for n in range(1, 12)]
    for which, low_kmh, high_kmh in ((narrow, 20, 30), (car(design), 35, 45)):
        signals = drive(which, 7, start=start, drive=steps).signals
        assert low_kmh < signals["speed_kmh"][signals[position] == 1].max() <= high_kmh
