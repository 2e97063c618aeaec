import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from shiftbench.design.derive.powertrain import Powertrain
from shiftbench.errors import InputError
from shiftbench.hil.car import load_car
from shiftbench.studies.fit.drives import Drive
from shiftbench.studies.fit.fitting import fit
from shiftbench.studies.fit.ringing import find_ringing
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
TOP_KMH = {"dct7": 190, "hatch6": 170, "ev2": 140, "truck4": 85}


@cache
def log_of(name):
    logged = LOGGED | {"OutputSpeed": ("output_speed_rpm", 3)}
    return record(load_car(name), drive_steps(TOP_KMH[name]), 100, logged=logged)


def without(series, *names):
    return {name: each for name, each in series.items() if name not in names}


@cache
def recovered(name):
    return twin_of(rough(name), log_of(name))


@pytest.mark.parametrize("name", TOP_KMH)
def test_ratios_and_mass_are_recovered_from_a_noisy_25_hz_log(name):
    true, twin = load_car(name), recovered(name)
    driven = np.unique(log_of(name)["Gear"][1]).astype(int)
    assert driven.max() >= min(max(true.ratios), 5)
    for gear in driven[driven > 0]:
        assert twin.car.ratios[gear] == pytest.approx(true.ratios[gear], rel=0.01)
    assert twin.car.parameters.mass_kg == pytest.approx(true.parameters.mass_kg, rel=0.05)
    mass = values(twin)["mass"]
    assert abs(mass.fitted - true.parameters.mass_kg) < mass.error


def test_road_speed_alone_gives_the_ratios_of_the_rolling_tyre():
    series = log_of("hatch6")
    twin = twin_of(rough("hatch6"), without(series, "OutputSpeed"))
    rolling_m = recovered("hatch6").car.parameters.wheel_radius_m
    for gear, ratio in load_car("hatch6").ratios.items():
        if 0 < gear < 6:
            per_m = twin.car.ratios[gear] / twin.car.parameters.wheel_radius_m
            assert per_m == pytest.approx(ratio / rolling_m, rel=0.01)
    assert twin.car.parameters.mass_kg == pytest.approx(1445, rel=0.05)


def test_a_hill_is_not_taken_for_mass():
    steps = drive_steps(170)
    steps[0]["grade_pct"], steps[1]["grade_pct"], steps[5]["grade_pct"] = -2, 2, 3
    twin = twin_of(rough("hatch6"), record(load_car("hatch6"), steps, 100, seed=2))
    assert twin.car.parameters.mass_kg == pytest.approx(1445, rel=0.05)


def test_a_tuned_engine_is_found_where_it_was_driven_and_stays_elsewhere():
    engine = load_car("hatch6").design.engine
    weak = changed("hatch6", {("engine", "torque_nm"): [0.8 * nm for nm in engine.torque_nm]})
    found = Powertrain.of(twin_of(weak, log_of("hatch6")).car.design)
    assert found.full_load_nm([5000, 5800]) == pytest.approx([309, 270], rel=0.03)
    assert found.full_load_nm(1000) == 0.8 * 210


@pytest.mark.parametrize(("factor", "said"), [(1.1, "more"), (0.85, "less"), (1.02, None)])
@pytest.mark.parametrize("judged", [False, True])
def test_a_log_of_another_tune_is_named(factor, said, judged):
    car = load_car("hatch6")
    torques_nm = [factor * nm for nm in car.design.engine.torque_nm]
    tuned = changed("hatch6", {("engine", "torque_nm"): torques_nm})
    start, pull = {"gear": 4, "program": "manual"}, [{"pedal_pct": 100}]
    *usual, other = (
        Drive.of(f"{n}.csv", record(each, pull, 12, start=start | {"speed_kmh": 80 + 3 * n}))
        for n, each in enumerate([car, car, car, tuned])
    )
    twin = fit(car, usual + [other] * (not judged), [other] * judged, "native")
    warnings = [warning for topic in twin.topics for warning in topic.warnings]
    assert len(warnings) == bool(said)
    if said:
        found_pct = re.search(rf"3\.csv has (\d+) % {said} torque", warnings[0])[1]
        # One that is fitted draws the curve a little toward itself.
        assert int(found_pct) == pytest.approx(100 * abs(factor - 1), abs=1 if judged else 2.5)


def test_without_torque_the_mass_stays_and_the_curve_comes_from_it():
    twin = twin_of(load_car("hatch6"), without(log_of("hatch6"), "EngineTorque"))
    assert (values(twin)["mass"].fitted, twin.car.parameters.mass_kg) == (None, 1445)
    assert any(name.startswith("full load at") for name in values(twin))
    assert Powertrain.of(twin.car.design).full_load_nm(5000) == pytest.approx(309, rel=0.07)


def test_the_pedal_map_is_the_load_that_each_pedal_gave():
    series = dict(log_of("hatch6"))
    times_s, load_pct = series["Pedal"]
    series["Pedal"] = times_s, np.interp(load_pct, [0, 25, 45, 100], [0, 12, 28, 100])
    points = dict(twin_of(load_car("hatch6"), series).car.design.engine.pedal_map)
    assert (points[12], points[28]) == pytest.approx((25, 45), abs=2)


