"""Measures one shift on the plant's true state."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shiftbench.dbc.values import Program
from shiftbench.design.derive.shift_times import upshift_limit_s
from shiftbench.hil.blocks import Rows
from shiftbench.hil.checks.shift import Shift
from shiftbench.hil.rig.signals import TICK_S, TICKS_PER_S, Signal

CUTOFF_HZ = 10.0
# A clutch may lock this long after the controller has ended the shift.
LOCK_WAIT_TICKS = 30
# Jerk is judged until this long after the lock, and the final wheel torque over as long again.
SETTLE_TICKS = 20
REVERSAL_S = 2.0
STEADY_PCT = 2.0
# Below this torque after the shift, a share of it says nothing.
LEAST_WHEEL_TORQUE_NM = 20.0
# The filter's response has died away to rounding error after this many samples.
_FILTER_TICKS = 50


@dataclass(frozen=True)
class Window:
    """The rows around a shift, with the indices of its decision and of the controller's end."""

    rows: Rows
    first: int
    last: int
    from_gear: int
    to_gear: int
    completed: bool


@dataclass(frozen=True)
class Gearbox:
    """What the measures need to know of the car: each gear's ratio and input shaft."""

    electric: bool
    ratios: Mapping[int, float]
    shafts: Mapping[int, int]
    warm: bool = True


