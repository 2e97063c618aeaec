"""A log on the 10 ms grid, with its shifts and the stretches in which a gear is locked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from shiftbench.dbc.fields import Floats
from shiftbench.dbc.values import Lever, Program
from shiftbench.hil.rig.signals import TICK_S, TICKS_PER_S
from shiftbench.portable.maths import KMH_PER_M_S
from shiftbench.studies.recordings import shifts
from shiftbench.studies.recordings.raster import TIME, Columns, Raster, joined
from shiftbench.studies.recordings.shifts import RecordedShift, RecordedShiftFinder
from shiftbench.studies.recordings.speeds import road_speed

SIGNALS = (*shifts.SIGNALS, "Brake", "Program", "ActiveProgram", "Lever")
MEASURED = (
    *("EngineSpeed", "OutputSpeed", "VehicleSpeed", "Acceleration"),
    *("EngineTorque", "DriverTorque", "Pedal", "Brake"),
)
_FEET = ("Pedal", "Brake")
FULL_PEDAL_PCT = 95.0
RELEASED_PCT = 2.0
# Around a shift that is left out of the fit, this much more is left out, and shown.
MARGIN_S = 0.7
_SETTLING_S = 0.1
# A signal that ends before its log does is unknown after this time.
_STALE_S = 2.0
# A slower log shows no acceleration and no lag.
FAST_HZ = 4.0
_SMOOTHING_TICKS = 21
_COARSE_KMH = 0.5
_LOCKED_SHARE = 0.03
_PASSING_SHARE = 1.5 * _LOCKED_SHARE
_TYRE_SLIP_S2_M = 0.01
_HOLD_EVERY = 4
_MOST_HELD = 12
_MOST_WINDOWS = 5000


@dataclass
class Drive:
    """`locked` has the gear of each row in which no clutch slips, and else 0."""

    name: str
    rows: Columns
    shifts: list[RecordedShift]
    # How often the engine's speed was sampled.
    rate_hz: float
    # The rows that may be fitted, and the shifts that may not.
    free: np.typing.NDArray[np.bool_]
    locked: Floats
    held: list[RecordedShift] = field(default_factory=list)
    # Whether `VehicleSpeed` is in whole km/h or mph.
    coarse: bool = False
    # By how much `VehicleSpeed` has been moved earlier.
    speed_late_s: float = 0.0

    @classmethod
    def of(cls, name: str, signals: Mapping[str, tuple[Floats, Floats]]) -> "Drive":
        """Take the times and values of each signal that the log has."""
        raster = Raster(SIGNALS)
        for signal in SIGNALS:
            if signal in signals:
                raster.add(signal, *signals[signal])
        rows, finder = raster.take(to_the_end=True), RecordedShiftFinder()
        finder.feed(rows, is_last=True)
        changes = np.flatnonzero(np.abs(np.diff(rows["EngineSpeed"])) > 0)
        rate_hz = TICKS_PER_S / float(np.median(np.diff(changes))) if len(changes) > 1 else 0.0
        # A foot rests and then moves at once, so its own changes don't show how often it's logged.
        sample_ticks = TICKS_PER_S / max(rate_hz, 1)
        rows |= {
            name: joined(rows[name], sample_ticks) if name in _FEET else joined(rows[name])
            for name in MEASURED
        }
        steps = _coarse_steps(*signals["VehicleSpeed"]) if "VehicleSpeed" in signals else None
        if steps:
            known = np.isfinite(rows["VehicleSpeed"])
            rows["VehicleSpeed"] = np.where(known, np.interp(rows[TIME], *steps), np.nan)
        for signal in signals.keys() & MEASURED:
            rows[signal][rows[TIME] > signals[signal][0][-1] + _STALE_S] = np.nan
        count = len(rows[TIME])
        free, locked = np.ones(count, bool), np.zeros(count)
        return cls(name, rows, finder.shifts, rate_hz, free, locked, coarse=bool(steps))

    def has(self, signal: str) -> bool:
        """Tell whether the log holds a signal."""
        return bool(np.isfinite(self.rows[signal]).any())

    def span(self, from_s: float, to_s: float) -> slice:
        """Return the rows between two times."""
        begin, end = np.searchsorted(self.rows[TIME], [from_s - 1e-6, to_s + 1e-6])
        return slice(int(begin), int(end))

    def around(self, shift: RecordedShift) -> slice:
        """Return the rows of a shift, with its margins."""
        return self.span(shift.time_s - MARGIN_S, shift.end_s + MARGIN_S)

    def fitted_shifts(self) -> list[RecordedShift]:
        """Return the shifts that aren't left out."""
        return [
            shift for shift in self.shifts if self.free[self.span(shift.time_s, shift.end_s)].all()
        ]

    def program(self, shift: RecordedShift) -> int:
        """Return the program in which a shift began; the normal one unless the log says so."""
        row = self.span(shift.time_s, shift.time_s).start
        active, chosen, lever = (self.rows[n][row] for n in ("ActiveProgram", "Program", "Lever"))
        if np.isfinite(active):
            return int(active)
        if lever == Lever.S and chosen != Program.MANUAL:
            return Program.SPORT
        return int(chosen) if np.isfinite(chosen) else Program.NORMAL

    def hold(self, shift: RecordedShift) -> None:
        """Leave a shift out of the fit."""
        self.held.append(shift)
        self.free[self.around(shift)] = False

    def advance_speed(self, by_s: float) -> None:
        """Move `VehicleSpeed` earlier."""
        times_s = self.rows[TIME]
        self.rows["VehicleSpeed"] = np.interp(times_s + by_s, times_s, self.rows["VehicleSpeed"])
        self.speed_late_s += by_s

    def lock(self, ratios: Mapping[int, float], least_rpm: float) -> None:
        """Find the rows in which the engine keeps the shown gear's ratio to `road_speed`."""
        engine_rpm, road = smoothed(self.rows["EngineSpeed"]), smoothed(road_speed(self.rows))
        slip = np.zeros(len(road))
        if not self.has("OutputSpeed"):
            speed_m_s = smoothed(road) / KMH_PER_M_S
            accel_m_s2 = np.diff(speed_m_s, prepend=speed_m_s[:1]) * TICKS_PER_S
            slip = _TYRE_SLIP_S2_M * np.clip(smoothed(accel_m_s2), 0, 5)
        self.locked[:] = 0
        for gear, ratio in ratios.items():
            shown = (self.rows["Gear"] == gear) & (engine_rpm > least_rpm)
            ahead = 1 - ratio * road / np.maximum(engine_rpm, least_rpm)
            # A ratio that was learned in a pull has the tyres' slip in it, which a cruise lacks.
            usual = slip[shown & (np.abs(ahead) < _LOCKED_SHARE)]
            behind = np.maximum(slip, np.median(usual) if len(usual) else 0)
            close = (ahead < _LOCKED_SHARE + slip) & (-ahead < _LOCKED_SHARE + behind)
            self.locked[shown & close] = gear
        for begin, end in runs(self.locked):
            # A clutch that slips all along takes the speeds through a ratio too.
            moved, followed = (each[end - 1] / each[begin] - 1 for each in (road, engine_rpm))
            if abs(moved) > _PASSING_SHARE and followed / moved < 0.5:
                self.locked[begin:end] = 0
        for shift in self.shifts:
            self.locked[self.span(shift.time_s, shift.end_s + _SETTLING_S)] = 0
        # The rows before a jump in time only hold the last sample.
        for jump in np.flatnonzero(np.diff(self.rows[TIME]) > 1.5 * TICK_S):
            self.locked[max(jump - TICKS_PER_S, 0) : jump + 1] = 0


