"""The full-load and drag curves, and the pedal map between them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from shiftbench.dbc.fields import Floats
from shiftbench.design.derive.powertrain import Powertrain
from shiftbench.hil.car import Car
from shiftbench.plant.engine import LIMITER_BAND_RPM, REGENERATION_FADE_SHARE
from shiftbench.studies.fit import motion
from shiftbench.studies.fit.drives import (
    FAST_HZ,
    FULL_PEDAL_PCT,
    RELEASED_PCT,
    Drive,
    picked,
    windows,
)
from shiftbench.studies.fit.estimates import Topic, Value, hats, solve, solve_mean
from shiftbench.studies.recordings.raster import Columns

_WINDOW_TICKS = 15
# A turbocharger needs about this long to follow the pedal.
_SETTLING_S = 0.8
_FEWEST_WINDOWS = 4
_FULL_LOAD_STEP_SHARE = 0.07
_DRAG_STEP_SHARE = 0.2
# An engine repeats its torque no better than this.
_REPEAT_SHARE = 0.01
_LARGEST_SD_SHARE = 0.1
# Torque that falls this far short of the usual share of the driver's wish is being limited.
_LIMITED_SHARE = 0.93
_ABOVE_GOVERNOR = 1.7
_OVERRUN = 1.1
_STEADY_PEDAL_PCT = 8.0
_LARGEST_LOAD_SD_PCT = 5.0
_ROUGH_CURVE_SHARE = 0.1
# A log whose full load is further than this from the twin's is named.
_SAME_TUNE_SHARE = 0.05


def fit_torque(drives: Sequence[Drive], car: Car) -> Topic:
    """Fit the curves over the speeds that were driven at full pedal and with none."""
    topic = Topic(
        "Torque curve",
        "In a gear that doesn't spin the wheels, hold full pedal from low revs to the limiter, "
        "then release it and let the revs fall again. Log Pedal and EngineTorque.",
    )
    seen = _torques(drives, car)
    if not any(drive.has("EngineTorque") for drive in drives) and len(seen["gear"]):
        topic.notes.append("The torque is what the design's mass would have needed on the level.")
    full = _at_full_load(seen, car)
    released = seen["most_pedal_pct"] <= RELEASED_PCT
    if car.kind == "ev":
        _fit_motor(topic, car, full, picked(seen, released & ~(seen["Brake"] > 0.2)))
    else:
        fuel_cut = seen["EngineSpeed"] > _ABOVE_GOVERNOR * car.parameters.idle_rpm
        _fit_engine(topic, car, full, picked(seen, released & fuel_cut))
    _raise_top_speed(topic, drives, car)
    return topic


def other_tunes(drives: Sequence[Drive], car: Car) -> list[str]:
    """Name each log, fitted or not, whose full load isn't that of the fitted curve.

    The fit follows the majority, so a log from before a change of tune would pass unnoticed.
    """
    logged = [drive for drive in drives if drive.has("EngineTorque")]
    if len(logged) < 2:
        return []
    shown_rpm = _at_full_load(_torques(logged, car), car)["EngineSpeed"]
    low_rpm, high_rpm = shown_rpm.min(initial=np.inf), shown_rpm.max(initial=0)
    train, warnings = Powertrain.of(car.design), []
    for drive in logged:
        full = _at_full_load(_torques([replace(drive, free=np.ones_like(drive.free))], car), car)
        full = picked(full, (full["EngineSpeed"] >= low_rpm) & (full["EngineSpeed"] <= high_rpm))
        shares = full["EngineTorque"] / train.full_load_nm(full["EngineSpeed"]) - 1
        if len(shares) >= _FEWEST_WINDOWS and abs(share := np.median(shares)) > _SAME_TUNE_SHARE:
            warnings.append(
                f"At full pedal, {drive.name} has {100 * abs(share):.0f} % "
                f"{'more' if share > 0 else 'less'} torque than the twin. If it had another tune, "
                "fuel or altitude, give it a twin of its own."
            )
    return warnings


def fit_pedal_map(drives: Sequence[Drive], car: Car, has_curve: bool) -> Topic:
    """The load is the torque's share of the span from drag to full load, as fitted before."""
    topic = Topic(
        "Pedal map", "In a middle gear, hold the pedal for 3 s at each tenth of its travel."
    )
    train, every = Powertrain.of(car.design), _torques(drives, car)
    steady = every["most_pedal_pct"] - every["least_pedal_pct"] <= _STEADY_PEDAL_PCT
    partial = (every["Pedal"] > RELEASED_PCT) & (every["Pedal"] < FULL_PEDAL_PCT)
    seen = picked(every, steady & partial & _unlimited(every, car))
    drag_nm = train.drag_nm(seen["EngineSpeed"]) + _regeneration_nm(car, seen["EngineSpeed"])
    span_nm = train.full_load_nm(seen["EngineSpeed"]) + drag_nm
    load_pct = 100 * (seen["EngineTorque"] + drag_nm) / span_nm
    off_pct = load_pct - train.load_pct(seen["Pedal"])
    tenths = np.rint(seen["Pedal"] / 10).clip(1, 9)
    points: dict[float, float] = {}
    for tenth in range(1, 10):
        near, pedal_pct, sd = tenths == tenth, 10.0 * tenth, np.inf
        if near.sum() >= _FEWEST_WINDOWS:
            # A point lies where the pedal was held, since only there is the load known.
            pedal_pct = float(np.median(seen["Pedal"][near]).round())
            off, sd = solve_mean(off_pct[near], seen["stretch"][near], 1.0)
        name, before = f"load at {pedal_pct:g} % pedal", float(train.load_pct(pedal_pct))
        if sd <= _LARGEST_LOAD_SD_PCT and pedal_pct not in points:
            load = min(max(before + off, *points.values(), 0), 100)
            sd = np.hypot(sd, load * (_REPEAT_SHARE if has_curve else _ROUGH_CURVE_SHARE))
            points[pedal_pct] = topic.show(name, "%", before, load, sd)
        else:
            topic.keep(name, "%", before)
    if points:
        # Points of the design stay beyond those that were shown, where they keep the map rising.
        low, high = min(points.items()), max(points.items())
        for pedal_pct, load in train.source.pedal_map:
            if (pedal_pct < low[0] and load <= low[1]) or (pedal_pct > high[0] and load >= high[1]):
                points[pedal_pct] = load
        pedals = sorted(points)
        rising_pct = np.maximum.accumulate([points[pedal] for pedal in pedals]).tolist()
        source = "motor" if car.kind == "ev" else "engine"
        topic.design[source, "pedal_map"] = list(zip(pedals, rising_pct, strict=True))
        topic.notes.append("The map runs straight between the points that were shown.")
    if points and not has_curve:
        topic.notes.append("No full pedal was seen, so these are shares of the design's curve.")
    return topic


