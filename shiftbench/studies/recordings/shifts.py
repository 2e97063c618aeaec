"""Finds and measures shifts from what a bus shows, which is less than the plant's true state."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from shiftbench.dbc.fields import Floats
from shiftbench.hil.checks.finder import LONGEST_TICKS
from shiftbench.hil.checks.measures import LOCK_WAIT_TICKS, SETTLE_TICKS, peak_jerk_m_s3
from shiftbench.hil.rig.signals import TICKS_PER_S
from shiftbench.studies.recordings.raster import TIME, Columns

SIGNALS = (
    *("Gear", "TargetGear", "EngineSpeed", "Shaft1Speed", "Shaft2Speed", "OutputSpeed"),
    *("VehicleSpeed", "Acceleration", "Pedal", "DriverTorque", "Ignition"),
)
# Between two gears, a longer time in neutral, or without frames, is no shift.
_NEUTRAL_TICKS = 200
# Without a target gear, the change of ratio is looked for this far from the change of gear.
_SEARCH_TICKS = 150
_RATIO_TICKS = 10
# As a drive begins, the gear of the drive before may be held this long before a new one comes.
_WAKING_TICKS = 20
_KEPT_TICKS = LONGEST_TICKS + _NEUTRAL_TICKS + 2 * _SEARCH_TICKS
_LOCKED_RPM = 3.0
_STEADY_SHARE = 0.01
_MOST_CLOSE_UPS = 300
_MARGIN_S = 0.5


@dataclass(frozen=True)
class RecordedShift:
    """A measure is None where the recording lacks its signals. Names are those of a run."""

    time_s: float
    from_gear: int
    to_gear: int
    duration_s: float | None
    end_s: float
    power_on: bool | None
    pedal_pct: float | None
    speed_kmh: float | None
    input_before_rpm: float | None
    input_after_rpm: float | None
    flare_rpm: float | None
    peak_jerk_m_s3: float | None

    def as_dict(self) -> dict[str, Any]:
        """Return the measures under the names that summaries use."""
        return {name.removesuffix("_gear"): value for name, value in asdict(self).items()}


class RecordedShiftFinder:
    """Takes rows of `SIGNALS`. A shift ends where `Gear` goes from one forward gear to another."""

    def __init__(self) -> None:
        self.shifts: list[RecordedShift] = []
        # The rows around each of the first shifts, for plots.
        self.close_ups: list[Columns] = []
        self._rows: Columns = {name: np.empty(0) for name in (TIME, *SIGNALS)}
        self._searched = 0

    def feed(self, rows: Columns, is_last: bool = False) -> None:
        """Measure each shift whose surroundings are now whole."""
        kept = {name: np.concatenate([old, rows[name]]) for name, old in self._rows.items()}
        count = len(kept[TIME])
        limit = max(count if is_last else count - 2 * _SEARCH_TICKS, self._searched)
        in_gear = np.flatnonzero(np.nan_to_num(kept["Gear"]) != 0)
        gears = np.rint(kept["Gear"][in_gear])
        changes = np.flatnonzero(np.diff(gears))
        ends = [-_KEPT_TICKS, *in_gear[changes + 1].tolist(), count + _KEPT_TICKS]
        for i, change in enumerate(changes):
            previous, last, following = ends[i : i + 3]
            old, new = int(gears[change]), int(gears[change + 1])
            direct = min(old, new) > 0 and _is_one_drive(kept, int(in_gear[change]), last)
            if direct and self._searched <= last < limit:
                around = max((previous + last) // 2, last - _SEARCH_TICKS, 0)
                beyond = min((last + following) // 2 + 1, last + _SEARCH_TICKS, count)
                self._record(_measure(kept, old, new, last, slice(around, beyond)), kept)
        dropped = max(limit - _KEPT_TICKS, 0)
        self._rows = {name: column[dropped:] for name, column in kept.items()}
        self._searched = limit - dropped

    def _record(self, shift: RecordedShift, rows: Columns) -> None:
        self.shifts.append(shift)
        if len(self.close_ups) < _MOST_CLOSE_UPS:
            times_s = rows[TIME]
            near = (times_s >= shift.time_s - _MARGIN_S) & (times_s <= shift.end_s + _MARGIN_S)
            self.close_ups.append({name: column[near] for name, column in rows.items()})


def _is_one_drive(rows: Columns, in_old: int, in_new: int) -> bool:
    """Tell whether two gears follow each other soon, and with the key on all the while."""
    begin = max(in_old - _WAKING_TICKS, 0)
    ticks = round((rows[TIME][in_new] - rows[TIME][begin]) * TICKS_PER_S) - (in_old - begin)
    return ticks <= _NEUTRAL_TICKS and not (rows["Ignition"][begin : in_new + 1] == 0).any()


def _measure(rows: Columns, old: int, new: int, last: int, search: slice) -> RecordedShift:
    first = _decision(rows["TargetGear"], new, last)
    if first is None:
        first, lock = _ratio_change(rows, search) or (last, None)
        last = lock or last
    else:
        lock = _lock(rows, new, first, last)
    done = last if lock is None else lock
    during = slice(first, max(last, done + SETTLE_TICKS) + 1)
    least_nm = rows["DriverTorque"][during].min()
    ahead_rpm = _slip_rpm(rows, slice(max(first - 1, 0), first + 1))[first : done + 1]
    return RecordedShift(
        time_s=float(rows[TIME][first]),
        from_gear=old,
        to_gear=new,
        duration_s=round(float(rows[TIME][done] - rows[TIME][first]), 2) or None,
        end_s=float(rows[TIME][max(last, done)]),
        power_on=None if np.isnan(least_nm) else bool(least_nm > 0),
        pedal_pct=_rounded(rows["Pedal"][during].max(), 1),
        speed_kmh=_rounded(rows["VehicleSpeed"][first], 2),
        input_before_rpm=_rounded(rows["EngineSpeed"][first], 0),
        input_after_rpm=_rounded(rows["EngineSpeed"][done], 0),
        flare_rpm=_rounded(np.maximum(ahead_rpm.max(), 0), 1) if new > old else None,
        peak_jerk_m_s3=_rounded(peak_jerk_m_s3(rows["Acceleration"], during.start, during.stop), 2),
    )


def _decision(target: Floats, new: int, last: int) -> int | None:
    """Return where the target became the new gear, if it did so before the gear."""
    begin = max(last - LONGEST_TICKS, 0)
    other = np.flatnonzero(np.rint(target[begin:last]) != new)
    first = begin + (int(other[-1]) + 1 if len(other) else 0)
    return first if first < last else None


def _slip_rpm(rows: Columns, steady: slice) -> Floats:
    """Return how far the engine runs ahead of the ratio that it has during `steady`."""
    engine = rows["EngineSpeed"]
    output = rows["VehicleSpeed" if np.isnan(rows["OutputSpeed"][steady.start]) else "OutputSpeed"]
    if not output[steady].min() > 0:
        return np.full(len(engine), np.nan)
    return engine - float(np.median(engine[steady] / output[steady])) * output


def _lock(rows: Columns, new: int, first: int, last: int) -> int | None:
    """Return where the engine came to turn with the new gear, and stayed so until the end."""
    shafts = rows["Shaft1Speed"], rows["Shaft2Speed"]
    if np.abs(shafts[1][first : last + 1]).max() > 0 and not np.isnan(shafts[0][last]):
        slip_rpm = rows["EngineSpeed"] - shafts[(new + 1) % 2]
    else:
        slip_rpm = _slip_rpm(rows, slice(last, last + _RATIO_TICKS))
    noise_rpm = 3 * float(np.median(np.abs(np.diff(slip_rpm[last - 1 : last + LOCK_WAIT_TICKS]))))
    locked = np.abs(slip_rpm[: last + LOCK_WAIT_TICKS + 1]) <= max(_LOCKED_RPM, noise_rpm)
    after = np.flatnonzero(locked[last:])
    if not len(after):
        return None
    slipping = np.flatnonzero(~locked[: last + after[0]])
    return max(int(slipping[-1]) + 1 if len(slipping) else 0, first)


def _ratio_change(rows: Columns, search: slice) -> tuple[int, int] | None:
    """Return where the speeds left the old ratio and reached the new: the inertia phase alone."""
    begin, end = search.start, search.stop
    band_rpm = _STEADY_SHARE * np.abs(rows["EngineSpeed"][search])
    in_old = np.abs(_slip_rpm(rows, slice(begin, begin + _RATIO_TICKS))[search]) <= band_rpm
    in_new = np.abs(_slip_rpm(rows, slice(max(end - _RATIO_TICKS, 0), end))[search]) <= band_rpm
    if in_old.all() or in_new.all() or not in_old[0] or not in_new[-1]:
        return None
    first, lock = int(in_old.argmin()) - 1, len(in_new) - int(in_new[::-1].argmin())
    return (begin + first, begin + lock) if first < lock else None


def _rounded(value: Any, digits: int) -> float | None:
    return round(float(value), digits) if np.isfinite(value) else None
