"""A drive that a test steers line by line, in simulation or against a controller on a bus."""

from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from shiftbench.design.schema import Design
from shiftbench.errors import InputError
from shiftbench.files.text import StrPath, did_you_mean
from shiftbench.hil.blocks import Rows
from shiftbench.hil.car import Car
from shiftbench.hil.checks.shift import Shift
from shiftbench.hil.external.fitting import car_for_call
from shiftbench.hil.labels import SIGNALS, describe_values
from shiftbench.hil.nodes import Connect
from shiftbench.hil.result import Result
from shiftbench.hil.rig.signals import TICKS_PER_S, Signal
from shiftbench.hil.runs import advance_in_blocks
from shiftbench.hil.scenarios.conditions import signal_condition
from shiftbench.hil.scenarios.cues import to_ticks
from shiftbench.hil.scenarios.schema import MAX_DURATION_S
from shiftbench.hil.session import Session, open_road


class Bench:
    """Time passes only in `wait` and `wait_until`. Without `start`, the car stands in D."""

    def __init__(
        self,
        car: Car | Design | StrPath,
        *,
        engine: str | None = None,
        controller: StrPath | None = None,
        controller_mapping: StrPath | None = None,
        _connect: Connect | None = None,
    ) -> None:
        self.car = car_for_call(car, controller, controller_mapping)
        self._engine = engine
        self._connect = _connect
        self._session: Session | None = None
        self._history: list[Rows] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self, **keys: Any) -> None:
        """Set the starting state by the keys of `[start]`; `plant` and `checks` take tables."""
        if self._session is not None:
            raise InputError("bench.start() must come first, and only once")
        tables = {name: keys.pop(name) for name in ("plant", "checks", "seed") if name in keys}
        scenario = open_road(start=keys, **tables)
        controller = self._connect(self.car) if self._connect else None
        self._session = Session(self.car, scenario, self._engine, controller, frames=False)
        self._session.sinks.append(lambda block: self._history.append(block.samples))
        self._session.advance()

    def drive(self, **inputs: Any) -> None:
        """Change the inputs, named as in `[[drive]]`: `pedal_pct=30`, `lever="R"` and so on."""
        self._started().drive(**inputs)

    def inject(self, kind: str, target: str | None = None, **keys: Any) -> None:
        """Start a fault, described as in `[[fault]]`."""
        self._started().inject(kind=kind, target=target, **keys)

    def clear_faults(self) -> None:
        """End every injected fault."""
        self._started().clear_faults()

    def wait(self, seconds: float) -> None:
        """Let time pass."""
        advance_in_blocks(self._started(), _ticks(seconds, "wait"))

    def wait_until(
        self, condition: str | Callable[[Mapping[str, float]], bool], *, within_s: float = 30.0
    ) -> float:
        """Wait for a condition such as `"gear == 3"` and return how long it took, or fail."""
        __tracebackhide__ = True
        try:
            parsed = signal_condition(condition) if isinstance(condition, str) else None
        except ValueError as error:
            raise InputError(f"wait_until: {error}") from None
        holds: Any = parsed.holds if parsed else condition
        session = self._started()
        # Time counts from the next row, the first in which a change or a fault can show.
        for tick in range(-1, _ticks(within_s, "wait_until") + 1):
            session.advance(int(tick >= 0))
            if holds(session.now):
                return max(tick, 0) / TICKS_PER_S
        names = parsed.names if parsed else ["speed_kmh", "gear"]
        found = describe_values(["time_s", *names], session.judge.last_row)
        raise AssertionError(f"not within {within_s:g} s: {condition}; now {found}")

    def __getitem__(self, name: str) -> float:
        """Read a signal's present value, as in `bench["speed_kmh"]`."""
        return float(self._started().judge.last_row[_signal(name)])

    def history(self, name: str) -> Rows:
        """Read a signal's values every 10 ms since the start."""
        self._started()
        return np.concatenate([rows[:, _signal(name)] for rows in self._history])

    @property
    def shifts(self) -> list[Shift]:
        """The shifts that have been completed."""
        return self.result().shifts

    @property
    def codes(self) -> list[str]:
        """The names of the trouble codes that have been set."""
        return [code.name for code in self._started().judge.codes.codes()]

    @property
    def started(self) -> bool:
        """Whether the drive has begun."""
        return self._session is not None

    def result(self) -> Result:
        """Judge the drive so far."""
        return self._started().result()

    def close(self) -> None:
        """End the drive, and leave a controller on a bus in its safe state."""
        if self._session is not None:
            self._session.close()

    def _started(self) -> Session:
        if self._session is None:
            self.start()
        assert self._session is not None
        return self._session


def _ticks(seconds: float, call: str) -> int:
    if not 0 <= seconds <= MAX_DURATION_S:
        raise InputError(f"{call}: give a time from 0 to {MAX_DURATION_S} s, not {seconds}")
    return to_ticks(seconds)


def _signal(name: str) -> Signal:
    if name not in SIGNALS:
        raise InputError(f"no signal '{name}'{did_you_mean(name, list(SIGNALS))}")
    return SIGNALS[name]