def _torques(drives: Sequence[Drive], car: Car) -> Columns:
    if any(drive.has("EngineTorque") for drive in drives):
        seen = windows(drives, _WINDOW_TICKS, _SETTLING_S)
        known = np.isfinite(seen["EngineTorque"])
    else:
        seen = windows(drives, motion.WINDOW_TICKS, _SETTLING_S, FAST_HZ)
        seen["EngineTorque"] = motion.torque_of_motion_nm(car, seen)
        known = (seen["least_pedal_pct"] > RELEASED_PCT) | (seen["Brake"] < 0.2)
    return {name: column[known] for name, column in seen.items()}


def _at_full_load(seen: Columns, car: Car) -> Columns:
    return picked(seen, (seen["least_pedal_pct"] >= FULL_PEDAL_PCT) & _unlimited(seen, car))


def _unlimited(seen: Columns, car: Car) -> np.typing.NDArray[np.bool_]:
    """Tell where neither traction control nor the gearbox held the torque down."""
    n_per_nm, load_n, turning_kg = motion.balance(car, seen)
    accel_m_s2 = (seen["EngineTorque"] * n_per_nm - load_n) / (car.parameters.mass_kg + turning_kg)
    gripping = accel_m_s2 < motion.NEAR_GRIP_SHARE * motion.grip_m_s2(car.parameters)
    wished = (seen["DriverTorque"] > 0) & (seen["Pedal"] >= FULL_PEDAL_PCT)
    if not wished.any():
        return gripping
    share = seen["EngineTorque"] / np.where(wished, seen["DriverTorque"], np.nan)
    usual = np.median(share[wished & gripping]) if (wished & gripping).any() else 1.0
    return np.where(wished, share >= _LIMITED_SHARE * usual, gripping)


def _regeneration_nm(car: Car, speed_rpm: Floats) -> Floats:
    par = car.parameters
    fade = np.minimum(speed_rpm / (REGENERATION_FADE_SHARE * max(par.motor_base_rpm, 1)), 1)
    return np.asarray(par.electric * par.regeneration_nm * fade)


def _fit_engine(topic: Topic, car: Car, full: Columns, released: Columns) -> None:
    train = Powertrain.of(car.design)
    assert car.design.engine is not None
    axis_rpm = np.array(car.design.engine.speed_rpm)
    curves, changed = [], False
    for name, curve, seen, sign, step_share in (
        ("full load", train.full_load_nm, full, 1, _FULL_LOAD_STEP_SHARE),
        ("drag", train.drag_nm, released, -1, _DRAG_STEP_SHARE),
    ):
        points: dict[float, float] = {}
        if len(speed_rpm := seen["EngineSpeed"]) >= _FEWEST_WINDOWS:
            count = 1 + round(np.ptp(speed_rpm) / (step_share * car.parameters.max_rpm))
            knots = np.linspace(speed_rpm.min(), speed_rpm.max(), count).round(-1)
            fitted = _curve(seen, sign * seen["EngineTorque"], knots, curve(knots))
            for knot, old, new, sd in zip(knots.tolist(), curve(knots), *fitted, strict=True):
                if sd <= _LARGEST_SD_SHARE * new:
                    points[knot] = topic.show(f"{name} at {knot:g} rpm", "Nm", old, new, sd)
        if points:
            changed = True
            topic.notes.append(
                f"Below {min(points):g} and above {max(points):g} rpm, the points of the {name} "
                "curve stay as they were."
            )
        else:
            topic.keep(f"highest {name}", "Nm", float(curve(axis_rpm).max()))
        outside = (axis_rpm < min(points, default=np.inf)) | (axis_rpm > max(points, default=0))
        points |= dict(zip(axis_rpm[outside].tolist(), curve(axis_rpm[outside]), strict=True))
        curves.append(np.array(sorted(points.items())).T)
    if changed:
        speeds_rpm = np.union1d(curves[0][0], curves[1][0])
        topic.design["engine", "speed_rpm"] = speeds_rpm.tolist()
        for key, (at_rpm, values_nm) in zip(("torque_nm", "drag_nm"), curves, strict=True):
            topic.design["engine", key] = np.interp(speeds_rpm, at_rpm, values_nm).round(1).tolist()


