"""Mass, road load and engine inertia, from the torque and the acceleration that it gave."""

from collections.abc import Sequence

import numpy as np

from shiftbench.dbc.fields import Floats
from shiftbench.hil.car import Car
from shiftbench.plant.parameters import PlantParameters
from shiftbench.portable.maths import GRAVITY_M_S2, KMH_PER_M_S, RPM_PER_RAD_S
from shiftbench.studies.fit.drives import FAST_HZ, RELEASED_PCT, Drive, picked, windows
from shiftbench.studies.fit.estimates import Topic, Value, solve
from shiftbench.studies.recordings.raster import Columns

WINDOW_TICKS = 60
# Tyres slip about this much at their grip.
PEAK_SLIP = 0.1
NEAR_GRIP_SHARE = 0.85
_FEWEST_WINDOWS = 8
# A road keeps its grade for about this far, and that is seldom above twice this.
_ROAD_M = 250.0
_GRADE_SD_M_S2 = 0.015 * GRAVITY_M_S2
_MOST_ROADS = 60
# An accelerometer shows the grade, but has an offset, and the body's pitch adds to its gain.
_OFFSET_SD_M_S2 = 0.05
_GAIN_SD = 0.05
_WRONG_GAIN = 0.25
_LEAST_SCATTER_M_S2 = 0.02
# Torque and speed are seldom logged in step, so windows in which the torque moves are left out.
_STEADY_SHARE = 0.2
# An engine's controller knows its torque to this share, and to this share of the highest torque.
_TORQUE_SD, _TORQUE_OFFSET_SD = 0.025, 0.01
_ODD_FACTOR = 1.4
# The controller keeps the drive about this far under the grip.
_GRIP_RESERVE = 1.05
# Name, unit, key, what is believed beforehand, and the most that may be left of that; as shares.
_VALUES = (
    ("mass", "kg", "mass_kg", 0.5, 0.05),
    ("drag area", "m²", "drag_area_m2", 0.5, 0.15),
    ("rolling coefficient", "", "rolling_coefficient", 0.7, 0.25),
    ("inertia of the engine or rotor", "kg m²", "inertia_kg_m2", 0.7, 0.2),
)


def balance(car: Car, seen: Columns, values: Floats | None = None) -> tuple[Floats, Floats, Floats]:
    """Return the terms of `torque · n_per_nm = load_n + turning_kg · a + mass · (a + g·sin β)`."""
    par = car.parameters
    mass_kg, area_m2, rolling, engine_kg_m2 = _values(par) if values is None else values
    speed_m_s = seen["VehicleSpeed"] / KMH_PER_M_S
    ratios = np.array([car.ratios[int(gear)] for gear in seen["gear"]])
    per_m = ratios * par.final_ratio / par.wheel_radius_m
    # The mesh loses its share against the motion, whichever way the torque goes.
    n_per_nm = per_m * np.where(seen["EngineTorque"] < 0, 2 - par.efficiency, par.efficiency)
    shafts = 1 if par.electric else 2
    churning_nm = shafts * par.shaft_drag_nm_s_rad * seen["EngineSpeed"] / RPM_PER_RAD_S
    air_n = (par.rolling_n_s_m + 0.5 * par.air_density_kg_m3 * area_m2 * speed_m_s) * speed_m_s
    axle_kg_m2 = par.wheel_inertia_kg_m2 + par.output_inertia_kg_m2 * par.final_ratio**2
    input_kg_m2 = engine_kg_m2 + shafts * par.shaft1_inertia_kg_m2
    return (
        n_per_nm,
        air_n + rolling * mass_kg * GRAVITY_M_S2 + churning_nm * per_m,
        axle_kg_m2 / par.wheel_radius_m**2 + input_kg_m2 * per_m * n_per_nm,
    )


def torque_of_motion_nm(car: Car, seen: Columns) -> Floats:
    """Return the torque that a level road and the car's mass would have needed."""
    n_per_nm, load_n, turning_kg = balance(car, seen)
    return (load_n + (turning_kg + car.parameters.mass_kg) * seen["accel_m_s2"]) / n_per_nm


def grip_m_s2(par: PlantParameters) -> float:
    """Return the acceleration at which the driven wheels spin."""
    share = par.adhesion * par.driven_load_share
    return share * GRAVITY_M_S2 / (1 - par.adhesion * par.load_transfer)


def fit_motion(drives: Sequence[Drive], car: Car) -> Topic:
    """Each piece of road has a grade of its own, unless an accelerometer gives it."""
    topic = Topic(
        "Mass and road load",
        "On a level road, in both directions, accelerate at steady half pedal through the first "
        "three gears, then coast down from 120 km/h. Log EngineTorque, Brake and Acceleration.",
    )
    every = windows(drives, WINDOW_TICKS, memory_s=0.3, least_hz=FAST_HZ)
    peak_nm = np.nanmax(np.abs(every["EngineTorque"]), initial=0)
    # Without a brake signal, only a foot on the accelerator says that the brakes are off.
    driven = np.where(
        np.isnan(every["Pedal"]), every["EngineTorque"] > 0, every["least_pedal_pct"] > RELEASED_PCT
    )
    unbraked = np.where(np.isnan(every["Brake"]), driven, every["Brake"] < 0.2)
    steady = every["torque_range_nm"] < _STEADY_SHARE * peak_nm
    # Near the tyres' grip, torque goes into spinning wheels and into traction control.
    gripping = every["accel_m_s2"] < NEAR_GRIP_SHARE * grip_m_s2(car.parameters)
    seen = picked(every, unbraked & steady & gripping & np.isfinite(every["EngineTorque"]))
    before = _values(car.parameters)
    fitted, sds = before, before
    if len(seen["gear"]) >= _FEWEST_WINDOWS:
        fitted, sds = _solve(car, seen, topic)
    elif not any(drive.has("EngineTorque") for drive in drives):
        topic.notes.append("Without EngineTorque, mass and torque can't be told apart.")
    source = "motor" if car.kind == "ev" else "engine"
    for (name, unit, key, _, most), old, new, sd in zip(_VALUES, before, fitted, sds, strict=True):
        if 0 < sd <= most * new:
            section = source if key == "inertia_kg_m2" else "vehicle"
            topic.design[section, key] = topic.show(
                name, unit, old, new, np.hypot(sd, _TORQUE_SD * new)
            )
        else:
            topic.keep(name, unit, old)
    if topic.values[0].fitted and not 1 / _ODD_FACTOR < fitted[0] / before[0] < _ODD_FACTOR:
        topic.warnings.append("The mass is far from the design's: check the unit of EngineTorque.")
    if topic.shown:
        topic.notes.append(
            "If the logged torque or the design's efficiency is 5 % high, so are mass, drag area "
            "and inertia. No drive can show that, so the uncertainties include it."
        )
    return topic


