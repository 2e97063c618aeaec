"""Scenarios as tables: a speed to follow, or pedals and lever row by row."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from shiftbench.dbc.values import Lever
from shiftbench.files.tables import Table, fold, read_table
from shiftbench.files.text import did_you_mean
from shiftbench.hil.scenarios.schema import MAX_DURATION_S, MAX_GRADE_PCT, MAX_SPEED_KMH

Column = NDArray[np.float64]

_KMH_PER_UNIT = {"speed_kmh": 1.0, "speed_m_s": 3.6, "speed_mph": 1.609344}
_PEDALS = ("pedal_pct", "brake_pct", "lever")
_FASTSIM_M_S = ("mps", "cycMps", "speed_meters_per_second")
# The other names that begin with `cyc`, and the bare `grade`, are FASTSim's too.
_COLUMNS = {
    "time_s": ["time", "t", "t_s", "time_sec", "time_seconds", "seconds", "cycSecs", "cycle_sec"],
    "speed_kmh": ["speed_kph", "kmh", "kph", "v_kmh", "velocity_kmh", "vehicle_speed_kmh"],
    "speed_m_s": ["speed_mps", "v_m_s", "velocity_m_s", "vehicle_speed_m_s", *_FASTSIM_M_S],
    "speed_mph": ["mph", "v_mph", "velocity_mph", "vehicle_speed_mph", "target_speed_mph"],
    "pedal_pct": ["throttle_pct", "accelerator_pct"],
    "brake_pct": [],
    "lever": [],
    "grade_pct": ["slope_pct", "gradient_pct"],
    "grade": ["cycGrade"],
}


@dataclass(frozen=True)
class Trace:
    """A table whose time starts at zero. It has either a speed, or pedals and lever."""

    time_s: Column
    grade_pct: Column | None = None
    speed_kmh: Column | None = None
    pedal_pct: Column | None = None
    brake_pct: Column | None = None
    lever: Column | None = None


def read_trace(path: Path) -> Trace:
    """Read a CSV or xlsx scenario."""
    table = read_table(path, _COLUMNS, required=["time_s"])
    speeds = [name for name in _KMH_PER_UNIT if name in table]
    _refuse_near_misses(table, has_speed=bool(speeds))
    time_s, grade_pct = _times(table), _grade(table)
    if len(speeds) > 1:
        raise _header_error(table, f"both {speeds[0]} and {speeds[1]} give the speed; keep one")
    if speeds and all(name in table for name in _PEDALS):
        raise _header_error(table, f"give either {speeds[0]} or the pedals and lever, not both")
    if speeds:
        factor = _KMH_PER_UNIT[speeds[0]]
        speed_kmh = _within(table, speeds[0], 0, round(MAX_SPEED_KMH / factor)) * factor
        return Trace(time_s, grade_pct, speed_kmh=speed_kmh)
    missing = [name for name in _PEDALS if name not in table]
    if missing:
        wanted = "speed_kmh, speed_m_s or speed_mph, or pedal_pct, brake_pct and lever"
        lacking = f"; add {' and '.join(missing)}" if len(missing) < len(_PEDALS) else ""
        raise _header_error(table, f"a scenario needs {wanted}{lacking}")
    pedal_pct, brake_pct = (_within(table, name, 0, 100) for name in _PEDALS[:2])
    return Trace(time_s, grade_pct, None, pedal_pct, brake_pct, _levers(table))


def _header_error(table: Table, message: str) -> Exception:
    return table.grid.error(table.header.line, message)


def _refuse_near_misses(table: Table, has_speed: bool) -> None:
    """Other columns are passed over, unless one was probably meant for us."""
    has_grade = "grade_pct" in table or "grade" in table
    for header in table.other_headers:
        if fold(header) in ("speed", "velocity", "v") and not has_speed:
            mend = "speed_kmh, speed_m_s or speed_mph"
            raise _header_error(table, f"'{header}' has no unit; name it {mend}")
        if (
            not has_grade
            and did_you_mean(header.casefold(), ["grade_pct"])
            and "gr" in fold(header)
        ):
            raise _header_error(table, f"unknown column '{header}'; did you mean 'grade_pct'?")


def _times(table: Table) -> Column:
    time_s: Column = table.numbers("time_s")
    if len(time_s) < 2:
        raise table.error(0, "a scenario needs at least two rows; the last one marks its end")
    for i in np.flatnonzero(np.diff(time_s) <= 0)[:1]:
        raise table.error(i + 1, f"time_s must rise, but {time_s[i + 1]:g} follows {time_s[i]:g}")
    time_s -= time_s[0]
    for i in np.flatnonzero(time_s > MAX_DURATION_S)[:1]:
        limit = f"{MAX_DURATION_S // 3600} h"
        raise table.error(i, f"a scenario lasts at most {limit}; is time_s in seconds?")
    if time_s[-1] < 0.01:
        raise table.error(
            len(time_s) - 1, "a scenario lasts at least 0.01 s; is time_s in seconds?"
        )
    return time_s


def _grade(table: Table) -> Column | None:
    if "grade_pct" in table:
        return _within(table, "grade_pct", -MAX_GRADE_PCT, MAX_GRADE_PCT)
    if "grade" not in table:
        return None
    cells = table.texts("grade")
    if not any(cell.strip("0.,") for cell in cells):
        return None
    if "speed_m_s" not in table:
        raise _header_error(table, "'grade' has no unit; give it in percent, as grade_pct")
    # Beside a speed in m/s this is a file of FASTSim's, which gives rise over run.
    rise = table.numbers("grade")
    for i in np.flatnonzero(100 * np.abs(rise) > MAX_GRADE_PCT)[:1]:
        raise table.error(i, f"grade {rise[i]:g} is rise over run; for percent, name it grade_pct")
    return 100 * rise


def _within(table: Table, name: str, low: float, high: float) -> Column:
    values = table.numbers(name)
    for i in np.flatnonzero((values < low) | (values > high))[:1]:
        raise table.error(i, f"{name} must be from {low:g} to {high:g}, not {values[i]:g}")
    return values


def _levers(table: Table) -> Column:
    letters = [cell.upper() for cell in table.texts("lever")]
    for i, letter in enumerate(letters):
        if letter not in Lever.__members__:
            known = ", ".join(Lever.__members__)
            raise table.error(i, f"lever must be one of {known}, not '{letter[:20]}'")
    return np.array([float(Lever[letter]) for letter in letters])