def low_pass(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Filter at 10 Hz without phase shift: a second-order Butterworth, forwards and backwards."""
    return _filtered(values, 0, len(values))


def peak_jerk_m_s3(accel_m_s2: NDArray[np.float64], begin: int, end: int) -> float:
    """The steepest slope of the filtered acceleration, from one sample up to before another."""
    return round(float(jerks_m_s3(accel_m_s2, begin, end).max()), 2)


def jerks_m_s3(accel_m_s2: NDArray[np.float64], begin: int, end: int) -> NDArray[np.float64]:
    """The size of that slope at each of these samples."""
    smooth_m_s2 = _filtered(accel_m_s2, begin - 1, end + 1)
    return np.abs(smooth_m_s2[2:] - smooth_m_s2[:-2]) / (2 * TICK_S)


def _filtered(values: NDArray[np.float64], begin: int, end: int) -> NDArray[np.float64]:
    """Filter a stretch. Beyond the ends of the samples, the end value holds."""
    reach = np.arange(begin - _FILTER_TICKS, end + _FILTER_TICKS)
    return np.correlate(values.take(reach, mode="clip"), _KERNEL, mode="valid")


def _two_way_response() -> NDArray[np.float64]:
    """Both passes as one symmetric kernel, which spares each run the import of scipy.signal."""
    count = 512
    half_angle = np.pi * np.fft.rfftfreq(count)
    gain = 1 / (1 + (np.tan(half_angle) / np.tan(np.pi * CUTOFF_HZ * TICK_S)) ** 4)
    return np.roll(np.fft.irfft(gain), _FILTER_TICKS)[: 2 * _FILTER_TICKS + 1]


_KERNEL = _two_way_response()


def measure(window: Window, gearbox: Gearbox, previous: Shift | None) -> Shift:
    """Take every measure that applies. `previous` is the last completed shift."""
    rows, first = window.rows, window.first
    lock = _lock_index(window, gearbox) if window.completed else None
    done = window.last if lock is None else lock
    end = min(max(window.last, done + SETTLE_TICKS), len(rows) - 1)
    during = rows[first : end + 1]
    upshift = window.to_gear > window.from_gear
    power_on = bool(during[:, Signal.DRIVER_TORQUE_NM].min() > 0)
    if gearbox.electric:
        particular = _motor_measures(during)
    else:
        particular = _clutch_measures(window, gearbox, end, power_on and upshift)
    return Shift(
        time_s=float(rows[first, Signal.TIME_S]),
        from_gear=window.from_gear,
        to_gear=window.to_gear,
        duration_s=(done - first) / TICKS_PER_S,
        end_s=float(rows[max(window.last, done), Signal.TIME_S]),
        completed=window.completed,
        locked=lock is not None,
        upshift=upshift,
        power_on=power_on,
        pedal_pct=round(float(during[:, Signal.PEDAL_PCT].max()), 1),
        speed_kmh=round(float(rows[first, Signal.SPEED_KMH]), 2),
        peak_jerk_m_s3=peak_jerk_m_s3(rows[:, Signal.ACCEL_M_S2], first, end + 1),
        reversal=previous is not None and _reverses(window, previous),
        flare_rpm=_flare_rpm(rows[first : done + 1], window, gearbox) if upshift else None,
        **particular,
    )


def _lock_index(window: Window, gearbox: Gearbox) -> int | None:
    """Find where the lock began that holds at the end of the shift, or follows it at once."""
    rows = window.rows[window.first : window.last + LOCK_WAIT_TICKS + 1]
    shaft = gearbox.shafts[window.to_gear]
    locked = rows[:, Signal.ODD_GEAR + shaft] == window.to_gear
    if not gearbox.electric:
        locked &= rows[:, Signal.CLUTCH1_LOCKED + shaft] == 1
    # Bytes can be searched from a place in either direction, which an array can't.
    flags = locked.tobytes()
    found = flags.find(True, window.last - window.first)
    return None if found < 0 else window.first + flags.rfind(False, 0, found) + 1


def _flare_rpm(rows: Rows, window: Window, gearbox: Gearbox) -> float:
    """How far the engine ran ahead of the old gear, beyond any slip that it began with."""
    old_rpm = gearbox.ratios[window.from_gear] * rows[:, Signal.OUTPUT_SPEED_RPM]
    ahead_rpm = rows[:, Signal.INPUT_SPEED_RPM] - old_rpm
    return round(max(float(ahead_rpm.max() - max(ahead_rpm[0], 0.0)), 0.0), 1)


def _clutch_measures(window: Window, gearbox: Gearbox, end: int, pulling: bool) -> dict[str, Any]:
    rows, shaft = window.rows, gearbox.shafts[window.to_gear]
    heat_kj = rows[end, Signal.CLUTCH_HEAT_KJ] - rows[window.first, Signal.CLUTCH_HEAT_KJ]
    wheel_nm = rows[:, Signal.WHEEL_TORQUE_NM]
    after_nm = wheel_nm[end : end + SETTLE_TICKS].mean()
    share_pct = None
    if pulling and window.completed and after_nm > LEAST_WHEEL_TORQUE_NM:
        share_pct = round(float(100 * wheel_nm[window.first : end + 1].min() / after_nm), 1)
    preselected = bool(rows[window.first, Signal.ODD_GEAR + shaft] == window.to_gear)
    allowed_s = upshift_limit_s(rows[window.first, Signal.PEDAL_PCT])
    timed = pulling and preselected and window.completed and gearbox.warm
    return {
        "preselected": preselected,
        "allowed_s": round(allowed_s, 2) if timed else None,
        "same_shaft": shaft == gearbox.shafts[window.from_gear],
        "wheel_torque_pct": share_pct,
        "clutch_heat_kj": round(float(heat_kj), 3),
    }


def _motor_measures(during: Rows) -> dict[str, Any]:
    return {
        "out_of_gear_s": int(np.count_nonzero(during[:, Signal.GEAR] == 0)) / TICKS_PER_S,
        "dog_slip_rpm": round(float(during[:, Signal.DOG_SLIP_RPM].max()), 1),
    }


def _reverses(window: Window, previous: Shift) -> bool:
    rows = window.rows[: window.first + 1]
    same_way = previous.upshift == (window.to_gear > window.from_gear)
    if same_way or rows[-1, Signal.TIME_S] - previous.end_s > REVERSAL_S:
        return False
    between = rows[rows[:, Signal.TIME_S] >= previous.time_s]
    feet_pct = np.ptp(between[:, [Signal.PEDAL_PCT, Signal.BRAKE_PCT]], axis=0).max()
    hands = np.ptp(between[:, [Signal.LEVER, Signal.PROGRAM]], axis=0).max()
    by_paddle = (between[:, Signal.ACTIVE_PROGRAM] == Program.MANUAL).any()
    return bool(feet_pct <= STEADY_PCT and hands == 0 and not by_paddle)
