"""Each flaw of a real car by itself, against a closed form."""

import math

import numpy as np
import pytest
from scipy.signal import find_peaks

from shiftbench.plant.parts import ENGINE
from shiftbench.plant.realism import oil_factor
from tests.plant.support import (
    CLUTCH_NM_BAR,
    DCT_FINAL,
    DCT_RATIOS,
    EV_FIRST,
    RADIUS_M,
    RPM,
    G,
    Stand,
)

LOSSLESS = {"efficiency": 1.0, "shaft_drag_nm_s_rad": 0.0}
NO_ROAD_LOAD = {"drag_area_m2": 0.0, "rolling_coefficient": 0.0}
DCT_FIRST = DCT_RATIOS[1] * DCT_FINAL


def held(engine_rpm, shaft_rpm, **changes):
    """In first gear, between an engine and a car too heavy to change their speeds."""
    heavy = {"engine_inertia_kg_m2": 1e6, "mass_kg": 1e9, "idle_rpm": 0.0}
    speed_kmh = shaft_rpm / RPM / DCT_FIRST * RADIUS_M * 3.6
    stand = Stand("dct7", speed_kmh, 1, **heavy, **LOSSLESS, **NO_ROAD_LOAD, **changes)
    stand.plant.parts.speed_rad_s[ENGINE] = engine_rpm / RPM
    stand.gearbox.clutches[0].press(0.0)
    return stand


@pytest.mark.parametrize("backlash_deg", [1.0, 2.5])
@pytest.mark.parametrize("torque_nm", [10.0, -40.0])
def test_a_driveline_flies_through_its_backlash_and_strikes_the_other_flank(
    backlash_deg, torque_nm
):
    changes = {"backlash_deg": backlash_deg, "torque_lag_s": 0.0, "damping_nm_s_rad": 0.0}
    stand = Stand("ev2", 0.0, 1, **changes, **LOSSLESS)
    stand.controls.brake_pct = 100.0
    stand.run(0.2)
    stand.ask(torque_nm)
    axle_nm = np.abs(stand.run(0.25, lambda: stand.body.axle_torque_nm))
    par, drive_nm = stand.par, abs(torque_nm) * EV_FIRST
    inertia_kg_m2 = (par.engine_inertia_kg_m2 + par.shaft1_inertia_kg_m2) * EV_FIRST**2
    inertia_kg_m2 += par.output_inertia_kg_m2 * par.final_ratio**2
    # It starts in the middle of its play.
    gap_rad = math.radians(backlash_deg) / 2
    flight_s = math.sqrt(2 * gap_rad * inertia_kg_m2 / drive_nm)
    assert np.argmax(axle_nm > 1e-6) / 1000 == pytest.approx(flight_s, abs=0.001)
    # At the deepest twist, the spring holds all the work: T·(gap + φ) = c·φ²/2.
    impact_nm = drive_nm + math.sqrt(drive_nm**2 + 2 * par.stiffness_nm_rad * drive_nm * gap_rad)
    assert axle_nm.max() == pytest.approx(impact_nm, rel=0.005)


@pytest.mark.parametrize("slope", [-0.1, -0.03, 0.0, 0.05])
def test_a_slipping_clutch_judders_once_its_falling_friction_outweighs_the_damping(slope):
    stand = held(1750, 1500, friction_slope=slope, damping_nm_s_rad=20.0)
    stand.clutches.clutch1_request_bar = 3.5
    stand.gearbox.clutches[0].press(3.5)
    sliding_nm = 2 * CLUTCH_NM_BAR
    steady_rad = sliding_nm * (1 + slope * 250 / 500) * DCT_FIRST / 14000
    stand.body.twist_rad = steady_rad + 1e-3
    swing_rad = stand.run(0.45, lambda: stand.body.twist_rad) - steady_rad
    peaks, _ = find_peaks(swing_rad)
    growth_1_s = np.polyfit(peaks / 1000, np.log(swing_rad[peaks]), 1)[0]
    inertia_kg_m2 = 0.006 * DCT_FIRST**2 + 0.035 * DCT_FINAL**2
    damping_nm_s_rad = 20 + sliding_nm * slope / (500 / RPM) * DCT_FIRST**2
    assert growth_1_s == pytest.approx(-damping_nm_s_rad / (2 * inertia_kg_m2), rel=0.02)
    assert (growth_1_s > 0) == (slope == -0.1)


def test_friction_changes_no_further_beyond_500_rpm_of_slip():
    stand = held(3500, 1500, friction_slope=-0.1)
    stand.clutches.clutch1_request_bar = 2.5
    stand.run(0.5)
    assert stand.gearbox.clutches[0].torque_nm == pytest.approx(0.9 * CLUTCH_NM_BAR, rel=1e-4)


@pytest.mark.parametrize("torque_nm", [-100.0, 50.0, 170.0])
def test_a_tyre_slips_along_a_parabola_up_to_its_grip(torque_nm):
    stand = Stand("ev2", 30.0, 1, peak_slip=0.1, load_transfer=0.0, adhesion=0.6, **NO_ROAD_LOAD)
    stand.ask(torque_nm)
    stand.run(0.8)
    body = stand.body
    used = abs(body.accel_m_s2) / (0.6 * stand.par.driven_load_share * G)
    assert 0.15 < used < 0.95
    slip = math.copysign(0.1 * (1 - math.sqrt(1 - used)), torque_nm)
    assert body.spin_m_s / body.speed_m_s == pytest.approx(slip, rel=0.01)