def raise_grip(drives: Sequence[Drive], car: Car) -> Topic:
    """Give the tyres at least the adhesion that the car was seen to use."""
    topic = Topic("Tyres", "")
    par, seen = car.parameters, windows(drives, WINDOW_TICKS, least_hz=FAST_HZ)
    # The speed may be that of a spinning wheel, or have a glitch. So an accelerometer must agree
    # with it, or else a second window.
    felt = np.isfinite(seen["Acceleration"])
    agreed_m_s2 = (
        np.minimum(seen["accel_m_s2"], seen["Acceleration"])[felt]
        if felt.any()
        else np.sort(seen["accel_m_s2"])[:-1]
    )
    if agreed_m_s2.max(initial=0) > grip_m_s2(par):
        most_m_s2 = _GRIP_RESERVE * agreed_m_s2.max()
        used = most_m_s2 / (par.driven_load_share * GRAVITY_M_S2 + par.load_transfer * most_m_s2)
        topic.design["vehicle", "adhesion"] = used = round(min(float(used), 2.0), 2)
        topic.values.append(Value("adhesion", "", par.adhesion, used, remark="at least"))
    return topic


def _values(par: PlantParameters) -> Floats:
    return np.array(
        [par.mass_kg, par.drag_area_m2, par.rolling_coefficient, par.engine_inertia_kg_m2]
    )


def _solve(car: Car, seen: Columns, topic: Topic) -> tuple[Floats, Floats]:
    gain, warnings = accelerometer_gain(seen)
    topic.warnings += warnings
    felt = np.isfinite(seen["Acceleration"] / gain)
    road = np.floor(seen["distance_m"] / _ROAD_M) * 1000 + seen["drive"]
    # Of a long drive, the roads on which the torque varied most say most.
    roads = sorted(np.unique(road), key=lambda r: -np.ptp(seen["EngineTorque"][road == r]))
    kept = np.isin(road, roads[:_MOST_ROADS])
    seen, felt, road = picked(seen, kept), felt[kept], road[kept]
    # An accelerometer has one offset in all logs, which has the place -1.
    offsets, places = np.unique(np.where(felt, -1, road), return_inverse=True)
    measured = np.where(felt, seen["Acceleration"] / gain, seen["accel_m_s2"])
    before = _values(car.parameters)

    def misfit(x: Floats) -> Floats:
        n_per_nm, load_n, turning_kg = balance(car, seen, x[:4])
        slope_m_s2 = np.where(felt, measured - seen["accel_m_s2"], 0)
        force_n = (seen["EngineTorque"] + x[4]) * n_per_nm - load_n + turning_kg * slope_m_s2
        return np.asarray(measured - x[5:][places] - force_n / (x[0] + turning_kg))

    prior_sd = np.r_[
        before * [share for *_, share, _ in _VALUES],
        _TORQUE_OFFSET_SD * np.abs(seen["EngineTorque"]).max(),
        np.where(offsets < 0, _OFFSET_SD_M_S2, _GRADE_SD_M_S2),
    ]
    prior = np.r_[before, np.zeros(1 + len(offsets))]
    values, sds = solve(misfit, prior, prior_sd, road, _LEAST_SCATTER_M_S2)
    return values[:4], sds[:4]


def accelerometer_gain(seen: Columns) -> tuple[float, list[str]]:
    """Compare changes of both accelerations, which a grade hardly has, and return any warning.

    A gain of NaN means that the accelerometer isn't to be used.
    """
    lag = 3
    felt, true = (seen[n][lag:] - seen[n][:-lag] for n in ("Acceleration", "accel_m_s2"))
    near = np.abs(seen["distance_m"][lag:] - seen["distance_m"][:-lag]) < _ROAD_M / 2
    near &= np.isfinite(felt) & (seen["drive"][lag:] == seen["drive"][:-lag])
    if not near.any() or not np.ptp(felt[near]):
        return np.nan, []
    stretches = seen["stretch"][lag:][near]
    (inverse,), (sd,) = solve(
        lambda x: true[near] - x[0] * felt[near], [1], [1], stretches, _LEAST_SCATTER_M_S2
    )
    if abs(inverse - 1) > _WRONG_GAIN + 2 * sd:
        return np.nan, [
            f"Acceleration reads {1 / inverse:.2f} times the change of speed, and isn't used; "
            "check its sign and unit."
        ]
    return float(1 / (1 + (inverse - 1) * _GAIN_SD**2 / (_GAIN_SD**2 + sd**2))), []