def _coarse_steps(times_s: Floats, speed_kmh: Floats) -> tuple[Floats, Floats] | None:
    """Return the middle of each step of a speed in whole km/h or mph, as OBD gives it.

    The car passed that speed at about that time. The value after a step is ahead of the car's.
    """
    times_s, speed_kmh = (each[np.isfinite(speed_kmh)] for each in (times_s, speed_kmh))
    steps_kmh = np.diff(speed_kmh)
    at = np.flatnonzero(steps_kmh)
    if not len(at) or np.abs(steps_kmh[at]).min() < _COARSE_KMH:
        return None
    return (
        np.r_[times_s[0], (times_s[at] + times_s[at + 1]) / 2, times_s[-1]],
        np.r_[speed_kmh[0], speed_kmh[at] + steps_kmh[at] / 2, speed_kmh[-1]],
    )


def smoothed(values: Floats) -> Floats:
    """Average over 0.2 s. What is unknown counts as zero."""
    return np.asarray(uniform_filter1d(np.nan_to_num(values), _SMOOTHING_TICKS))


def runs(values: np.typing.NDArray[np.generic]) -> list[tuple[int, int]]:
    """Return the begin and end of each run of one value other than zero."""
    edges = np.flatnonzero(np.diff(values.astype(float), prepend=0, append=0)).tolist()
    return [(begin, end) for begin, end in pairwise(edges) if values[begin]]


