"""Lets simulated time follow the clock: at its pace, more slowly, or a tick at a time."""

from shiftbench.hil.bus.pacing import Clock
from shiftbench.hil.rig.signals import TICK_S

# A computer that can't keep up runs slow, rather than racing to make up for it afterwards.
_MOST_OWED_S = 0.1


class SimulatedTime:
    """With `shifts_only`, `rate` holds during shifts, and the rest runs in real time."""

    def __init__(self, clock: Clock) -> None:
        self.paused = False
        self.rate = 1.0
        self.shifts_only = False
        self._clock = clock
        self._seen_s = clock.perf_counter()
        self._owed_s = 0.0
        self._steps = 0

    def pause(self, paused: bool) -> None:
        """Stop or go on, and forget any steps that are left."""
        self.paused = paused
        self._steps = 0

    def step(self, ticks: int) -> None:
        """Let this many more ticks pass at once, and then pause."""
        self.paused = True
        self._steps += ticks

    def tick_is_due(self, shifting: bool) -> bool:
        """Say whether to run a tick now. If not, sleep until it is, but for one tick at most."""
        now_s = self._clock.perf_counter()
        passed_s, self._seen_s = now_s - self._seen_s, now_s
        if self._steps:
            self._steps -= 1
            return True
        if self.paused:
            self._clock.sleep(TICK_S)
            return False
        rate = self.rate if shifting or not self.shifts_only else 1.0
        self._owed_s = min(self._owed_s + rate * passed_s, _MOST_OWED_S)
        # The margin keeps rounding from asking for ever shorter sleeps.
        if self._owed_s < TICK_S - 1e-9:
            self._clock.sleep(min((TICK_S - self._owed_s) / rate, TICK_S))
            return False
        self._owed_s -= TICK_S
        return True
