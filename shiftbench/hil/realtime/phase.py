"""Keeps the controller's steps at a fixed distance behind the rig's frames."""

import math
from collections import deque
from collections.abc import Sequence

from shiftbench.hil.bus.pacing import PERIOD_S, Pacer

# Steps fall this long after the rig's frames were read. With the time that reading, stepping and
# sending take, either end may then be about 4 ms late before a frame misses its step.
_PHASE_S = 0.0035
# Until a drive is this old, the deadlines are laid anew by the frames of that long a time.
_SETTLING_S = 0.15
# From then on they creep, at this rate at most: ten times the error of a poor crystal, yet so slow
# that late frames move them by next to nothing. The full rate is reached at that error of phase.
_MOST_SLEW = 1e-3
_FULL_SLEW_S = 0.0005
# A frame after a longer gap says no more than one after this.
_LONGEST_GAP_S = 0.1


class PhaseLock:
    """Moves a pacer's deadlines."""

    def __init__(self, pacer: Pacer) -> None:
        self._pacer = pacer
        self._settled_s = math.inf
        self._arrivals_s: deque[float] = deque()
        self._last_s = -math.inf

    def release(self) -> None:
        """No drive is on, so the deadlines may jump."""
        self._settled_s = math.inf

    def begin_drive(self, now_s: float) -> None:
        """Let them jump only a moment longer."""
        self._settled_s = now_s + _SETTLING_S

    def follow(self, heard_s: float | None, now_s: float) -> None:
        """Call it in each step, with the time at which the rig's frames were last read."""
        if heard_s is None or heard_s == self._last_s:
            return
        gap_s, self._last_s = min(heard_s - self._last_s, _LONGEST_GAP_S), heard_s
        if now_s <= self._settled_s:
            self._jump(heard_s, now_s)
            return
        due_s = now_s - self._pacer.since_due_s()
        error_s = math.remainder(heard_s + _PHASE_S - due_s, PERIOD_S)
        self._pacer.shift(gap_s * _MOST_SLEW * min(max(error_s / _FULL_SLEW_S, -1), 1))

    def _jump(self, heard_s: float, now_s: float) -> None:
        """Go by the usual arrival: one late frame would misplace every step."""
        arrivals_s = self._arrivals_s
        arrivals_s.append(heard_s)
        while arrivals_s[0] < heard_s - _SETTLING_S:
            arrivals_s.popleft()
        self._pacer.restart(PERIOD_S + _PHASE_S - (now_s - _usual_s(arrivals_s)) % PERIOD_S)


def _usual_s(times_s: Sequence[float]) -> float:
    """The time whose place within the period is nearest to the others': a median on a circle."""
    return min(times_s, key=lambda a: sum(abs(math.remainder(a - b, PERIOD_S)) for b in times_s))
