"""What engine and road speed show of the gears: each gear's ratio, and the way between two."""

from dataclasses import dataclass

import numpy as np

from shiftbench.dbc.fields import Floats
from shiftbench.studies.recordings.raster import Columns

STEADY_TICKS = 20
_STEADY_SHARE = 0.02
# Ratios are counted in bins of their logarithm, wide enough for any unit of road speed.
_BIN, _LOWEST, _BINS = 0.0025, -4.0, 5000
_PEAK_BINS = 4
# Two gears differ by at least 4 %.
_APART_BINS = 16
_MOST_GEARS = 32
_FEWEST_TICKS = 5
_LEAST_BAND_RPM = 3.0
_BAND_TICKS = 150


@dataclass(frozen=True)
class Ratio:
    """Engine speed over road speed, and for how many ticks the recording has held it."""

    value: float
    ticks: int


class Ratios:
    """Learns each gear's ratio as the one most held while the gear is shown.

    That needs no word on whether the gear signal leads or trails the speeds.
    """

    def __init__(self) -> None:
        # For each gear and bin: the ticks, their weight, and the weighted sum of logarithms.
        self._sums: dict[int, Floats] = {}

    def add(self, gear: Floats, engine_rpm: Floats, road: Floats) -> None:
        """Take more rows, of which the first `STEADY_TICKS` were the last ones before."""
        now, before = slice(STEADY_TICKS, None), slice(None, -STEADY_TICKS)
        with np.errstate(all="ignore"):
            log = np.log(engine_rpm / road)
            moved = np.abs(road[now] / road[before] - 1)
            steady = np.abs(log[now] - log[before]) < _STEADY_SHARE
        gear, log = np.rint(gear[now]), log[now]
        bins = (log - _LOWEST) / _BIN
        steady &= (gear > 0) & (gear <= _MOST_GEARS) & (bins >= 0) & (bins < _BINS)
        # A clutch can slip steadily too, but only at a crawl, and at one speed.
        weight = road[now] ** 2 * np.clip(100 * moved, 0.1, 1.0)
        for number in np.unique(gear[steady]).astype(int).tolist():
            rows = steady & (gear == number)
            sums = self._sums.setdefault(number, np.zeros((3, _BINS)))
            parts = (1.0, weight[rows], weight[rows] * log[rows])
            for total, part in zip(sums, parts, strict=True):
                np.add.at(total, bins[rows].astype(int), part)

    def known(self) -> dict[int, Ratio]:
        """Return the ratios so far. A gear that was barely shown must fit between the others."""
        window = np.ones(2 * _PEAK_BINS + 1)
        peaks = {g: np.convolve(sums[0], window, "same").max() for g, sums in self._sums.items()}
        places: dict[int, int] = {}
        found = {}
        for gear in sorted(peaks, key=lambda g: (-peaks[g], g)):
            low = max((p + _APART_BINS for g, p in places.items() if g > gear), default=0)
            high = min((p - _APART_BINS for g, p in places.items() if g < gear), default=_BINS)
            if high - low < len(window):
                continue
            sums = self._sums[gear][:, low:high]
            peak = int(np.convolve(sums[1], window, "same").argmax())
            ticks, weight, logs = sums[:, max(peak - _PEAK_BINS, 0) : peak + _PEAK_BINS + 1].sum(1)
            if ticks >= _FEWEST_TICKS:
                places[gear] = round((logs / weight - _LOWEST) / _BIN)
                found[gear] = Ratio(float(np.exp(logs / weight)), int(ticks))
        return found


@dataclass(frozen=True)
class Crossing:
    """Where the ratio was 10 % and 90 % of its way, in rows and parts of one."""

    early: float
    late: float


def road_speed(rows: Columns) -> Floats:
    """Return the output shaft's speed where it is known, since it has no wheel spin in it."""
    return rows["VehicleSpeed" if np.isnan(rows["OutputSpeed"]).all() else "OutputSpeed"]


def crossing(way: Floats, near: int, begin: int) -> Crossing | None:
    """Find the passage from 0 to 1 that is nearest to a row, with its middle after `begin`."""
    zone = np.where(way >= 0.9, 1, np.where(way <= 0.1, -1, 0))
    outside = np.flatnonzero(zone)
    steps = np.flatnonzero(np.diff(zone[outside]) == 2)
    passages = [
        (int(left), int(reached))
        for left, reached in zip(outside[steps], outside[steps + 1], strict=True)
        if left + reached >= 2 * begin and np.isfinite(way[left:reached]).all()
    ]
    if not passages:
        return None
    left, reached = min(passages, key=lambda ends: max(ends[0] - near, near - ends[1]))
    return Crossing(
        left + float((0.1 - way[left]) / (way[left + 1] - way[left])),
        reached - float((way[reached] - 0.9) / (way[reached] - way[reached - 1])),
    )


def ticks_to_close(slip_rpm: Floats, open_until: int = 0) -> int | None:
    """Count the rows until a slip is lost in the scatter that follows it, or changes its sign.

    Before the row `open_until`, a slip that clearly opens again has not closed.
    """
    after_rpm = np.abs(slip_rpm[: max(open_until, 0) + _BAND_TICKS])
    if not np.isfinite(after_rpm).any():
        return None
    # The lowest quarter is still of this gear when the next shift follows at once.
    band_rpm = max(_LEAST_BAND_RPM, 3 * float(np.nanquantile(after_rpm, 0.25)))
    wide = np.flatnonzero(after_rpm[: max(open_until, 0)] > 5 * band_rpm)
    begin = int(wide[-1]) if len(wide) else 0
    return begin + int((slip_rpm[begin:] * np.sign(slip_rpm[begin]) <= band_rpm).argmax())
