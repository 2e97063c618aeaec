"""Both cars in closed loop: the four cycles, and full pedal against an independent calculation."""

import numpy as np
import pytest
from scipy.integrate import quad

from shiftbench.design.performance import Performance
from shiftbench.hil.runs import simulate
from tests.controller.support import Bus, drive
from tests.design.variants import preset_data
from tests.hil.support import car, needs_compiler

pytestmark = needs_compiler
PUBLISHED_KM = {"wltc3b": 23.266, "udds": 11.990, "hwfet": 16.507, "us06": 12.888}
GEARS = {"dct7": 7, "ev2": 2}


@pytest.mark.parametrize("design", GEARS)
@pytest.mark.parametrize("cycle", PUBLISHED_KM)
def test_a_cycle_is_followed_with_no_check_failed(design, cycle):
    result = simulate(car(design), cycle, keep_signals=False)
    assert result.failures == []
    assert {"speed_tracking", "energy_balance"} <= {check.name for check in result.checks}
    assert result.distance_km == pytest.approx(PUBLISHED_KM[cycle], rel=0.005)
    if cycle == "wltc3b":
        assert {shift.to_gear for shift in result.shifts} == set(range(1, GEARS[design] + 1))
        assert [check.message for check in result.quality if not check.passed] == []


def ideal_seconds_to_100(design):
    """The best gear at each speed, shifts that take no time, and a rear axle that can spin."""
    vehicle, source = design.vehicle, design.engine or design.motor
    radius_m, weight_n = vehicle.wheel_radius_m, 9.81 * vehicle.mass_kg
    teeth = preset_data(design.name)
    final = teeth["final_drive"]["teeth"]
    pairs = [gear["teeth"] for name, gear in teeth["gears"].items() if name != "R"]
    ratios = [final[1] / final[0] * wheel / pinion for pinion, wheel in pairs]

    def torque_nm(speed_rpm):
        if speed_rpm > source.max_rpm:
            return 0.0
        if design.motor:
            return source.torque_nm
        # Below 2,500 rpm the clutch slips.
        return np.interp(max(speed_rpm, 2500), source.speed_rpm, source.torque_nm)

    def accel_m_s2(speed_m_s):
        road_n = 0.010 * weight_n + 0.5 * 1.2 * vehicle.drag_area_m2 * speed_m_s**2
        by_torque = max(
            (0.95 * torque_nm(speed_m_s / radius_m * i * 30 / np.pi) * i / radius_m - road_n)
            / (vehicle.mass_kg + (2.4 + source.inertia_kg_m2 * i**2) / radius_m**2)
            for i in ratios
        )
        by_grip = (0.85 * 0.52 * weight_n - road_n) / (vehicle.mass_kg * (1 - 0.85 * 0.19))
        return min(by_torque, by_grip)

    return quad(lambda speed_m_s: 1 / accel_m_s2(speed_m_s), 0, 100 / 3.6, epsrel=1e-3)[0]


@pytest.mark.parametrize("design", GEARS)
def test_full_pedal_reaches_100_kmh_within_ten_percent_of_the_ideal(design):
    steps = [{"at_s": 1, "brake_pct": 0, "pedal_pct": 100}]
    tables = {"start": {"brake_pct": 20, "program": "sport"}, "plant": {"realism": "ideal"}}
    result = drive(car(design), 12, drive=steps, **tables)
    taken_s = result.signals["time_s"][result.signals["speed_kmh"] >= 100][0] - 1
    # The references shift in no time. A motor gives nothing while it is out of gear, and its drive
    # takes a / j to go and as long to return, in which half of it is lost.
    for shift in result.shifts if design == "ev2" else ():
        taken_s -= shift.out_of_gear_s + (4.8 + 2.9) / 2 / 20
    assert 1 < taken_s / ideal_seconds_to_100(car(design).design) < 1.1
    assert taken_s == pytest.approx(Performance(car(design).design).time_to_s(100), rel=0.1)


def test_a_gear_is_preselected_far_beyond_the_top_speed_of_reverse():
    assert Bus("dct7", 180.0, 6).run(1.5)["PreselectedGear"] in (5, 7)
