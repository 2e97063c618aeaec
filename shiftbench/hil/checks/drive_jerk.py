"""Judges the jerk that the gearbox causes between shifts: launch, tip-in, tip-out, garage shifts.

It is taken from the torque at the wheels, so that the brakes' and the road's own jerk stay out,
and a garage shift counts although the brakes hold the car.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from shiftbench.dbc.values import Lever, Program
from shiftbench.design.derive.shift_times import GENTLE_PEDAL_PCT
from shiftbench.hil.blocks import Rows
from shiftbench.hil.checks.check import Check
from shiftbench.hil.checks.measures import SETTLE_TICKS, jerks_m_s3
from shiftbench.hil.checks.shift import Shift
from shiftbench.hil.rig.signals import SIGNAL_COUNT, TICK_S, Signal

GENTLE_M_S3 = 12.0
FIRM_M_S3 = 30.0
# The driveline answers a pedal, a brake or a fault for this many ticks, and the filter sees this
# many ahead.
MEMORY_TICKS = 100
AHEAD_TICKS = 50
# A foot that moves the brake this far within that time shakes the driveline by itself.
STAMP_PCT = 10.0
MOVING_KMH = 0.1

# The time of a peak, its size, and whether the pedal was gentle.
Peak = tuple[float, float, bool]


class DriveJerk:
    """Keeps the peaks of the jerk, so that those of shifts can be left out once these are known."""

    def __init__(self, wheel_nm_per_m_s2: float) -> None:
        self._per_m_s2_nm = wheel_nm_per_m_s2
        self._rows = np.empty((0, SIGNAL_COUNT))
        # The rows before this one have been looked at.
        self._next = 0
        self._peaks: list[Peak] = []

    def feed(self, rows: Rows) -> None:
        """Take the next rows."""
        self._rows = np.concatenate([self._rows, rows])
        end = len(self._rows) - AHEAD_TICKS - 2
        if end > self._next + MEMORY_TICKS:
            self._peaks += self._find(end)
            self._rows = self._rows[end - MEMORY_TICKS :]
            self._next = MEMORY_TICKS

    def checks(self, shifts: Sequence[Shift]) -> list[Check]:
        """Judge the peaks that lie outside every shift."""
        peaks = np.array([*self._peaks, *self._find(len(self._rows))]).reshape(-1, 3)
        for shift in shifts:
            during = peaks[:, 0] <= shift.end_s + SETTLE_TICKS * TICK_S
            peaks = peaks[~(during & (peaks[:, 0] >= shift.time_s))]
        return [
            _judge("gentle_drive_jerk", "up to half pedal", peaks[peaks[:, 2] == 1], GENTLE_M_S3),
            _judge("drive_jerk", "at any pedal", peaks, FIRM_M_S3),
        ]

    def _find(self, end: int) -> Iterator[Peak]:
        rows, begin = self._rows, self._next
        if end <= begin:
            return
        jerk = jerks_m_s3(rows[:, Signal.WHEEL_TORQUE_NM] / self._per_m_s2_nm, begin - 1, end + 1)
        found = np.flatnonzero((jerk[1:-1] > jerk[:-2]) & (jerk[1:-1] >= jerk[2:]))
        places = found + begin
        brake_pct = _recent(rows[:, Signal.BRAKE_PCT], places)
        moving = np.abs(_recent(rows[:, Signal.SPEED_KMH], places)) > MOVING_KMH
        stopped = moving.any(axis=1) & ~moving.all(axis=1) & (brake_pct.min(axis=1) > STAMP_PCT)
        stamped = np.ptp(brake_pct * moving, axis=1) > STAMP_PCT
        sport = (rows[:, Signal.PROGRAM] == Program.SPORT) | (rows[:, Signal.LEVER] == Lever.S)
        excused = _recent(sport | (rows[:, Signal.FAULTS] != 0), places).any(axis=1)
        gentle = _recent(rows[:, Signal.PEDAL_PCT], places).max(axis=1) <= GENTLE_PEDAL_PCT
        for i in np.flatnonzero(~(stopped | stamped | excused)):
            yield float(rows[places[i], Signal.TIME_S]), float(jerk[found[i] + 1]), bool(gentle[i])


def _recent(values: NDArray[np.generic], places: NDArray[np.intp]) -> NDArray[np.float64]:
    """Give, for each place, the values from a while before it until just after it."""
    padded = np.pad(values.astype(float), (MEMORY_TICKS, SETTLE_TICKS), mode="edge")
    return np.asarray(sliding_window_view(padded, MEMORY_TICKS + SETTLE_TICKS + 1)[places])


def _judge(name: str, where: str, peaks: NDArray[np.float64], limit: float) -> Check:
    time_s, worst = peaks[peaks[:, 1].argmax(), :2].round(2).tolist() if len(peaks) else (None, 0)
    message = f"jerk between shifts, {where}: worst {worst:g} m/s³, limit {limit:g}"
    return Check(name, worst <= limit, message, time_s, worst, limit)
