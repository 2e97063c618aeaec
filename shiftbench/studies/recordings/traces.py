"""Signals thinned for plotting: any length of recording fits, and no spike is lost."""

import numpy as np

from shiftbench.dbc.fields import Field, Floats

MOST_POINTS = 4000


class Trace:
    """The points at which a signal changed, to be drawn as steps."""

    def __init__(self, signal: Field) -> None:
        self.signal = signal
        self.times_s: Floats = np.empty(0)
        self.values: Floats = np.empty(0)
        self.thinned = False

    def add(self, times_s: Floats, values: Floats) -> None:
        """Take the next samples. Those that are NaN weren't in their frame."""
        valid = np.isfinite(values)
        times_s = np.concatenate([self.times_s, times_s[valid]])
        values = np.concatenate([self.values, values[valid]])
        changed = np.diff(values, prepend=np.nan) != 0
        changed[-1:] = True  # The last sample shows how long the last value lasted.
        self.times_s, self.values = times_s[changed], values[changed]
        self.thin(MOST_POINTS)

    def thin(self, most_points: int) -> None:
        """Keep the lowest, highest and last value in each of many equal spans of time."""
        if len(self.values) <= most_points:
            return
        times_s = np.maximum.accumulate(self.times_s)
        span_s = max(float(times_s[-1] - times_s[0]), 1e-6)
        # Spans of a power of two nest, so thinning again and again loses no more than once.
        width_s = 2 ** np.ceil(np.log2(span_s / (most_points // 3 - 2)))
        spans = np.floor(times_s / width_s)
        starts = np.flatnonzero(np.diff(spans, prepend=np.nan) != 0)
        ends = np.append(starts[1:], len(spans)) - 1
        by_value = np.lexsort((self.values, spans))
        keep = np.unique(np.concatenate([[0], by_value[starts], by_value[ends], ends]))
        self.times_s, self.values, self.thinned = self.times_s[keep], self.values[keep], True
