"""Drives the twin through a stretch of a log, with the logged pedals and shifts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from shiftbench.hil.car import Car
from shiftbench.hil.rig.signals import TICK_S
from shiftbench.hil.runs import simulate
from shiftbench.hil.session import open_road
from shiftbench.portable.maths import GRAVITY_M_S2, KMH_PER_M_S
from shiftbench.studies.fit.drives import (
    FULL_PEDAL_PCT,
    MARGIN_S,
    RELEASED_PCT,
    Drive,
    runs,
    smoothed,
)
from shiftbench.studies.fit.motion import balance
from shiftbench.studies.fit.ratios import rpm_per_kmh
from shiftbench.studies.recordings.raster import TIME, Columns
from shiftbench.studies.recordings.shifts import SIGNALS, RecordedShift, RecordedShiftFinder

# The twin starts with no torque and a slack driveshaft, and needs this long to settle.
_LEAD_S = 1.5
_TAIL_S = 1.2
_LOCKED_S = 0.05
_STEP_TICKS = 5
_PADDLE_GAP_S = 0.1
_SHORTEST_PULL_S = 3.0
_STEEPEST_M_S2 = 0.2 * GRAVITY_M_S2
# The logs had the real car's errors of torque and radius in them, so the fit has too.
_PLANT = {"torque_gain_error": 0.0, "torque_offset_nm": 0.0, "radius_error": 0.0}
_SIGNALS = {
    "Gear": "tcu_gear",
    "TargetGear": "target_gear",
    "EngineSpeed": "input_speed_rpm",
    "OutputSpeed": "output_speed_rpm",
    "VehicleSpeed": "speed_kmh",
    "Acceleration": "accel_m_s2",
    "Pedal": "pedal_pct",
    "DriverTorque": "driver_torque_nm",
    "EngineTorque": "input_torque_nm",
}


@dataclass(frozen=True)
class Pull:
    """The time from `from_kmh`, where the pedal reached the floor, to `to_kmh`."""

    drive: Drive
    time_s: float
    from_kmh: float
    to_kmh: float
    # None without an accelerometer; the twin's road is then level.
    grade_pct: float | None
    real_s: float
    twin_s: float | None
    twin: Columns


class ShiftReplay:
    """One logged shift, which any twin of the same design can be asked to make."""

    def __init__(self, drive: Drive, real: RecordedShift, car: Car, engine: str) -> None:
        self.drive, self.real, self._engine = drive, real, engine
        # Tyres differ in their slip, and what a shift has to do depends on the engine's speed.
        locked = drive.locked[drive.span(real.time_s - _LOCKED_S, real.time_s)] == real.from_gear
        signal = "EngineSpeed" if locked.any() else "VehicleSpeed"
        self._start_kmh = _start_kmh(car, drive, real.time_s, real.from_gear, engine, signal)

    def run(self, car: Car) -> tuple[Columns, RecordedShift | None]:
        """Return the twin's rows, and its shift as `analyze` would measure it."""
        rows, made = self._make(car, self.real.time_s)
        if made and made.time_s < self.real.time_s:
            # It has shifted by itself, at its limiter, and the paddle asked for one gear more.
            return self._make(car, self.real.time_s + TICK_S)
        return rows, made

    def _make(self, car: Car, paddles_from_s: float) -> tuple[Columns, RecordedShift | None]:
        real = self.real
        end_s = real.end_s + max(_TAIL_S, MARGIN_S)
        steps = _pedals(car, self.drive, real.time_s, end_s, real.from_gear)
        for shift in self.drive.shifts:
            if paddles_from_s <= shift.time_s < real.end_s + MARGIN_S:
                steps += _paddles(shift, at_s=_LEAD_S + shift.time_s - real.time_s)
        steps.sort(key=lambda step: step["at_s"])
        for_s = end_s - real.time_s
        rows = _run(car, self._start_kmh, real.from_gear, steps, for_s, self._engine)
        rows[TIME] += real.time_s
        finder = RecordedShiftFinder()
        finder.feed(rows, is_last=True)
        same = (
            s for s in finder.shifts if (s.from_gear, s.to_gear) == (real.from_gear, real.to_gear)
        )
        return rows, next(same, None)


