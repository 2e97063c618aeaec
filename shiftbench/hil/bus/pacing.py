"""Steps on absolute deadlines, and how well they were kept."""

import math
import time
from collections import Counter
from collections.abc import Callable
from typing import Protocol

PERIOD_S = 0.01
# The bus is read this often between steps, which is also how exact a recording's times are.
_POLL_S = 0.001
# The last sleep before a deadline is left whole: each waking is a chance to lose the processor.
_QUIET_S = 0.002
_BINS_A_SECOND = 100_000


class Clock(Protocol):
    """The part of the `time` module that pacing needs, so that tests can simulate it."""

    def perf_counter(self) -> float:
        """Seconds on a clock that is never set."""

    def sleep(self, seconds: float, /) -> None:
        """Let at least that much time pass."""


SYSTEM_CLOCK: Clock = time


class Lateness:
    """How late each step began, in 10 µs bins, so that a run of any length fits in memory."""

    def __init__(self) -> None:
        self.steps = 0
        self.overruns = 0
        self.worst_s = 0.0
        self._bins: Counter[int] = Counter()

    def add(self, late_s: float) -> None:
        """Count a step. It is an overrun if the next was due before it began."""
        self.steps += 1
        self.overruns += late_s >= PERIOD_S
        self.worst_s = max(self.worst_s, late_s)
        self._bins[round(late_s * _BINS_A_SECOND)] += 1

    def percentile_ms(self, percent: float) -> float:
        """The lateness that this share of the steps kept within."""
        wanted, seen = math.ceil(self.steps * percent / 100), 0
        for index, count in sorted(self._bins.items()):
            seen += count
            if seen >= wanted:
                return index * 1000 / _BINS_A_SECOND
        return 0.0


class Pacer:
    """Step n is due n periods after the start, so lateness never adds up to drift.

    With `catch_up`, steps that were missed follow at once, as a plant needs to keep its time.
    Without, they are left out: a burst of steps with no frames between them would look to a
    controller like a dead bus.
    """

    def __init__(self, catch_up: bool, clock: Clock = SYSTEM_CLOCK) -> None:
        self.lateness = Lateness()
        self.skipped = 0
        self._catch_up = catch_up
        self._clock = clock
        self.restart()

    def restart(self, first_in_s: float = PERIOD_S) -> None:
        """Lay the deadlines anew, with the first that far from now."""
        self._start_s = self._clock.perf_counter() + first_in_s - PERIOD_S
        self._step = 0

    def shift(self, seconds: float) -> None:
        """Move all deadlines that much later."""
        self._start_s += seconds

    def wait(self, poll: Callable[[], object] | None = None) -> None:
        """Return at the next deadline, and call `poll` now and then until it is near."""
        clock = self._clock
        self._step += 1
        while (left_s := self._due_s() - clock.perf_counter()) > 0:
            if poll is not None and left_s > _QUIET_S + _POLL_S:
                clock.sleep(_POLL_S)
                poll()
            else:
                clock.sleep(left_s)
        self.lateness.add(-left_s)
        if not self._catch_up:
            missed = int(-left_s / PERIOD_S)
            self._step += missed
            self.skipped += missed

    def since_due_s(self) -> float:
        """How long ago the current step was due."""
        return self._clock.perf_counter() - self._due_s()

    def _due_s(self) -> float:
        return self._start_s + self._step * PERIOD_S
