"""Brings signals from different messages onto one 10 ms grid."""

from collections.abc import Sequence

import numpy as np

from shiftbench.dbc.fields import Floats
from shiftbench.hil.rig.signals import TICKS_PER_S

TIME = "time_s"
# Of a silence, only this much gets rows, so that a night's pause in a log costs nothing.
_LONGEST_HOLD_TICKS = 100
_SLOWEST_SAMPLE_TICKS = 25
Columns = dict[str, Floats]


class Raster:
    """Each row holds every signal's latest value, or NaN before its first."""

    def __init__(self, names: Sequence[str]) -> None:
        self._ticks: Columns = {name: np.array([-np.inf]) for name in names}
        self._values: Columns = {name: np.array([np.nan]) for name in names}
        self._next_tick = -np.inf

    def add(self, name: str, times_s: Floats, values: Floats) -> None:
        """Take a signal's next samples."""
        valid = np.isfinite(values)
        ticks = np.floor(times_s[valid] * TICKS_PER_S + 1e-4)
        self._ticks[name] = np.maximum.accumulate(np.concatenate([self._ticks[name], ticks]))
        self._values[name] = np.concatenate([self._values[name], values[valid]])

    def take(self, to_the_end: bool = False) -> Columns:
        """Return the new rows. Until the end, the newest tick waits for its other frames."""
        seen = np.unique(np.concatenate(list(self._ticks.values())))[1:]
        spans = np.minimum(np.diff(seen, append=seen[-1:] + to_the_end), _LONGEST_HOLD_TICKS)
        counts = spans.astype(int)
        ticks = np.repeat(seen - (counts.cumsum() - counts), counts) + np.arange(counts.sum())
        ticks = ticks[ticks >= self._next_tick]
        rows = {TIME: ticks / TICKS_PER_S}
        for name, known in self._ticks.items():
            latest = np.searchsorted(known, ticks, side="right") - 1
            rows[name] = self._values[name][latest]
            if len(ticks):
                keep = np.r_[0, max(latest[-1], 1) : len(known)]
                self._ticks[name], self._values[name] = known[keep], self._values[name][keep]
        self._next_tick = ticks[-1] + 1 if len(ticks) else self._next_tick
        return rows


def joined(held: Floats, slowest_ticks: float = _SLOWEST_SAMPLE_TICKS) -> Floats:
    """Join a slow signal's samples by lines, in place of the stairs that its rows make."""
    changes = np.flatnonzero(np.abs(np.diff(held)) > 0) + 1
    if len(changes) < 2:
        return held
    # A value that stood for longer than is usual was constant, and changed in its last interval.
    usual = min(float(np.quantile(np.diff(changes), 0.9)), slowest_ticks, _SLOWEST_SAMPLE_TICKS)
    stood = changes[np.diff(changes, prepend=0) > usual]
    knots = np.unique(np.r_[0, changes, stood - int(usual), len(held) - 1])
    return np.asarray(np.interp(np.arange(len(held)), knots, held[knots]))
