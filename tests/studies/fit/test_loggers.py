"""Logs with the flaws that real loggers and roads give them."""

from dataclasses import replace

import numpy as np
import pytest

from shiftbench.errors import InputError
from shiftbench.hil.car import load_car
from shiftbench.studies.fit.fitting import fit
from shiftbench.studies.fit.judging import overlays, unfitted_pulls
from shiftbench.studies.fit.ratios import lock_drives, rpm_per_kmh
from shiftbench.studies.fit.replay import ShiftReplay
from tests.firmware_gen.support import needs_compiler
from tests.studies.fit.support import (
    LOGGED,
    changed,
    drive_of,
    drive_steps,
    record,
    rough,
    twin_of,
    values,
)

pytestmark = needs_compiler
FELT = LOGGED | {"Acceleration": ("accel_m_s2", 0.03)}


def delayed(series, signal, by_s, step=None):
    times_s, before = series[signal]
    after = np.interp(times_s - by_s, times_s, before)
    return series | {signal: (times_s, after if step is None else step * np.rint(after / step))}


def stab(car, grade_pct=0):
    """Cruise, then pull in fourth gear. The accelerometer feels the grade too."""
    steps = [{"pedal_pct": 15, "grade_pct": grade_pct}, {"at_s": 6, "pedal_pct": 100}]
    start = {"speed_kmh": 75, "gear": 4, "program": "manual"}
    series = record(car, steps, 12, logged=FELT, start=start, plant={"torque_gain_error": 0.0})
    times_s, accel_m_s2 = series["Acceleration"]
    return series | {"Acceleration": (times_s, accel_m_s2 + 0.0981 * grade_pct)}


@pytest.mark.parametrize(("late_s", "step_kmh"), [(-0.1, None), (0.2, None), (0.2, 1)])
def test_a_road_speed_that_is_out_of_step_or_coarse_gives_the_same_ratios(late_s, step_kmh):
    car = load_car("hatch6")
    series = record(car, drive_steps(170), 100, plant={"radius_error": 0.0})
    twin = twin_of(rough("hatch6"), delayed(series, "VehicleSpeed", late_s, step_kmh))
    assert twin.drives[0].speed_late_s == pytest.approx(late_s, abs=0.03)
    assert "was moved by that" in twin.topics[0].notes[-1]
    for gear in (1, 3, 4, 5):
        assert rpm_per_kmh(twin.car, gear) == pytest.approx(rpm_per_kmh(car, gear), rel=0.01)


def test_a_crawl_in_whole_km_h_shows_no_ratio_but_a_cruise_does():
    times_s, noise = np.arange(0, 30, 0.04), np.random.default_rng(1)
    logs = [
        {
            "Gear": (times_s, np.full(len(times_s), gear)),
            "EngineSpeed": (times_s, noise.normal(rpm, 5, len(times_s))),
            "VehicleSpeed": (times_s, kmh + (times_s > 29.9)),
        }
        for gear, rpm, kmh in ((1.0, 1400, 12.0), (4.0, 2600, 80.0))
    ]
    found = values(twin_of(load_car("hatch6"), *logs))
    assert found["gear 1"].fitted is None
    assert found["gear 4"].error / found["gear 4"].fitted == pytest.approx(0.6 / 80, rel=0.15)


def test_a_cruise_counts_as_locked_beside_a_pull_in_which_the_tyres_slip():
    drive = drive_of(stab(load_car("dct7")))
    lock_drives([drive], load_car("dct7"))
    assert (drive.locked[100:1100] == 4).all()


@pytest.mark.parametrize("lag_s", [0.08, 0.4])
def test_the_air_lag_is_found_behind_the_shaping_of_the_gearbox(lag_s):
    twin = twin_of(load_car("hatch6"), stab(changed("hatch6", {("engine", "air_lag_s"): lag_s})))
    assert twin.car.parameters.air_lag_s == pytest.approx(lag_s, abs=0.04)


