"""How fast the engine's torque follows the pedal, found by driving the twin."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shiftbench.hil.car import Car
from shiftbench.hil.rig.signals import TICK_S
from shiftbench.studies.fit.drives import FAST_HZ, FULL_PEDAL_PCT, Drive, runs
from shiftbench.studies.fit.estimates import Topic
from shiftbench.studies.fit.replay import follow_pedal

_BEFORE_TICKS, _AFTER_TICKS, _SETTLED_TICKS = 40, 180, 40
_LEAST_STEP_SHARE = 0.4
_MOST_STABS = 8
_ROUNDS = 5
_REPEAT_SD_S = 0.05
_LAGS_S = (0.02, 0.5)


def fit_air_lag(drives: Sequence[Drive], car: Car, engine: str) -> Topic:
    """The gearbox shapes a stab too, and hides a short lag. So the twin is driven until it fits."""
    topic = Topic(
        "Engine response",
        "In the manual program and a middle gear, go from light to full pedal at once, and stay "
        "there for 3 s. Log Pedal and EngineTorque.",
    )
    stabs, before_s = _stabs(drives)[:_MOST_STABS], car.parameters.air_lag_s
    needed_s = before_s
    for _ in range(_ROUNDS):
        tried_s = float(np.clip(needed_s, *_LAGS_S))
        twin = replace(car, parameters=replace(car.parameters, air_lag_s=tried_s))
        if not (late_s := _later_than_twin_s(stabs, twin, engine)):
            topic.keep("air lag", "s", before_s)
            return topic
        needed_s = tried_s + float(np.median(late_s))
        sd_s = np.hypot(np.std(late_s), _REPEAT_SD_S) / np.sqrt(len(late_s))
        # While the lag is hidden, a difference that is only scatter would add up round by round.
        if abs(np.clip(needed_s, *_LAGS_S) - tried_s) < sd_s:
            break
    topic.design["engine", "air_lag_s"] = topic.show(
        "air lag", "s", before_s, np.clip(needed_s, *_LAGS_S), sd_s
    )
    if needed_s > _LAGS_S[1]:
        topic.notes.append(f"The car needs {needed_s:.2f} s, which is more than a design may have.")
    return topic


def _later_than_twin_s(stabs: Sequence[tuple[Drive, slice]], twin: Car, engine: str) -> list[float]:
    late_s = []
    for drive, rows in stabs:
        pair_nm = [
            drive.rows["EngineTorque"][rows],
            follow_pedal(drive, twin, rows, engine)["EngineTorque"],
        ]
        steps_nm = [each[-_SETTLED_TICKS:].mean() - each[0] for each in pair_nm]
        if np.min(steps_nm) > _LEAST_STEP_SHARE * max(twin.parameters.full_load_nm):
            # The area above a step response, over the step, is its lag.
            real_s, twin_s = (
                (1 - (each - each[0]) / step_nm).clip(0).sum() * TICK_S
                for each, step_nm in zip(pair_nm, steps_nm, strict=True)
            )
            late_s.append(real_s - twin_s)
    return late_s


def _stabs(drives: Sequence[Drive]) -> list[tuple[Drive, slice]]:
    found = []
    for drive in drives:
        for begin, end in runs(drive.rows["Pedal"] >= FULL_PEDAL_PCT):
            rows = slice(begin - _BEFORE_TICKS, begin + _AFTER_TICKS)
            gears = (drive.locked * drive.free)[rows]
            whole = rows.start >= 0 and rows.stop <= end and drive.has("EngineTorque")
            if whole and drive.rate_hz >= FAST_HZ and gears.min() == gears.max() > 0:
                found.append((drive, rows))
    return found
