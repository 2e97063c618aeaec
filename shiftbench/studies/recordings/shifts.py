"""Finds and measures shifts from what a bus shows, which is less than the plant's true state.

Gearboxes change their gear signal at the start, the middle or the end of a shift. So it only says
that there was a shift, and the speeds say when.
"""

from dataclasses import asdict, dataclass
from math import ceil
from typing import Any

import numpy as np

from shiftbench.dbc.fields import Floats
from shiftbench.hil.checks.finder import LONGEST_TICKS
from shiftbench.hil.checks.measures import SETTLE_TICKS, peak_jerk_m_s3
from shiftbench.hil.rig.signals import TICKS_PER_S
from shiftbench.studies.recordings.raster import TIME, Columns, joined
from shiftbench.studies.recordings.speeds import (
    STEADY_TICKS,
    Crossing,
    Ratio,
    Ratios,
    crossing,
    road_speed,
    ticks_to_close,
)

SIGNALS = (
    *("Gear", "TargetGear", "EngineSpeed", "Shaft1Speed", "Shaft2Speed", "OutputSpeed"),
    *("VehicleSpeed", "Acceleration", "Pedal", "DriverTorque", "EngineTorque", "Ignition"),
)
# Between two gears, a longer time in neutral, or without frames, is no shift.
_NEUTRAL_TICKS = 200
# The change of ratio is looked for this far from the change of gear.
_SEARCH_TICKS = 300
# As a drive begins, the gear of the drive before may be held this long before a new one comes.
_WAKING_TICKS = 20
_KEPT_TICKS = LONGEST_TICKS + _NEUTRAL_TICKS + _SEARCH_TICKS
# A shift is measured again at the end if one of its ratios had been held for less than this.
_SURE_TICKS = 200
_MOST_UNSURE = 30
# A flare comes within this time before the ratio moves, and scatter is judged over as long again.
_FLARE_TICKS = 50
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
    # From the start until the ratio has gone 10 % of its way, and from there to 90 %.
    inertia_delay_s: float | None
    inertia_phase_s: float | None
    torque_before_nm: float | None
    least_torque_nm: float | None
    torque_cut_nm: float | None

    def as_dict(self) -> dict[str, Any]:
        """Return the measures under the names that summaries use."""
        return {name.removesuffix("_gear"): value for name, value in asdict(self).items()}


@dataclass(frozen=True)
class _Change:
    """The rows around a change of `Gear`, which showed `old` from `entered` until before `left`."""

    rows: Columns
    old: int
    new: int
    entered: int
    left: int
    shown: int


class RecordedShiftFinder:
    """Takes rows of `SIGNALS`. Each change of `Gear` between two forward gears is a shift."""

    def __init__(self) -> None:
        self.shifts: list[RecordedShift] = []
        # The rows around each of the first shifts, for plots.
        self.close_ups: list[Columns] = []
        self._rows: Columns = {name: np.empty(0) for name in (TIME, *SIGNALS)}
        self._searched = self._learned = 0
        self._ratios = Ratios()
        self._unsure: dict[int, _Change] = {}

    def feed(self, rows: Columns, is_last: bool = False) -> None:
        """Measure each shift whose surroundings are now whole."""
        kept = {name: np.concatenate([old, rows[name]]) for name, old in self._rows.items()}
        count = len(kept[TIME])
        limit = max(count if is_last else count - _SEARCH_TICKS, self._searched)
        in_gear = np.flatnonzero(np.nan_to_num(kept["Gear"]) != 0)
        gears = np.rint(kept["Gear"][in_gear])
        entered = 0
        for i in np.flatnonzero(np.diff(gears)):
            old, new, in_old, shown = map(int, (*gears[i : i + 2], *in_gear[i : i + 2]))
            direct = min(old, new) > 0 and _is_one_drive(kept, in_old, shown)
            if direct and self._searched <= shown < limit:
                begin, end = max(shown - LONGEST_TICKS, 0), min(shown + _SEARCH_TICKS, count)
                self._learn(kept, end)
                around = {name: column[begin:end].copy() for name, column in kept.items()}
                places = (max(place - begin, 0) for place in (entered, in_old + 1, shown))
                self._record(_Change(around, old, new, *places))
            entered = shown
        self._learn(kept, count)
        if is_last:
            ratios = self._ratios.known()
            for place, change in self._unsure.items():
                self._keep(place, change, ratios)
        dropped = max(limit - _KEPT_TICKS, 0)
        self._rows = {name: column[dropped:] for name, column in kept.items()}
        self._searched, self._learned = limit - dropped, self._learned - dropped

    def _learn(self, rows: Columns, end: int) -> None:
        span = slice(max(self._learned - STEADY_TICKS, 0), end)
        self._ratios.add(rows["Gear"][span], rows["EngineSpeed"][span], road_speed(rows)[span])
        self._learned = end

    def _record(self, change: _Change) -> None:
        ratios = self._ratios.known()
        sure = all(g in ratios and ratios[g].ticks >= _SURE_TICKS for g in (change.old, change.new))
        if not sure and len(self._unsure) < _MOST_UNSURE:
            self._unsure[len(self.shifts)] = change
        self._keep(len(self.shifts), change, ratios)

    def _keep(self, place: int, change: _Change, ratios: dict[int, Ratio]) -> None:
        shift = _measure(change, ratios)
        self.shifts[place : place + 1] = [shift]
        if place < _MOST_CLOSE_UPS:
            times_s = change.rows[TIME]
            near = (times_s >= shift.time_s - _MARGIN_S) & (times_s <= shift.end_s + _MARGIN_S)
            self.close_ups[place : place + 1] = [{n: c[near] for n, c in change.rows.items()}]