def test_backlash_and_a_torque_that_is_logged_early_do_not_lower_the_frequency():
    soft = {("driveline", "stiffness_nm_rad"): 8000, ("driveline", "damping_nm_s_rad"): 70}
    car = changed("hatch6", soft)
    sharp = replace(car.calibration, drive_jerk_m_s3=100.0, pedal_smoothing_s=0.0)
    steps = [{"at_s": 2 * i, "pedal_pct": 0 if i % 4 else 30} for i in range(12)]
    logged = LOGGED | {"EngineSpeed": ("input_speed_rpm", 3)}
    keys = {
        "start": {"speed_kmh": 32, "gear": 2, "program": "manual"},
        "plant": {"backlash_deg": 8},
    }
    series = record(replace(car, calibration=sharp), steps, 24, 1, 100, logged, **keys)
    twin = twin_of(load_car("hatch6"), delayed(series, "EngineTorque", -0.12))
    assert twin.car.parameters.stiffness_nm_rad == pytest.approx(8000, rel=0.1)


def test_a_pull_is_repeated_on_the_grade_that_the_accelerometer_shows():
    car = load_car("hatch6")
    level = record(car, drive_steps(170), 100, logged=FELT, plant={"torque_gain_error": 0.0})
    twin = fit(car, [drive_of(level)], [drive_of(stab(car, grade_pct=5))], "native")
    (pull,) = unfitted_pulls(twin, "native")
    assert pull.grade_pct == pytest.approx(5, abs=1)
    assert pull.twin_s == pytest.approx(pull.real_s, rel=0.05)


def test_a_shift_is_repeated_from_the_logged_engine_speed_whatever_the_tyres_slip():
    car = load_car("hatch6")
    series = record(
        car, [{"pedal_pct": 70}, {"at_s": 16, "pedal_pct": 10}], 24, plant={"peak_slip": 0.0}
    )
    twin = twin_of(car, series)
    twin.drives[0].held = twin.drives[0].shifts[1:2]
    (each,) = overlays(twin, "native")
    assert each.twin.input_before_rpm == pytest.approx(each.real.input_before_rpm, rel=0.015)


def test_a_twin_that_has_shifted_at_its_limiter_is_not_asked_again():
    car = load_car("hatch6")
    drive = drive_of(record(car, [{"pedal_pct": 100}], 10))
    lock_drives([drive], car)
    shift = next(shift for shift in drive.shifts if shift.to_gear == 3)
    early = replace(car, calibration=replace(car.calibration, redline_share=0.875))
    rows, made = ShiftReplay(drive, shift, early, "native").run(early)
    assert made.time_s < shift.time_s
    assert rows["TargetGear"].max() == 3


def test_the_twin_may_use_the_grip_that_the_car_used():
    car = changed("hatch6", {("vehicle", "adhesion"): 0.7})
    series = record(car, [{"pedal_pct": 100}, {"at_s": 10, "pedal_pct": 10}], 20, logged=FELT)
    twin = twin_of(changed("hatch6", {("vehicle", "adhesion"): 0.5}), series)
    assert values(twin)["adhesion"].fitted == pytest.approx(0.7, rel=0.05)


def test_a_log_of_nothing_but_slipping_tyres_says_what_it_lacks():
    car = changed("hatch6", {("vehicle", "adhesion"): 0.5})
    with pytest.raises(InputError, match=r"only while the tyres slip.*at light pedal"):
        twin_of(car, record(car, [{"pedal_pct": 100}], 10))


def test_an_engine_that_ignores_the_road_speed_shows_no_ratio():
    times_s, noise = np.arange(0, 60, 0.04), np.random.default_rng(1)
    series = {
        "Gear": (times_s, np.ones(len(times_s))),
        "EngineSpeed": (times_s, noise.normal(3000, 5, len(times_s))),
        "VehicleSpeed": (times_s, 10 + 2 * times_s),
    }
    with pytest.raises(InputError, match="nothing can be fitted"):
        twin_of(load_car("hatch6"), series)


def test_a_downshift_at_rest_moves_no_shift_line():
    series = record(load_car("truck4"), drive_steps(85), 100, 6, plant={"radius_error": 0.0})
    twin = twin_of(rough("truck4"), series)
    assert min(twin.car.calibration.downshift_normal_kmh) >= 0
    assert values(twin)["mass"].fitted