@pytest.mark.parametrize("dead_ms", [0, 7, 10, 15, 50])
def test_a_valve_answers_after_its_dead_time(dead_ms):
    stand = Stand(valve_dead_time_s=dead_ms / 1000)
    clutch = stand.gearbox.clutches[0]
    clutch.press(4.0)
    stand.clutches.clutch1_request_bar = 8.0
    pressure_bar = stand.run(0.12, lambda: clutch.pressure_bar)
    since_s = np.maximum(np.arange(1, 121) - dead_ms, 0) / 1000
    assert np.argmax(pressure_bar > 4) == dead_ms
    assert pressure_bar == pytest.approx(8 - 4 * np.exp(-since_s / 0.02), abs=0.04)


def test_a_valve_stays_half_its_hysteresis_behind_and_sticks_within_it():
    stand = Stand(valve_hysteresis_bar=0.2)
    clutch, settled_bar = stand.gearbox.clutches[0], []
    clutch.press(4.0)
    for request_bar in (5.0, 4.85, 4.5, 4.65, 4.8):
        stand.clutches.clutch1_request_bar = request_bar
        settled_bar.append(stand.run(0.2, lambda: clutch.pressure_bar)[-1])
    assert settled_bar == pytest.approx([4.9, 4.9, 4.6, 4.6, 4.7], abs=1e-3)


@pytest.mark.parametrize(
    ("engine_rpm", "shaft_rpm", "lag_factor", "drag_nm"),
    [
        (1000, 0, 1.0, 8.0),
        (800, 300, 1.0, 4.0),
        (800, 300, 2.0, 8.0),
        (4000, 3000, 1.0, 2.0),
        (1000, 2000, 1.0, -4.0),
    ],
)
def test_an_open_clutch_drags_with_its_slip_until_the_oil_is_flung_out(
    engine_rpm, shaft_rpm, lag_factor, drag_nm
):
    stand = held(engine_rpm, shaft_rpm, clutch_drag_nm=8.0, actuator_lag_factor=lag_factor)
    stand.run(0.4)
    assert stand.gearbox.clutches[0].capacity_nm == 0
    assert stand.body.axle_torque_nm == pytest.approx(drag_nm * DCT_FIRST, rel=0.002)


@pytest.mark.parametrize("preset", ["dct7", "ev2"])
def test_a_request_is_met_with_the_torque_errors_and_reported_without(preset):
    errors = {"torque_gain_error": -0.1, "torque_offset_nm": 7.0}
    stand = Stand(preset, 40.0, 2, mass_kg=1e9, air_lag_s=0.0, **errors, **NO_ROAD_LOAD)
    stand.clutches.clutch2_request_bar = 10.0
    stand.controls.pedal_pct = 50.0
    stand.ask(100.0)
    stand.run(0.3)
    unit = stand.plant.link.power_unit
    assert stand.engine.torque_nm == pytest.approx(97)
    assert unit.engine_torque_nm == pytest.approx(100)
    assert 0.9 * unit.driver_torque_nm + 7 == pytest.approx(stand.engine.driver_torque_nm, abs=0.5)


def test_a_motor_that_is_switched_off_has_no_offset():
    stand = Stand("ev2", 40.0, 2, torque_offset_nm=7.0)
    stand.run(0.1)
    assert stand.engine.torque_nm == stand.plant.link.power_unit.engine_torque_nm == 0


def test_a_larger_wheel_turns_the_output_shaft_more_slowly():
    stand = Stand("dct7", 90.0, radius_error=0.03, **NO_ROAD_LOAD)
    stand.run(0.05)
    link = stand.plant.link
    assert link.chassis.vehicle_speed_kmh == pytest.approx(90)
    output_rpm = 25 / (1.03 * RADIUS_M) * DCT_FINAL * RPM
    assert link.shaft_speeds.output_speed_rpm == pytest.approx(output_rpm)


def test_oil_slows_the_actuators_smoothly_from_hot_to_frozen():
    factors = np.array([oil_factor(degrees_c) for degrees_c in range(-30, 121)])
    assert factors[[0, 30, 110]] == pytest.approx([6, 2, 1], rel=0.005)
    assert (np.diff(factors) < 0).all()
    assert (factors[:-1] / factors[1:]).max() < 1.08


@pytest.mark.parametrize("inertia_kg_m2", [0.2, 0.05])
def test_the_limiter_holds_a_strong_engine_with_a_light_flywheel(inertia_kg_m2):
    stand = Stand(engine_inertia_kg_m2=inertia_kg_m2)
    stand.controls.pedal_pct = 100.0
    speed_rpm = stand.run(1, lambda: stand.engine.speed_rpm)
    assert speed_rpm.max() < 1.01 * stand.par.max_rpm
    assert speed_rpm[-100:] == pytest.approx(stand.par.max_rpm, abs=5)


def test_one_fork_serves_a_gear_on_each_shaft():
    # Fork 1 has first gear on one side. Here the gear on its other side is on the second shaft.
    par = Stand().par
    stand = Stand("dct7", 15.0, plus_shaft=[1, *par.plus_shaft[1:]], **NO_ROAD_LOAD)
    shafts = stand.gearbox.shafts
    for gear, engaged in ((3, [0, 3]), (1, [1, 0])):
        stand.push(gear, 600.0)
        stand.run(0.5)
        assert [shaft.gear for shaft in shafts] == engaged
        wheel_rpm = stand.body.speed_m_s / RADIUS_M * RPM
        shaft_rpm = wheel_rpm * DCT_FINAL * DCT_RATIOS[gear]
        assert shafts[engaged.index(gear)].speed_rpm == pytest.approx(shaft_rpm, rel=1e-3)