def _is_one_drive(rows: Columns, in_old: int, in_new: int) -> bool:
    """Tell whether two gears follow each other soon, and with the key on all the while."""
    begin = max(in_old - _WAKING_TICKS, 0)
    ticks = round((rows[TIME][in_new] - rows[TIME][begin]) * TICKS_PER_S) - (in_old - begin)
    return ticks <= _NEUTRAL_TICKS and not (rows["Ignition"][begin : in_new + 1] == 0).any()


def _measure(change: _Change, ratios: dict[int, Ratio]) -> RecordedShift:
    rows, decision = change.rows, _decision(change)
    engine_rpm, road = joined(rows["EngineSpeed"]), joined(road_speed(rows))
    old, new = (ratios[g].value if g in ratios else np.nan for g in (change.old, change.new))
    with np.errstate(all="ignore"):
        way = np.where(road > 0, (engine_rpm / road - old) / (new - old), np.nan)
    earliest = change.left - _SEARCH_TICKS if decision is None else decision
    passage = crossing(way, change.shown, earliest)
    first = change.left if decision is None else decision
    if decision is None and passage and passage.early < first:
        early = int(passage.early)
        first = early - (ticks_to_close((engine_rpm - old * road)[early::-1]) or 0)
    lock = _lock(change, engine_rpm - new * road, first, passage)
    done = change.shown if lock is None else lock
    during = slice(first, max(change.shown, done + SETTLE_TICKS) + 1)
    least_nm = rows["DriverTorque"][during].min()
    times_s = rows[TIME]
    rising = min(first, int(passage.early) - _FLARE_TICKS) if passage and not decision else first
    flare_rpm = _flare_rpm(engine_rpm - old * road, max(rising, 0), done)
    early_s, late_s = np.nan, np.nan
    if passage:
        early_s, late_s = np.interp([passage.early, passage.late], np.arange(len(way)), times_s)
    torque_nm = rows["EngineTorque"][first : done + 1]
    # What the driver takes away meanwhile is no cut.
    uncut_nm = np.fmin(torque_nm[0], rows["DriverTorque"][first : done + 1])
    return RecordedShift(
        time_s=float(times_s[first]),
        from_gear=change.old,
        to_gear=change.new,
        duration_s=round(float(times_s[done] - times_s[first]), 2) or None,
        end_s=float(times_s[max(change.shown, done)]),
        power_on=None if np.isnan(least_nm) else bool(least_nm > 0),
        pedal_pct=_rounded(rows["Pedal"][during].max(), 1),
        speed_kmh=_rounded(rows["VehicleSpeed"][first], 2),
        input_before_rpm=_rounded(rows["EngineSpeed"][first], 0),
        input_after_rpm=_rounded(rows["EngineSpeed"][done], 0),
        flare_rpm=_rounded(flare_rpm, 1) if change.new > change.old else None,
        peak_jerk_m_s3=_rounded(peak_jerk_m_s3(rows["Acceleration"], during.start, during.stop), 2),
        inertia_delay_s=_rounded(np.maximum(early_s - times_s[first], 0), 3),
        inertia_phase_s=_rounded(late_s - early_s, 3),
        torque_before_nm=_rounded(torque_nm[0], 1),
        least_torque_nm=_rounded(torque_nm.min(), 1),
        torque_cut_nm=_rounded(np.maximum((uncut_nm - torque_nm).max(), 0), 1),
    )


def _decision(change: _Change) -> int | None:
    """Return where the target called for the new gear, though it may have moved on since."""
    target = np.rint(change.rows["TargetGear"][: change.shown])
    beyond = (target - change.new) * (change.new - change.old) >= 0
    for calls in (target == change.new, beyond & (target > 0)):
        if calls[change.entered :].any():
            last = int(np.flatnonzero(calls)[-1])
            others = np.flatnonzero(~calls[:last])
            return int(others[-1]) + 1 if len(others) else 0
    return None


def _lock(change: _Change, slip_rpm: Floats, first: int, passage: Crossing | None) -> int | None:
    """Return where the engine came to turn with the new gear."""
    rows = change.rows
    shafts = rows["Shaft1Speed"], rows["Shaft2Speed"]
    if np.abs(shafts[1][first : change.shown + 1]).max() > 0 and np.isfinite(shafts[0][first]):
        slip_rpm = rows["EngineSpeed"] - shafts[(change.new + 1) % 2]
    elif not passage:
        return None
    begin = max(ceil(passage.late), first) if passage else first
    # Until the gearbox shows the new gear, the engine may still overshoot it.
    ticks = ticks_to_close(slip_rpm[begin:], open_until=change.shown - begin)
    # A slip that is as wide afterwards as at the start, as when the car stops, never closed.
    return None if ticks is None or not (passage or ticks) else begin + ticks


def _flare_rpm(ahead_rpm: Floats, first: int, done: int) -> float:
    """How far the engine ran ahead of the old gear, beyond its slip so far and beyond scatter."""
    during = ahead_rpm[first : done + 1]
    rise_rpm = float((during - np.maximum(np.minimum.accumulate(during), 0)).max())
    around = ahead_rpm[max(first - _FLARE_TICKS, 0) : done + 1]
    # Second differences leave the scatter, and little of a flare or of an earlier shift's tail.
    bends = np.abs(around[10:] - 2 * around[5:-5] + around[:-10])
    scatter_rpm = float(np.median(bends)) if len(bends) else 0.0
    return 0.0 if rise_rpm <= 3 * scatter_rpm else rise_rpm


def _rounded(value: Any, digits: int) -> float | None:
    return round(float(value), digits) if np.isfinite(value) else None
