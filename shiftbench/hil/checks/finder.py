"""Finds the shifts in a stream of sample rows."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from shiftbench.hil.blocks import Rows
from shiftbench.hil.checks.measures import Gearbox, Window, measure
from shiftbench.hil.checks.shift import Shift
from shiftbench.hil.rig.signals import SIGNAL_COUNT, Signal

# A shift is measured on a window that reaches this far before its decision and after its end.
BEFORE_TICKS = 350
AFTER_TICKS = 100
# Of a shift that never ends, only this much is looked at.
LONGEST_TICKS = 1000


@dataclass
class Episode:
    """A shift before it is measured."""

    first_tick: int
    from_gear: int
    to_gear: int
    last_tick: int = 0
    completed: bool = False


class ShiftFinder:
    """A shift lasts while the controller's target is one forward gear other than its gear."""

    def __init__(self, gearbox: Gearbox) -> None:
        self.shifts: list[Shift] = []
        self.abandoned: list[Shift] = []
        # Each of these is called with every shift and the rows around it.
        self.observers: list[Callable[[Shift, Rows], None]] = []
        self._gearbox = gearbox
        # The rows from `_first_tick` on. New ones are held apart, since few are needed for long.
        self._rows = self._new_rows = np.empty((0, SIGNAL_COUNT))
        self._first_tick = 0
        self._state = (0.0, 0.0)
        self._open: Episode | None = None
        self._ended: deque[Episode] = deque()

    def feed(self, rows: Rows) -> None:
        """Take the next rows, and measure each shift whose window is now whole."""
        tick = self._first_tick + len(self._rows)
        self._new_rows = rows
        self._find(rows, tick)
        now = tick + len(rows)
        if self._open and now - 1 > self._open.first_tick + LONGEST_TICKS:
            self._close(now, completed=False)
        while self._ended and self._ended[0].last_tick + AFTER_TICKS < now:
            self._record(self._ended.popleft())
        self._forget(now)

    def unfinished(self) -> list[Shift]:
        """Measure the shifts that have ended but whose windows aren't whole yet."""
        found: list[Shift] = []
        for episode in self._ended:
            done = [shift for shift in (*self.shifts[-1:], *found) if shift.completed]
            found.append(measure(self._window(episode), self._gearbox, done[-1] if done else None))
        return found

    def finish(self) -> None:
        """Measure the last shifts on the rows that there are. One still under way is left out."""
        while self._ended:
            self._record(self._ended.popleft())

    def _find(self, rows: Rows, tick: int) -> None:
        gear, target = rows[:, Signal.TCU_GEAR], rows[:, Signal.TARGET_GEAR]
        changes = np.flatnonzero((gear[1:] != gear[:-1]) | (target[1:] != target[:-1])) + 1
        for i in (0, *changes.tolist()):
            if (gear[i], target[i]) != self._state:
                self._state = (gear[i], target[i])
                # A row shows the status that the controller sent in the tick before.
                self._change(max(tick + i - 1, 0), int(gear[i]), int(target[i]))

    def _change(self, tick: int, gear: int, target: int) -> None:
        if self._open and (target != self._open.to_gear or gear == target or gear <= 0):
            self._close(tick, completed=gear == self._open.to_gear)
        known = self._gearbox.ratios
        forward = min(gear, target) > 0 and gear in known and target in known
        if self._open is None and forward and gear != target:
            self._open = Episode(tick, gear, target)

    def _close(self, tick: int, completed: bool) -> None:
        assert self._open is not None
        self._open.last_tick = min(tick, self._open.first_tick + LONGEST_TICKS)
        self._open.completed = completed and tick == self._open.last_tick
        self._ended.append(self._open)
        self._open = None

    def _window(self, episode: Episode) -> Window:
        begin = max(episode.first_tick - BEFORE_TICKS, 0)
        end = episode.last_tick + AFTER_TICKS + 1
        return Window(
            self._between(begin, end),
            episode.first_tick - begin,
            episode.last_tick - begin,
            episode.from_gear,
            episode.to_gear,
            episode.completed,
        )

    def _record(self, episode: Episode) -> None:
        window = self._window(episode)
        shift = measure(window, self._gearbox, self.shifts[-1] if self.shifts else None)
        (self.shifts if shift.completed else self.abandoned).append(shift)
        for observer in self.observers:
            observer(shift, window.rows)

    def _forget(self, now: int) -> None:
        waiting = [episode.first_tick for episode in (*self._ended, self._open) if episode]
        keep_from = max(min(waiting, default=now - 1) - BEFORE_TICKS, self._first_tick)
        self._rows, self._new_rows = self._between(keep_from, now), self._new_rows[:0]
        self._first_tick = keep_from

    def _between(self, begin_tick: int, end_tick: int) -> Rows:
        begin, end = begin_tick - self._first_tick, end_tick - self._first_tick
        held = len(self._rows)
        new_rows = self._new_rows[max(begin - held, 0) : max(end - held, 0)]
        return new_rows if begin >= held else np.concatenate([self._rows[begin:end], new_rows])
