"""The report of a run: an overview of bounded size, and a close-up of each shift."""

import heapq
from typing import Any

import numpy as np

from shiftbench.hil.blocks import Block, Rows
from shiftbench.hil.checks.measures import low_pass
from shiftbench.hil.checks.quality import breaches
from shiftbench.hil.checks.shift import Shift
from shiftbench.hil.labels import SIGNALS, value_names
from shiftbench.hil.output.streams import decimals_of, written_signals
from shiftbench.hil.result import Result
from shiftbench.hil.rig.signals import TICK_S, Signal
from shiftbench.hil.session import Session
from shiftbench.plant.parameters import PlantParameters
from shiftbench.portable.items import declared_items
from shiftbench.report.page import render

_OVERVIEW_ROWS = 9_001
# Beyond this many rows in all, the smoothest shifts lose their close-ups.
_CLOSE_UP_ROWS = 55_000
_MARGIN_S = 0.4
# The signals that are plotted, by how their names begin.
_IN_BOTH = ("input_", "gear", "fork", "clutch1_torque", "clutch2_torque")
_IN_OVERVIEW = (
    *_IN_BOTH,
    "speed_kmh",
    "target_speed_kmh",
    "pedal_pct",
    "brake_pct",
    "odd_gear",
    "even_gear",
    "clutch1_temperature",
    "clutch2_temperature",
)
_IN_CLOSE_UP = (
    *_IN_BOTH,
    "accel_",
    "shaft1_speed",
    "shaft2_speed",
    "output_",
    "wheel_torque",
    "clutch1_pressure",
    "clutch2_pressure",
    "clutch_state",
    "motor_state",
)


class RunReport:
    """Gathers what the page needs while a session runs."""

    def __init__(self, session: Session) -> None:
        self._names = written_signals(session.car)
        self._stride = -(-session.ticks_left // _OVERVIEW_ROWS)
        self._ticks = 0
        self._overview: list[Rows] = []
        self._close_ups: list[tuple[float, float, int, dict[str, Any]]] = []
        self._close_up_rows = 0
        self._finder = session.judge.finder
        self._finder.observers.append(self._keep_close_up)
        session.sinks.append(self._keep_overview)

    def html(self, result: Result) -> str:
        """Render the page, once the session has ended."""
        self._finder.finish()
        close_ups = {time_s: close_up for _, time_s, _, close_up in self._close_ups}
        every = sorted(result.shifts + result.abandoned_shifts, key=lambda shift: shift.time_s)
        shown = [shift for shift in every if shift.time_s in close_ups]
        phases = value_names("motor_state" if result.car.kind == "ev" else "clutch_state")
        data = {
            "overview": self._packed(np.concatenate(self._overview), _IN_OVERVIEW, self._stride),
            "shifts": [shift.as_dict() | {"close_up": close_ups[shift.time_s]} for shift in shown],
            "ratios": result.car.ratios,
            "phases": {number: word for word, number in phases.items()},
            "forks": _fork_names(result),
            "electric": result.car.kind == "ev",
            "injected": [[i.start_s, i.end_s] for i in result.injected if i.start_s is not None],
        }
        return render(
            "run.html",
            result=result,
            shifts=[(shift, breaches(shift)) for shift in shown],
            left_out=len(every) - len(shown),
            step_s=self._stride * TICK_S,
            plant_items=declared_items(PlantParameters),
            data=data,
        )

    def _keep_overview(self, block: Block) -> None:
        rows = block.samples[-self._ticks % self._stride :: self._stride]
        self._ticks += len(block.samples)
        if len(rows):
            self._overview.append(rows.copy())

    def _keep_close_up(self, shift: Shift, rows: Rows) -> None:
        time_s = rows[:, Signal.TIME_S]
        near = (time_s >= shift.time_s - _MARGIN_S) & (time_s <= shift.end_s + _MARGIN_S)
        shown = rows[near]
        shown[:, Signal.ACCEL_M_S2] = low_pass(rows[:, Signal.ACCEL_M_S2])[near]
        close_up = self._packed(shown, _IN_CLOSE_UP, 1)
        heapq.heappush(self._close_ups, (shift.peak_jerk_m_s3, shift.time_s, len(shown), close_up))
        self._close_up_rows += len(shown)
        while self._close_up_rows > _CLOSE_UP_ROWS:
            self._close_up_rows -= heapq.heappop(self._close_ups)[2]

    def _packed(self, rows: Rows, prefixes: tuple[str, ...], stride: int) -> dict[str, Any]:
        """Store each signal as differences of whole numbers, which take a third of the text."""
        signals = {}
        for name in (name for name in self._names if name.startswith(prefixes)):
            scale = 1 if name.endswith("_rpm") else 10 ** decimals_of(name)
            steps = np.rint(np.nan_to_num(rows[:, SIGNALS[name]]) * scale).astype(np.int64)
            signals[name] = {"scale": scale, "steps": np.diff(steps, prepend=0).tolist()}
        return {"start_s": rows[0, Signal.TIME_S], "step_s": stride * TICK_S, "signals": signals}


def _fork_names(result: Result) -> list[str]:
    par = result.car.parameters
    sides = list(zip(par.minus_gear, par.plus_gear, strict=True))[: par.fork_count]
    words = {-1: "R", 0: "none"}
    return [f"fork {words.get(minus, minus)}–{words.get(plus, plus)}" for minus, plus in sides]
