"""The shift lines, from the pedal and speed at which the gearbox decided."""

from collections.abc import Sequence

import numpy as np

from shiftbench.dbc.fields import Floats
from shiftbench.dbc.values import Program
from shiftbench.hil.car import Car
from shiftbench.studies.fit.drives import Drive, smoothed
from shiftbench.studies.fit.estimates import Topic, hats, weighted_mean
from shiftbench.studies.recordings.shifts import RecordedShift

_PROGRAMS = {Program.NORMAL: "normal", Program.ECO: "eco", Program.SPORT: "sport"}
# A pedal that moved further in this time crossed the line somewhere on its way.
_STEADY_S, _STEADY_PCT = 0.6, 8.0
# A shift that follows another so soon was held back by it.
_RESTED_S = 0.8
# A gearbox repeats its decisions about this well, and a point needs this much of one shift.
_REPEAT_SD = 0.04
_LEAST_WEIGHT = 0.4
_LARGEST_SD = 0.08
# Where only the speeds show the start of a shift, it was decided about this much earlier.
_DECIDING_TICKS = 20
_GAP_SHARE = 0.92
# Program, direction and the lower gear.
Line = tuple[str, str, int]


def fit_lines(drives: Sequence[Drive], car: Car) -> Topic:
    """Move the points of each line that have shifts near them."""
    topic = Topic(
        "Shift lines",
        "In the automatic program and without paddles, accelerate through the gears at steady "
        "pedals from light to full, slow down gently to a stop, and climb a hill at steady pedal.",
    )
    cal, pedals_pct = car.calibration, np.array(car.calibration.pedal_axis_pct)
    seen: dict[Line, list[tuple[float, float]]] = {}
    for drive in drives:
        speed_kmh = smoothed(drive.rows["VehicleSpeed"])
        for shift in drive.fitted_shifts():
            if line := _line_of(drive, shift, speed_kmh, cal.gear_count):
                row = _decision_row(drive, shift)
                seen.setdefault(line, []).append((drive.rows["Pedal"][row], speed_kmh[row]))
    for program in sorted({"normal"} | {program for program, _, _ in seen}):
        names = [f"{way}shift_{program}_kmh" for way in ("up", "down")]
        tables = np.array([getattr(cal, name) for name in names]).reshape(2, -1, len(pedals_pct))
        shown, before = np.zeros(tables.shape, bool), tables.copy()
        for side, way in enumerate(("up", "down")):
            for gear in range(1, cal.gear_count):
                pair = f"{gear + side}→{gear + 1 - side}"
                label = pair if program == "normal" else f"{pair} in {program}"
                points = np.array(seen.get((program, way, gear), [])).reshape(-1, 2)
                place = side, gear - 1
                shown[place] = _fit_line(topic, label, tables[place], pedals_pct, points)
        if shown.any():
            fitted = tables.copy()
            _untangle(tables[:, : cal.gear_count - 1], shown[:, : cal.gear_count - 1])
            topic.calibration |= {n: t.ravel().tolist() for n, t in zip(names, tables, strict=True)}
            if moved := np.count_nonzero((tables != fitted) & (before > 0)):
                topic.notes.append(
                    f"{moved} points of the {program} program gave way, so that no lines cross."
                )
    if topic.shown:
        topic.notes.append("Points with no shift near them are those that the design gives.")
    if topic.shown and not any(d.has("ActiveProgram") or d.has("Program") for d in drives):
        topic.notes.append(
            "The logs don't name the program, so each shift counts as one of the normal program, "
            "even if a paddle asked for it."
        )
    return topic


def _decision_row(drive: Drive, shift: RecordedShift) -> int:
    row = drive.span(shift.time_s, shift.time_s).start
    unannounced = not drive.has("TargetGear") and drive.rows["Gear"][row] == shift.from_gear
    return max(row - _DECIDING_TICKS * unannounced, 0)


def _line_of(drive: Drive, shift: RecordedShift, speed_kmh: Floats, top: int) -> Line | None:
    """Name the line that the car crossed by its speed, if that is why it shifted."""
    before = drive.span(shift.time_s - _STEADY_S, shift.time_s)
    step, rows, now = shift.to_gear - shift.from_gear, drive.rows, before.stop - 1
    program = drive.program(shift)
    crossed = step * (speed_kmh[now] - speed_kmh[before.start]) > 0
    moving = speed_kmh[before].min() > 0
    rested = not any(s.time_s < shift.time_s < s.end_s + _RESTED_S for s in drive.shifts)
    if (
        abs(step) == 1
        and max(shift.from_gear, shift.to_gear) <= top
        and crossed
        and moving
        and rested
        and np.ptp(rows["Pedal"][before]) <= _STEADY_PCT
        and program in _PROGRAMS
    ):
        way = "up" if step > 0 else "down"
        return _PROGRAMS[Program(program)], way, min(shift.from_gear, shift.to_gear)
    return None


def _fit_line(
    topic: Topic, label: str, line_kmh: Floats, pedals_pct: Floats, points: Floats
) -> list[bool]:
    """Change a line in place, and tell which of its points were shown."""
    weights = hats(points[:, 0], pedals_pct)
    near = weights.sum(axis=0) >= _LEAST_WEIGHT
    shown = [False] * len(pedals_pct)
    if near.any():
        # Each point moves by the factor of the shifts around it.
        off = np.log(points[:, 1] / (weights @ line_kmh))
        for i in np.flatnonzero(near):
            around = weights[:, i] > 0
            factor, sd = weighted_mean(off[around], weights[around, i], _REPEAT_SD)
            if sd <= _LARGEST_SD:
                new_kmh = line_kmh[i] * np.exp(factor)
                name = f"{label} at {pedals_pct[i]:g} % pedal"
                line_kmh[i] = topic.show(name, "km/h", line_kmh[i], new_kmh, sd * new_kmh)
                shown[i] = True
    if not any(shown):
        topic.keep(label, "km/h", np.nan, "its shifts disagree" if near.any() else "")
    return shown


def _untangle(tables: Floats, shown: np.typing.NDArray[np.bool_]) -> None:
    """Keep each downshift below its upshift, and each line above that of the gear beneath."""
    up, down = tables
    # What was shown pushes the rest aside. Where shown points contradict, the upshift wins.
    up[:] = np.where(shown[1] & ~shown[0], np.maximum(up, down / _GAP_SHARE), up)
    for lines, fixed in zip(tables, shown, strict=True):
        # Along a line too, or more pedal would call for a higher gear.
        least = np.maximum.accumulate(np.where(fixed, lines, 0), axis=1)
        most = np.minimum.accumulate(np.where(fixed, lines, np.inf)[:, ::-1], axis=1)[:, ::-1]
        lines[:] = np.where(fixed, lines, np.maximum(np.minimum(lines, most), least))
        ceiling = np.minimum.accumulate(np.where(fixed, lines, np.inf)[::-1])[::-1]
        lines[:] = np.maximum.accumulate(np.minimum(lines, ceiling))
    crowded = down > np.where(shown[1], 0.99, _GAP_SHARE) * up
    down[:] = np.minimum.accumulate(np.where(crowded, _GAP_SHARE * up, down)[::-1])[::-1]