def can_replay(drive: Drive, shift: RecordedShift, car: Car) -> bool:
    """Tell whether the log has what the twin needs to make a shift."""
    rows = drive.around(shift)
    known = all(np.isfinite(drive.rows[name][rows]).all() for name in ("Pedal", "VehicleSpeed"))
    return known and shift.from_gear in car.ratios and shift.to_gear in car.ratios


def follow_pedal(drive: Drive, car: Car, rows: slice, engine: str) -> Columns:
    """Repeat some rows that are all in one gear."""
    (from_s, to_s), gear = drive.rows[TIME][rows][[0, -1]].tolist(), int(drive.locked[rows.start])
    start_kmh, steps = (
        _start_kmh(car, drive, from_s, gear, engine),
        _pedals(car, drive, from_s, to_s, gear),
    )
    twin = _run(car, start_kmh, gear, steps, to_s - from_s, engine)
    return {name: column[rows.start - rows.stop :] for name, column in twin.items()}


def pulls(drive: Drive, car: Car, felt_gain: float, engine: str) -> list[Pull]:
    """Repeat each long spell of full pedal, with the shifts at the logged engine speeds.

    The road has the mean grade that `Acceleration` shows, which reads `felt_gain` times too much.
    """
    found = []
    times_s, speed_kmh = drive.rows[TIME], smoothed(drive.rows["VehicleSpeed"])
    for begin, end in runs(drive.rows["Pedal"] >= FULL_PEDAL_PCT):
        # A pull starts in a locked gear: after a launch, and after a kickdown.
        for shift in drive.shifts:
            if shift.to_gear < shift.from_gear and times_s[begin] < shift.end_s < times_s[end - 1]:
                begin = drive.span(shift.end_s, shift.end_s).start
        begin += int((drive.locked[begin:end] > 0).argmax())
        last = max(end - 20, begin)
        start_s, real_s = float(times_s[begin]), float(times_s[last] - times_s[begin])
        from_kmh, to_kmh, gear = speed_kmh[begin], speed_kmh[last], int(drive.locked[begin])
        if real_s < _SHORTEST_PULL_S or not gear or to_kmh < from_kmh + 10:
            continue
        steps = _pedals(car, drive, start_s, start_s + 0.2, gear)
        felt_m_s2 = drive.rows["Acceleration"][begin:last].mean() / felt_gain
        slope_m_s2 = felt_m_s2 - (to_kmh - from_kmh) / (KMH_PER_M_S * real_s)
        grade_pct = None
        if abs(slope_m_s2) < _STEEPEST_M_S2:
            grade_pct = round(100 * float(slope_m_s2) / GRAVITY_M_S2, 1)
            steps.append({"at_s": _LEAD_S, "grade_pct": grade_pct})
            steps.sort(key=lambda step: step["at_s"])
        for shift in drive.shifts:
            if start_s <= shift.time_s < start_s + real_s:
                # The gear is named too, in case the twin's limiter has made the shift already.
                when = f"input_speed_rpm >= {shift.input_before_rpm}"
                when += f" and tcu_gear == {shift.from_gear} and target_gear == {shift.from_gear}"
                steps.append({"when": when, "paddle": "up"})
        start_kmh = _start_kmh(car, drive, start_s, gear, engine)
        rows = _run(car, start_kmh, gear, steps, 1.5 * real_s, engine)
        reached = np.flatnonzero(rows["VehicleSpeed"] >= to_kmh)
        twin_s = round(float(rows[TIME][reached[0]]), 2) if len(reached) else None
        rows[TIME] += start_s
        found.append(
            Pull(drive, start_s, from_kmh, to_kmh, grade_pct, round(real_s, 2), twin_s, rows)
        )
    return found


