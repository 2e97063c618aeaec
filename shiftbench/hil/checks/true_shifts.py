"""Finds shifts in the plant's true state, for a controller that doesn't announce them."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from shiftbench.dbc.values import MAX_FORKS, Lever, Program
from shiftbench.hil.blocks import Rows
from shiftbench.hil.checks.finder import Episode, ShiftFinder
from shiftbench.hil.checks.measures import Gearbox, Window
from shiftbench.hil.rig.signals import Signal

# A shift reaches at most this far before the old gear lets go, and after the new one holds.
_REACH_TICKS = 150
# After longer with no gear, the new one is a fresh start.
_GAP_TICKS = 300
# A gear counts once it has been locked, or has slipped, this long. Others only bridge a shift.
_LOCKED_TICKS = 10
_SLIPPING_TICKS = 100
# Doings with a shorter pause than this between them belong to one shift.
_PAUSE_TICKS = 8
# Less than these within a tick is no doing.
_PRESSURE_BAR = 0.01
_TRAVEL_MM = 0.02
_TORQUE_NM = 0.3
# What changes more slowly than this share of the steepest change only follows the pedal.
_STEEP_SHARE = 0.25
Flags = NDArray[np.bool_]
_FORKS = slice(Signal.FORK1_POSITION_MM, Signal.FORK1_POSITION_MM + MAX_FORKS)


@dataclass
class _Change(Episode):
    """From the old gear's last tick until well after `engaged_tick`, the new gear's first."""

    engaged_tick: int = 0


class TrueShiftFinder(ShiftFinder):
    """Goes by the controller's gear and target once it has sent both, and until then by the plant.

    There, a shift is a change from one forward gear to another, with the doings around it.
    """

    def __init__(self, gearbox: Gearbox) -> None:
        super().__init__(gearbox)
        self._heard = [False, False]
        # The gear of the last row: since when it has driven, and whether it counts yet.
        self._gear = self._since_tick = self._locked_ticks = 0
        self._settled = False

    @property
    def announced(self) -> bool:
        """Whether the controller has sent its gear and its target gear."""
        return all(self._heard)

    def _find(self, rows: Rows, tick: int) -> None:
        for i, signal in enumerate((Signal.TCU_GEAR, Signal.TARGET_GEAR)):
            self._heard[i] = self._heard[i] or bool(rows[:, signal].any())
        if self.announced:
            self._open = None if isinstance(self._open, _Change) else self._open
            return super()._find(rows, tick)
        gears = np.where(rows[:, Signal.LEVER] >= Lever.D, rows[:, Signal.GEAR], -1)
        ends = [0, *(np.flatnonzero(np.diff(gears)) + 1).tolist(), len(rows)]
        for begin, end in pairwise(ends):
            self._follow(tick + begin, int(gears[begin]), rows[begin:end])

    def _follow(self, tick: int, gear: int, rows: Rows) -> None:
        """Take rows in which one gear drives. 0 is none, and -1 a lever that isn't forward."""
        if gear != self._gear:
            if self._settled:
                self._open = _Change(tick - 1, self._gear, 0)
            self._gear, self._since_tick, self._locked_ticks = gear, tick, 0
            self._settled = False
        if self._open and (gear < 0 or self._since_tick > self._open.first_tick + _GAP_TICKS):
            self._open = None
        if gear == 0 and self._open and tick + len(rows) > self._open.first_tick + _GAP_TICKS + 1:
            self._open = None
        if gear <= 0 or self._settled:
            return
        locked = rows[:, Signal.CLUTCH1_LOCKED + self._gearbox.shafts[gear]]
        self._locked_ticks += len(rows) if self._gearbox.electric else int(locked.sum())
        held_ticks = tick + len(rows) - self._since_tick
        self._settled = self._locked_ticks >= _LOCKED_TICKS or held_ticks >= _SLIPPING_TICKS
        if self._settled and (change := self._open):
            self._open = None
            if gear != change.from_gear:
                ends = (self._since_tick + _REACH_TICKS, True, self._since_tick)
                self._ended.append(_Change(change.first_tick, change.from_gear, gear, *ends))

    def _window(self, episode: Episode) -> Window:
        window = super()._window(episode)
        # Shifts by paddle are no hunting, whether or not the controller names its program.
        rows = window.rows.copy()
        rows[rows[:, Signal.PROGRAM] == Program.MANUAL, Signal.ACTIVE_PROGRAM] = Program.MANUAL
        if not isinstance(episode, _Change):
            return replace(window, rows=rows)
        left, engaged = window.first, window.first + episode.engaged_tick - episode.first_tick
        gear = rows[:, Signal.GEAR]
        earliest = left + 1 - _run(gear[left::-1][:_REACH_TICKS] == episode.from_gear)
        latest = engaged - 1 + _run(gear[engaged:][:_REACH_TICKS] == episode.to_gear)
        before, after = rows[earliest : left + 1], rows[engaged : latest + 1]
        if self._gearbox.electric:
            unloading = _rises(-np.abs(before[:, Signal.INPUT_TORQUE_NM]), _TORQUE_NM)
            restoring = _rises(np.abs(after[:, Signal.INPUT_TORQUE_NM]), _TORQUE_NM)
            leading = unloading | _forks_move(before)
            last = engaged + _doings(restoring | _forks_move(after))
        else:
            old, new = (self._gearbox.shafts[g] for g in (episode.from_gear, episode.to_gear))
            leading = _clutches_work(before, old, new) | _forks_move(before)
            locked = after[:, Signal.CLUTCH1_LOCKED + new] == 1
            last = engaged + (_run(~locked) if locked.any() else 0)
        return replace(window, rows=rows, first=left - _doings(leading[::-1]), last=last)


def _rises(values: Rows, least: float) -> Flags:
    steps = np.diff(values)
    return steps > max(least, _STEEP_SHARE * float(steps.max(initial=0)))


def _forks_move(rows: Rows) -> Flags:
    moving: Flags = np.abs(np.diff(rows[:, _FORKS], axis=0)).max(axis=1) > _TRAVEL_MM
    return moving


def _clutches_work(rows: Rows, old: int, new: int) -> Flags:
    """The new clutch fills, or the old one is let go."""
    filling = np.diff(rows[:, Signal.CLUTCH1_PRESSURE_BAR + new]) > _PRESSURE_BAR
    releasing = _rises(-rows[:, Signal.CLUTCH1_PRESSURE_BAR + old], _PRESSURE_BAR)
    locked = rows[:, Signal.CLUTCH1_LOCKED + old] == 1
    # A clutch that never was locked slips for a launch, and not for this shift.
    slipping: Flags = ~locked[1:] & locked.any()
    return filling | releasing | slipping


def _run(flags: Flags) -> int:
    """Count the flags that are set from the start on."""
    return len(flags) if flags.all() else int(np.argmin(flags))


def _doings(busy: Flags) -> int:
    """Count the ticks up to the last busy one before a pause."""
    ends = np.concatenate([[0], np.flatnonzero(busy) + 1])
    return int(ends[_run(np.diff(ends) <= _PAUSE_TICKS)])