def test_shift_lines_move_where_shifts_were_seen():
    car = load_car("hatch6")
    late = [float(round(1.25 * kmh)) for kmh in car.calibration.upshift_normal_kmh]
    car = replace(car, calibration=replace(car.calibration, upshift_normal_kmh=late))
    twin = twin_of(load_car("hatch6"), record(car, [{"pedal_pct": 25}], 30))
    moved = np.flatnonzero(np.isclose(twin.car.calibration.upshift_normal_kmh, late, rtol=0.1))
    assert np.count_nonzero(moved[moved < 40] % 8 == 2) >= 2
    assert not np.count_nonzero(moved[moved < 40] % 8 == 7)


def test_the_twin_takes_as_long_over_a_shift_as_the_car():
    car = load_car("hatch6")
    brisk = replace(car.calibration, inertia_phase_factor=[2.0] * 8, inertia_phase_s=0.125)
    log = record(replace(car, calibration=brisk), [{"pedal_pct": 25}], 30)
    twin = fit(car, [drive_of(log)], [], "native")
    real, before, after = (
        np.median([shift.inertia_phase_s for shift in drive_of(series).shifts])
        for series in (log, *(record(c, [{"pedal_pct": 25}], 30) for c in (car, twin.car)))
    )
    assert before > 1.3 * real
    assert after == pytest.approx(real, rel=0.15)
    assert twin.car.calibration.inertia_phase_s == car.calibration.inertia_phase_s


def test_a_soft_driveline_is_found_from_its_ringing():
    soft = {("driveline", "stiffness_nm_rad"): 8000, ("driveline", "damping_nm_s_rad"): 60}
    car = changed("hatch6", soft)
    sharp = replace(car.calibration, drive_jerk_m_s3=100.0, pedal_smoothing_s=0.0)
    steps = [{"at_s": 2 * i, "pedal_pct": (22, 12, 0, 0)[i % 4]} for i in range(12)]
    start = {"speed_kmh": 18, "gear": 1, "program": "manual"}
    logged = LOGGED | {
        "EngineSpeed": ("input_speed_rpm", 3),
        "EngineTorque": ("input_torque_nm", 0),
    }
    series = record(replace(car, calibration=sharp), steps, 24, 1, 100, logged, start=start)
    twin = twin_of(load_car("hatch6"), series)
    assert twin.car.parameters.stiffness_nm_rad == pytest.approx(8000, rel=0.2)


def test_only_a_free_and_dying_swing_counts_as_ringing():
    time_s = np.arange(200) / 100
    swing, steady_nm = np.sin(2 * np.pi * 3 * time_s), np.full(200, 80.0)
    dying_rpm = 2000 + 100 * time_s + 60 * swing * np.exp(-0.1 * 2 * np.pi * 3 * time_s)
    first, *_ = find_ringing(dying_rpm, steady_nm, 4.0, 0.2, 100)
    assert (first.frequency_hz, first.damping) == pytest.approx((3, 0.1), rel=0.03)
    assert not find_ringing(2000 + 60 * swing, steady_nm, 4.0, 0.2, 100)
    assert not find_ringing(dying_rpm, steady_nm + 30 * swing, 4.0, 0.2, 100)
    assert not find_ringing(dying_rpm, 0 * steady_nm, 4.0, 0.2, 100)


def test_a_steady_cruise_shows_one_ratio_and_invents_nothing():
    times_s, noise = np.arange(0, 60, 0.04), np.random.default_rng(1)
    steady = {"Gear": (4, 0), "EngineSpeed": (2600, 10), "VehicleSpeed": (80, 0.15)}
    steady |= {"EngineTorque": (50, 3)}
    series = {n: (times_s, noise.normal(*each, len(times_s))) for n, each in steady.items()}
    twin = twin_of(load_car("hatch6"), series)
    assert [name for name, value in values(twin).items() if value.fitted] == ["gear 4"]
    assert twin.car.design.vehicle == twin.rough.design.vehicle
    assert twin.car.design.engine == twin.rough.design.engine


def test_teeth_stay_unless_the_logs_contradict_them():
    design = changed("dct7", {("gears", "4", "teeth"): [[35], [41]]})
    gears = twin_of(design, log_of("dct7")).car.design.gears
    assert [key for key, gear in gears.items() if not gear.teeth] == ["4"]


def test_shifts_that_are_left_out_have_no_say():
    twin = recovered("hatch6")
    (drive,) = twin.drives
    assert drive.held
    series = dict(log_of("hatch6"))
    times_s, torque_nm = series["EngineTorque"]
    spoilt = sum((times_s > s.time_s - 0.4) & (times_s < s.end_s + 0.4) for s in drive.held)
    series["EngineTorque"] = times_s, torque_nm + 100 * spoilt
    assert twin_of(rough("hatch6"), series).text == twin.text


@pytest.mark.parametrize(
    ("signal", "spoil", "mend"),
    [
        ("Gear", lambda gears: gears - 1, "offset = 1"),
        ("Gear", lambda gears: gears + 3 * (gears > 4), r"add \[gears.[89]\]"),
        ("EngineTorque", lambda nm: -nm, "doesn't rise with Pedal"),
        ("Pedal", lambda pct: pct / 100, "factor = 100"),
        ("VehicleSpeed", lambda kmh: kmh / 1.609, "same units"),
    ],
)
def test_a_log_that_cannot_be_of_this_car_is_refused(signal, spoil, mend):
    good = log_of("hatch6")
    bad = good | {signal: (good[signal][0], spoil(good[signal][1]))}
    with pytest.raises(InputError, match=mend):
        twin_of(load_car("hatch6"), good, bad)