def _curve(
    seen: Columns, torque_nm: Floats, knots: Floats, before_nm: Floats
) -> tuple[Floats, Floats]:
    weights, size_nm = hats(seen["EngineSpeed"], knots), float(np.abs(torque_nm).mean()) + 1
    values, sds = solve(
        lambda x: torque_nm - weights @ x, before_nm, size_nm, seen["stretch"], 0.01 * size_nm
    )
    return values, np.where(weights.sum(0) < 1, np.inf, np.hypot(sds, _REPEAT_SHARE * values))


def _fit_motor(topic: Topic, car: Car, full: Columns, released: Columns) -> None:
    """Torque and power are each shown only on their own side of the base speed."""
    par, speed_rpm = car.parameters, full["EngineSpeed"]
    before = np.array([par.motor_torque_nm, par.motor_torque_nm * par.motor_base_rpm])
    (torque_nm, product), sds = solve(
        lambda x: full["EngineTorque"] - np.minimum(x[0], x[1] / speed_rpm),
        # Starting from the logs' own highest values puts windows on both sides, if there are any.
        [full["EngineTorque"].max(), (full["EngineTorque"] * speed_rpm).max()]
        if len(speed_rpm)
        else before,
        before,
        full["stretch"],
        _REPEAT_SHARE * par.motor_torque_nm,
    )
    sides = speed_rpm < 0.9 * product / torque_nm, speed_rpm > 1.1 * product / torque_nm
    kw_per_nm_rpm = np.pi / 30e3
    new = []
    for name, unit, scale, old, value, sd, side in zip(
        ("torque", "power"),
        ("Nm", "kW"),
        (1, kw_per_nm_rpm),
        before,
        (torque_nm, product),
        sds,
        sides,
        strict=True,
    ):
        if side.sum() >= _FEWEST_WINDOWS:
            error = np.hypot(sd, _REPEAT_SHARE * value)
            new.append(topic.show(name, unit, scale * old, scale * value, scale * error) / scale)
        else:
            topic.keep(name, unit, scale * old)
            new.append(old)
    if topic.shown:
        topic.design["motor", "torque_nm"] = round(float(new[0]), 1)
        topic.design["motor", "base_rpm"] = round(min(float(new[1] / new[0]), par.max_rpm))
    braking = picked(
        released, released["EngineSpeed"] > REGENERATION_FADE_SHARE * par.motor_base_rpm
    )
    braking_nm, sd = solve_mean(-braking["EngineTorque"], braking["stretch"], 1.0)
    if len(braking["gear"]) >= _FEWEST_WINDOWS and 0 < sd <= _LARGEST_SD_SHARE * braking_nm:
        topic.design["motor", "regeneration_nm"] = topic.show(
            "regeneration", "Nm", par.regeneration_nm, braking_nm, sd
        )
    else:
        topic.keep("regeneration", "Nm", par.regeneration_nm)


def _raise_top_speed(topic: Topic, drives: Sequence[Drive], car: Car) -> None:
    """The twin must be allowed the speeds that the car reached."""
    seen_rpm, top_rpm = 0.0, car.parameters.max_rpm
    for drive in drives:
        # The engine gains a little more as a shift begins. What is far above that is a glitch.
        speed_rpm = median_filter(np.nan_to_num(drive.rows["EngineSpeed"]), _WINDOW_TICKS)
        likely = speed_rpm <= _OVERRUN * speed_rpm[drive.locked > 0].max(initial=0)
        seen_rpm = max(seen_rpm, float(speed_rpm[likely & drive.free].max(initial=0)))
    if seen_rpm > top_rpm:
        top_rpm = round(seen_rpm + LIMITER_BAND_RPM, -1)
        topic.design["motor" if car.kind == "ev" else "engine", "max_rpm"] = top_rpm
        topic.values.append(
            Value("top speed", "rpm", car.parameters.max_rpm, top_rpm, remark="at least")
        )
    if (share := round(seen_rpm / top_rpm, 3)) > car.calibration.redline_share:
        topic.calibration["redline_share"] = share
        topic.values.append(
            Value("redline_share", "", car.calibration.redline_share, share, remark="at least")
        )