def hold_some(drives: Sequence[Drive]) -> None:
    """Leave out every fourth shift, over the range of the pedal, unless a gear needs its rows."""
    found = [(drive, shift) for drive in drives for shift in drive.shifts]
    found.sort(key=lambda pair: (pair[1].to_gear > pair[1].from_gear, pair[1].pedal_pct or 0))
    every = max(_HOLD_EVERY, -(-len(found) // _MOST_HELD))
    due = 1
    for place, (drive, shift) in enumerate(found):
        lost = drive.locked[drive.around(shift)]
        if place >= due and all(
            sum(np.count_nonzero(d.free & (d.locked == gear)) for d in drives)
            >= 2 * np.count_nonzero(lost == gear) + TICKS_PER_S
            for gear in (shift.from_gear, shift.to_gear)
        ):
            drive.hold(shift)
            due = place + every


def windows(
    drives: Sequence[Drive], ticks: int, memory_s: float = 0.0, least_hz: float = 0.0
) -> Columns:
    """Cut the locked rows that may be fitted into windows, and return each one's means.

    `accel_m_s2` is the slope of the speed, and the means are weighted as that slope weighs the
    acceleration. `least_pedal_pct` and `most_pedal_pct` reach `memory_s` further back.
    """
    middle = np.arange(ticks) - (ticks - 1) / 2
    kernel, slope = (ticks / 2) ** 2 - middle**2, middle / (middle @ middle * TICK_S)
    parts: list[Columns] = []
    for number, drive in enumerate(drives):
        stretches = runs(drive.locked * drive.free) if drive.rate_hz >= least_hz else []
        starts = np.array([s for b, e in stretches for s in range(b, e - ticks + 1, ticks)], int)
        places = starts[:, None] + np.arange(ticks)
        part = {name: drive.rows[name][places] @ kernel / kernel.sum() for name in MEASURED}
        speed_m_s = drive.rows["VehicleSpeed"] / KMH_PER_M_S
        begins = np.array([begin for begin, _ in stretches], int)
        stretch = np.searchsorted(begins, starts, side="right")
        reach = ticks + round(memory_s * TICKS_PER_S)
        pedal_pct = np.nan_to_num(drive.rows["Pedal"], nan=50.0)
        for name, extreme in (("least", minimum_filter1d), ("most", maximum_filter1d)):
            recent = extreme(pedal_pct, reach, origin=(reach - 1) // 2)[starts + ticks - 1]
            part[f"{name}_pedal_pct"] = np.where(np.isnan(part["Pedal"]), np.nan, recent)
        part |= {
            "gear": drive.locked[starts],
            "drive": np.full(len(starts), float(number)),
            "coarse": np.full(len(starts), float(drive.coarse)),
            "stretch": stretch * float(len(drives)) + number,
            "locked_s": (starts - begins[stretch - 1]) * TICK_S,
            "distance_m": np.nancumsum(np.abs(speed_m_s))[starts] * TICK_S,
            "accel_m_s2": speed_m_s[places] @ slope,
            "rise_rpm_s": smoothed(drive.rows["EngineSpeed"])[places] @ slope,
            "torque_range_nm": np.ptp(smoothed(drive.rows["EngineTorque"])[places], axis=1),
        }
        parts.append(part)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def picked(columns: Columns, wanted: np.typing.NDArray[np.bool_]) -> Columns:
    """Return some of the windows, evenly thinned if they are more than a fit gains by."""
    places = np.flatnonzero(wanted)
    places = places[:: len(places) // _MOST_WINDOWS + 1]
    return {name: column[places] for name, column in columns.items()}
