"""The timing, counter and checksum of one message, gathered block by block."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from shiftbench.dbc.fields import Floats, Payloads
from shiftbench.dbc.mapping.protection import Protection

# An interval of more than this many periods is a gap.
GAP_PERIODS = 1.5
# Not the median: a unit with an 8 ms task sends a 10 ms message after 8, 8, 8 and 16 ms.
_USUAL_SHARE = 0.85
_INTERVAL_DIGITS = 4


@dataclass(frozen=True)
class Rhythm:
    """How regularly a message came. Period and jitter leave the unusually long intervals out."""

    rate_hz: float | None = None
    period_ms: float | None = None
    jitter_ms: float | None = None
    gaps: int = 0
    longest_interval_ms: float | None = None
    longest_interval_at_s: float | None = None


class Timing:
    """Keeps intervals as a histogram, so that memory doesn't grow with the recording."""

    def __init__(self) -> None:
        self.frames = 0
        self.first_s = self.last_s = math.nan
        self._intervals_s: Floats = np.empty(0)
        self._counts: Floats = np.empty(0)
        self._longest = (0.0, 0.0)

    def add(self, times_s: Floats) -> None:
        """Take the next frames' times."""
        if self.frames:
            joined = np.concatenate([[self.last_s], times_s])
        else:
            joined, self.first_s = times_s, float(times_s[0])
        self.frames += len(times_s)
        self.last_s = float(times_s[-1])
        intervals = np.maximum(np.round(np.diff(joined), 6), 0)
        if not len(intervals):
            return
        longest = int(intervals.argmax())
        if intervals[longest] > self._longest[0]:
            self._longest = float(intervals[longest]), float(joined[longest])
        step = 10 ** (np.floor(np.log10(np.maximum(intervals, 1e-6))) + 1 - _INTERVAL_DIGITS)
        rounded = np.concatenate([self._intervals_s, np.round(intervals / step) * step])
        self._intervals_s, bins = np.unique(rounded, return_inverse=True)
        self._counts = np.bincount(
            bins, np.concatenate([self._counts, np.ones(len(intervals))])
        ).astype(float)

    def rhythm(self, cycle_ms: float | None) -> Rhythm:
        """Sum up, judging gaps by the stated cycle time or else by the usual interval."""
        if not self.last_s > self.first_s:
            return Rhythm()
        intervals_ms, counts = 1000 * self._intervals_s, self._counts
        usual = np.searchsorted(counts.cumsum(), _USUAL_SHARE * counts.sum())
        # Where time stamps are very coarse, nearly all intervals are 0.
        usual_ms = float(intervals_ms[usual] or intervals_ms[-1])
        is_gap = intervals_ms > GAP_PERIODS * (cycle_ms or usual_ms) + 1e-6
        regular = intervals_ms <= GAP_PERIODS * usual_ms + 1e-6
        period_ms = float(np.average(intervals_ms[regular], weights=counts[regular]))
        variance = np.average((intervals_ms[regular] - period_ms) ** 2, weights=counts[regular])
        return Rhythm(
            rate_hz=round((self.frames - 1) / (self.last_s - self.first_s), 3),
            period_ms=round(period_ms, 3),
            jitter_ms=round(math.sqrt(variance), 3),
            gaps=int(counts[is_gap].sum()),
            longest_interval_ms=round(1000 * self._longest[0], 3),
            longest_interval_at_s=self._longest[1],
        )


class Guard:
    """Counts the frames whose checksum is wrong, or whose counter didn't rise by one."""

    def __init__(self, protection: Protection) -> None:
        self.protection = protection
        self.checksum_errors = self.counter_errors = 0
        self._last_count: int | None = None
        self._spoilt_since = 0

    def check(self, frames: Payloads) -> NDArray[np.bool_]:
        """Take the next frames, and return which of them have a right checksum."""
        counter, checksum = self.protection.counter, self.protection.checksum
        counts = (
            counter.field.raws(frames).astype(np.int64)
            if counter
            else np.zeros(len(frames), np.int64)
        )
        whole = np.ones(len(frames), bool)
        if checksum:
            whole &= checksum.of_many(frames, counts) == checksum.field.raws(frames)
            self.checksum_errors += int((~whole).sum())
        places = np.flatnonzero(whole)
        if counter and len(places):
            # A spoilt frame still took its turn, and is not counted again as a jump.
            turns = np.diff(places, prepend=-1 - self._spoilt_since)
            before = counts[places[0]] - turns[0] if self._last_count is None else self._last_count
            steps = np.diff(counts[places], prepend=before)
            self.counter_errors += int(np.count_nonzero((steps - turns) % counter.period))
            self._last_count, self._spoilt_since = (
                int(counts[places[-1]]),
                len(frames) - 1 - int(places[-1]),
            )
        else:
            self._spoilt_since += len(frames)
        return whole
