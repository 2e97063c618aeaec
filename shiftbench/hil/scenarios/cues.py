"""Turns what a scenario's driver does by the clock into one cue for each tick."""

from collections.abc import Sequence

import numpy as np

from shiftbench.dbc.values import Lever, Program
from shiftbench.hil.blocks import Rows
from shiftbench.hil.rig.plan import CUE_COUNT, KEEP, Cue
from shiftbench.hil.rig.signals import TICKS_PER_S
from shiftbench.hil.scenarios.schema import Drive
from shiftbench.hil.scenarios.trace import Column, Trace
from shiftbench.portable.maths import KMH_PER_M_S

_CHUNK_TICKS = 4096
# The driver reads the speed trace this far ahead, and takes in this much of it at a glance.
_PREVIEW_S = 0.3
_GLANCE_S = 1.0


def to_ticks(seconds: float | None) -> int:
    """Round a time to ticks; no time is zero."""
    return round((seconds or 0.0) * TICKS_PER_S)


def cue_of(step: Drive) -> list[float]:
    """Return the row of cues that makes one step."""
    values = {
        Cue.PEDAL_PCT: step.pedal_pct,
        Cue.BRAKE_PCT: step.brake_pct,
        Cue.SPEED_KMH: step.speed_kmh,
        Cue.GRADE_PCT: step.grade_pct,
        Cue.LEVER: None if step.lever is None else Lever[step.lever],
        Cue.PROGRAM: None if step.program is None else Program[step.program.upper()],
        Cue.PADDLE: {"up": 1, "down": -1, None: None}[step.paddle],
        Cue.RAMP_S: step.ramp_s,
        Cue.IGNITION: step.ignition,
    }
    return [KEEP if (value := values.get(cue)) is None else float(value) for cue in Cue]


class Timeline:
    """Makes cues in fixed chunks, so that they don't depend on how many are taken at a time."""

    def __init__(self, steps: Sequence[Drive], trace: Trace | None) -> None:
        self._trace = trace
        self._cues: list[list[float]] = []
        ticks: list[int] = []
        for step in steps:
            tick = max(to_ticks(step.at_s), *ticks[-1:], 0) + to_ticks(step.delay_s)
            # A cue has one ramp, so a second step of the same instant takes the next tick.
            ticks.append(max(tick, ticks[-1] + 1) if ticks else tick)
            self._cues.append(cue_of(step))
        self._ticks = np.array(ticks, np.int64)
        self._chunk = (-1, np.empty((0, CUE_COUNT)))

    @property
    def last_step_tick(self) -> int:
        """The tick of the last step, or zero."""
        return int(self._ticks.max(initial=0))

    def steps_from(self, tick: int) -> int:
        """Count the steps that come in this tick or later."""
        return int(np.count_nonzero(self._ticks >= tick))

    def take(self, first_tick: int, most: int) -> Rows:
        """Return from one to `most` rows of cues."""
        index, offset = divmod(first_tick, _CHUNK_TICKS)
        if self._chunk[0] != index:
            self._chunk = (index, self._make_chunk(index * _CHUNK_TICKS))
        return self._chunk[1][offset : offset + most]

    def _make_chunk(self, first_tick: int) -> Rows:
        cues = np.full((_CHUNK_TICKS, CUE_COUNT), KEEP)
        cues[:, Cue.RAMP_S] = 0.0
        low, high = np.searchsorted(self._ticks, [first_tick, first_tick + _CHUNK_TICKS])
        if high > low:
            cues[self._ticks[low:high] - first_tick] = self._cues[low:high]
        if self._trace is not None:
            time_s = np.arange(first_tick, first_tick + _CHUNK_TICKS) / TICKS_PER_S
            _lay_trace(self._trace, time_s, cues)
        return cues


def _lay_trace(trace: Trace, time_s: Column, cues: Rows) -> None:
    """A speed and its grade change smoothly from row to row; with pedals, each row holds."""
    cues[:, Cue.RAMP_S] = 0.0
    if trace.speed_kmh is not None:
        cues[:, Cue.SPEED_KMH] = np.interp(time_s, trace.time_s, trace.speed_kmh)
        near, far = (
            np.interp(time_s + _PREVIEW_S + side * _GLANCE_S, trace.time_s, trace.speed_kmh)
            for side in (-0.5, 0.5)
        )
        cues[:, Cue.ACCEL_M_S2] = (far - near) / (KMH_PER_M_S * _GLANCE_S)
        if trace.grade_pct is not None:
            cues[:, Cue.GRADE_PCT] = np.interp(time_s, trace.time_s, trace.grade_pct)
        return
    rows = np.searchsorted(trace.time_s, time_s + 0.5 / TICKS_PER_S) - 1
    columns = {
        Cue.PEDAL_PCT: trace.pedal_pct,
        Cue.BRAKE_PCT: trace.brake_pct,
        Cue.LEVER: trace.lever,
        Cue.GRADE_PCT: trace.grade_pct,
    }
    for cue, column in columns.items():
        if column is not None:
            cues[:, cue] = column[rows]