def _start_kmh(
    car: Car, drive: Drive, time_s: float, gear: int, engine: str, signal: str = "VehicleSpeed"
) -> float:
    """Find the speed from which the twin has the logged value of a signal when its lead is over."""
    logged = speed_kmh = smoothed(drive.rows["VehicleSpeed"])
    per_kmh = 1.0
    if signal == "EngineSpeed":
        # Smoothing would mix in the fall that follows.
        logged, per_kmh = drive.rows[signal], rpm_per_kmh(car, gear)
    wanted = np.interp(time_s, drive.rows[TIME], logged)
    start_kmh = np.interp(time_s - _LEAD_S, drive.rows[TIME], speed_kmh)
    steps = _pedals(car, drive, time_s, time_s, gear)
    for _ in range(2):
        rows = _run(car, start_kmh, gear, steps, 0, engine)
        # The twin may have shifted by itself, which its output's speed doesn't show.
        rows["EngineSpeed"] = rows["OutputSpeed"] * car.ratios[gear]
        start_kmh += (wanted - rows[signal][-1]) / per_kmh
    return float(start_kmh)


def _pedals(car: Car, drive: Drive, time_s: float, end_s: float, gear: int) -> list[dict[str, Any]]:
    """Steps from the lead on. Brakes differ, so the twin's give the slowing that the log shows."""
    step_s = _STEP_TICKS * TICK_S
    at_s = np.arange(0, end_s - time_s + _LEAD_S + step_s, step_s)
    rows = drive.span(time_s - _LEAD_S - 1, end_s + 1)

    def logged(name: str, ahead_s: float = 0.0) -> Any:
        known = np.isfinite(values := drive.rows[name][rows])
        when_s = time_s - _LEAD_S + at_s + step_s + ahead_s
        return np.interp(when_s, drive.rows[TIME][rows][known], values[known])

    pedal_pct, speed_kmh, par = logged("Pedal").clip(0, 100), logged("VehicleSpeed"), car.parameters
    speed_rpm = speed_kmh * rpm_per_kmh(car, gear)
    drag_nm = np.interp(speed_rpm, par.speed_axis_rpm, par.drag_nm) + par.regeneration_nm
    coasting = {"VehicleSpeed": speed_kmh, "EngineSpeed": speed_rpm, "EngineTorque": -drag_nm}
    n_per_nm, load_n, turning_kg = balance(car, coasting | {"gear": np.full(len(at_s), gear)})
    slowing_m_s2 = (logged("VehicleSpeed", -0.3) - logged("VehicleSpeed", 0.3)) / (
        0.6 * KMH_PER_M_S
    )
    braking_n = slowing_m_s2 * (par.mass_kg + turning_kg) - load_n - drag_nm * n_per_nm
    brake_pct = 100 * braking_n / (par.mass_kg * par.brake_deceleration_m_s2)
    brake_pct = np.where(pedal_pct <= RELEASED_PCT, brake_pct.clip(0, 100), 0)
    return [
        {"at_s": at, "pedal_pct": pedal, "brake_pct": brake, "ramp_s": step_s}
        for at, pedal, brake in np.c_[at_s, pedal_pct, brake_pct].tolist()
    ]


def _paddles(shift: RecordedShift, at_s: float) -> list[dict[str, Any]]:
    count = shift.to_gear - shift.from_gear
    way = "up" if count > 0 else "down"
    return [{"at_s": at_s + i * _PADDLE_GAP_S, "paddle": way} for i in range(abs(count))]


def _run(
    car: Car, speed_kmh: float, gear: int, steps: list[dict[str, Any]], for_s: float, engine: str
) -> Columns:
    """Return the rows of `SIGNALS`, with times that count from the end of the lead."""
    top_kmh = 0.97 * car.calibration.redline_share * car.parameters.max_rpm / rpm_per_kmh(car, gear)
    start = {
        "speed_kmh": float(np.clip(speed_kmh, 1, top_kmh)),
        "gear": gear,
        "program": "manual",
        "pedal_pct": steps[0].get("pedal_pct", 0),
    }
    scenario = open_road(
        duration_s=round(_LEAD_S + for_s, 2), start=start, drive=steps, plant=_PLANT
    )
    signals = simulate(car, scenario, engine=engine).signals
    unknown = np.full(len(signals["time_s"]), np.nan)
    rows = {name: signals[_SIGNALS[name]] if name in _SIGNALS else unknown for name in SIGNALS}
    return rows | {TIME: signals["time_s"] - _LEAD_S}
