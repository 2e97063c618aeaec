"""Shift time against load. What a controller plans isn't what it gets, so the twin is driven."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from shiftbench.controller.calibration import Calibration
from shiftbench.dbc.fields import Floats
from shiftbench.dbc.values import Program
from shiftbench.design.derive.powertrain import as_stored
from shiftbench.hil.car import Car
from shiftbench.portable.items import declared_items
from shiftbench.studies.fit.drives import Drive
from shiftbench.studies.fit.estimates import Topic, hats, weighted_mean
from shiftbench.studies.fit.replay import ShiftReplay, can_replay
from shiftbench.studies.recordings.shifts import RecordedShift

_STEADY_PCT = 15.0
_MOST_SHIFTS = 24
_ROUNDS = 5
_CLOSE_SHARE = 0.03
_LEAST_WEIGHT = 0.5
# Like shifts of one car differ by about this share.
_REPEAT_SD = 0.1
_LARGEST_SD = 0.3
_LARGEST_STEP = 1.0
_UNREACHED_SHARE = 0.2
_FEWEST_SAMPLES = 2.0


def fit_phases(drives: Sequence[Drive], car: Car, engine: str) -> Topic:
    """Change the planned inertia phase at each pedal until the twin's upshifts take as long."""
    topic = Topic(
        "Shift time against load",
        "Make several upshifts at each of some steady pedals, from light to full. "
        "Log Pedal, and EngineSpeed at 25 Hz or more.",
    )
    pedals_pct = np.array(car.calibration.pedal_axis_pct)
    before_s = car.calibration.inertia_phase_s * np.array(car.calibration.inertia_phase_factor)
    seen = [(_pedal_pct(d, s, car), d, s) for d in drives for s in d.fitted_shifts()]
    seen = sorted((each for each in seen if np.isfinite(each[0])), key=lambda each: each[0])
    seen = seen[:: len(seen) // (_MOST_SHIFTS + 1) + 1]
    weights = hats(np.array([pedal_pct for pedal_pct, _, _ in seen]), pedals_pct)
    replays = [ShiftReplay(drive, shift, car, engine) for _, drive, shift in seen]
    planned_s, tried = before_s, []
    for _ in range(_ROUNDS if seen else 0):
        off = _misfits(replays, car, planned_s)
        steps, sds = _steps(off, weights)
        tried.append((float(np.abs(steps).sum()), planned_s, steps, sds))
        if np.abs(steps).max() < _CLOSE_SHARE:
            break
        planned_s = _within_range(planned_s * np.exp(steps.clip(-_LARGEST_STEP, _LARGEST_STEP)))
    sds = np.full(len(pedals_pct), np.inf)
    if tried:
        _, planned_s, steps, sds = min(tried, key=lambda each: each[0])
        planned_s = _within_range(np.where(sds <= _LARGEST_SD, planned_s, before_s))
    for i, pedal_pct in enumerate(pedals_pct):
        name = f"planned inertia phase at {pedal_pct:g} % pedal"
        if sds[i] > _LARGEST_SD:
            topic.keep(name, "s", before_s[i], "" if np.isinf(sds[i]) else "its shifts disagree")
            continue
        topic.show(name, "s", before_s[i], planned_s[i], sds[i] * planned_s[i])
        if abs(steps[i]) > _UNREACHED_SHARE:
            topic.notes.append(
                f"At {pedal_pct:g} % pedal the twin's inertia phase still takes "
                f"{np.exp(-steps[i]):.0%} of the car's: something else than the plan limits it."
            )
    if topic.shown:
        topic.calibration = _items(planned_s)
        topic.notes.append(f"From {len(seen)} upshifts at steady pedal, each repeated by the twin.")
    return topic


def _pedal_pct(drive: Drive, shift: RecordedShift, car: Car) -> float:
    """Return the steady pedal of an upshift that was logged finely enough, or else NaN."""
    pedal_pct = drive.rows["Pedal"][drive.span(shift.time_s - 0.2, shift.end_s)]
    timed = (shift.inertia_phase_s or 0) * drive.rate_hz >= _FEWEST_SAMPLES
    single = shift.to_gear == shift.from_gear + 1 and can_replay(drive, shift, car)
    # The sport program has a time of its own.
    single &= drive.program(shift) != Program.SPORT
    return (
        float(pedal_pct.mean()) if timed and single and np.ptp(pedal_pct) <= _STEADY_PCT else np.nan
    )


def _misfits(replays: Sequence[ShiftReplay], car: Car, planned_s: Floats) -> Floats:
    """Return the logarithm of each real inertia phase over the twin's."""
    twin = replace(car, calibration=as_stored(replace(car.calibration, **_items(planned_s))))
    pairs = [(replay.real, replay.run(twin)[1]) for replay in replays]
    times_s = [(real.inertia_phase_s, made and made.inertia_phase_s) for real, made in pairs]
    return np.asarray(-np.diff(np.log(np.array(times_s, float)))[:, 0])


def _steps(off: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each pedal follows the shifts around it. One without any has no step, and no deviation."""
    steps, sds = np.zeros(weights.shape[1]), np.full(weights.shape[1], np.inf)
    for i, column in enumerate(weights.T):
        near = np.isfinite(off) & (column > 0)
        if column[near].sum() >= _LEAST_WEIGHT:
            steps[i], sds[i] = weighted_mean(off[near], column[near], _REPEAT_SD)
    return steps, sds


def _within_range(planned_s: Floats) -> Floats:
    time, factor = (declared_items(Calibration)[f"inertia_phase_{n}"] for n in ("s", "factor"))
    full_s = np.clip(planned_s[-1], time.low, time.high)
    return np.asarray(np.r_[(planned_s[:-1] / full_s).clip(factor.low, factor.high), 1] * full_s)


def _items(planned_s: Floats) -> dict[str, Any]:
    return {
        "inertia_phase_s": round(float(planned_s[-1]), 3),
        "inertia_phase_factor": (planned_s / planned_s[-1]).round(3).tolist(),
    }
