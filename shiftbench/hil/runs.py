"""Drives a scenario from its start to its end."""

import signal
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from shiftbench.design.schema import Design
from shiftbench.files.text import StrPath
from shiftbench.hil.blocks import Rows, Sink
from shiftbench.hil.car import Car
from shiftbench.hil.external.fitting import FittedCar, apply_settings, car_for_call
from shiftbench.hil.labels import SIGNALS
from shiftbench.hil.result import Result
from shiftbench.hil.scenarios.load import Scenario, load_scenario
from shiftbench.hil.session import Session

# A native block stays in the cache. In real time, the work after a block must fit a tick.
_BLOCK_TICKS = {"native": 2048, "python": 128, "remote": 4, "fmu": 256}


def simulate(
    car: Car | Design | StrPath,
    scenario: Scenario | StrPath,
    *,
    engine: str | None = None,
    keep_signals: bool = True,
    settings: Mapping[str, Any] | None = None,
    controller: StrPath | None = None,
    controller_mapping: StrPath | None = None,
) -> Result:
    """Drive a scenario in memory. The signals take 3 MB for each simulated minute."""
    car = car_for_call(car, controller, controller_mapping)
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    if settings:
        car, scenario = apply_settings(car, scenario, settings)
    kept: list[Rows] = []
    with Session(car, scenario, engine, frames=False) as session:
        drive(session, [lambda block: kept.append(block.samples)] if keep_signals else [])
        result = session.result()
    if not keep_signals:
        return result
    return replace(result, signals=dict(zip(SIGNALS, np.concatenate(kept).T, strict=True)))


def drive(session: Session, sinks: Sequence[Sink] = ()) -> None:
    """Advance a session to the end of its scenario. Ctrl-C stops it between two blocks."""
    session.sinks += sinks
    advance_in_blocks(session, session.ticks_left)


def advance_in_blocks(session: Session, ticks: int) -> None:
    """Advance a session in blocks of the size that suits its engine and its controller."""
    block_ticks = _BLOCK_TICKS[_pace(session)]
    end = session.ticks + ticks
    with _interrupts_deferred() as interrupted:
        while session.ticks < end and not interrupted.is_set():
            session.advance(min(block_ticks - session.ticks % block_ticks, end - session.ticks))
    if interrupted.is_set():
        raise KeyboardInterrupt


def _pace(session: Session) -> str:
    if isinstance(session.car, FittedCar):
        return "fmu" if session.car.controller.wiring else session.engine_name
    return "remote" if session.controller else session.engine_name


class _Deferral:
    """Notes the first Ctrl-C. Once that has come, or it is over, it acts as Python's handler."""

    def __init__(self) -> None:
        self.interrupted = threading.Event()
        self.over = False

    def __call__(self, *_: object) -> None:
        if self.interrupted.is_set() or self.over:
            raise KeyboardInterrupt
        self.interrupted.set()


@contextmanager
def _interrupts_deferred() -> Iterator[threading.Event]:
    """Note the first Ctrl-C in place of raising it, so that no file is left with half a block."""
    deferral, present = _Deferral(), signal.getsignal(signal.SIGINT)
    in_main_thread = threading.current_thread() is threading.main_thread()
    # A node on a real bus puts in a handler of its own meanwhile, and gives ours back as it closes.
    left_over = isinstance(present, _Deferral) and present.over
    if in_main_thread and (present is signal.default_int_handler or left_over):
        signal.signal(signal.SIGINT, deferral)
    try:
        yield deferral.interrupted
    finally:
        deferral.over = True
        if in_main_thread and signal.getsignal(signal.SIGINT) is deferral:
            signal.signal(signal.SIGINT, signal.default_int_handler)
