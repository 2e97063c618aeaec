"""Judges a user's own controller, which has neither our states nor our trouble codes."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from shiftbench.dbc import messages
from shiftbench.hil.blocks import Rows
from shiftbench.hil.car import Car
from shiftbench.hil.checks.check import Check, Skipped
from shiftbench.hil.checks.expectations import Expectation
from shiftbench.hil.checks.judge import Judge
from shiftbench.hil.checks.shift import Shift
from shiftbench.hil.checks.true_shifts import TrueShiftFinder
from shiftbench.hil.labels import CODE_SIGNALS, SIGNALS
from shiftbench.hil.rig.probes import Listener
from shiftbench.hil.rig.signals import SIGNAL_COUNT, Signal
from shiftbench.hil.scenarios.conditions import signal_condition
from shiftbench.hil.scenarios.load import Scenario
from shiftbench.hil.scenarios.schema import Expect, Fault, Moment
from shiftbench.plant.parameters import PlantParameters
from shiftbench.portable.frame import Frame

# Any controller can say these, and is held to them if it does.
_GEARS = frozenset({"tcu_gear", "target_gear"})
_CODES = "the trouble codes are those of shiftbench's controller"
# The checks, beside the expectations, that can fail only because a step or a fault didn't come.
_SCRIPTED = ("steps_taken", "faults_injected", "shifts", "shift_quality")


@cache
def reported_signals() -> frozenset[str]:
    """Name the signals that the rig copies from a controller's frames."""
    row, listener, frame = [np.nan] * SIGNAL_COUNT, Listener(), Frame()
    for kind in vars(messages).values():
        if hasattr(kind, "pack"):
            kind().pack(frame)
            listener.hear(frame, row)
    return frozenset(name for name, signal in SIGNALS.items() if not np.isnan(row[signal]))


@dataclass
class _Split:
    """The part of an expectation that can be judged, and the part that is skipped."""

    judged: Expectation | None
    skipped: Skipped | None


class OwnJudge(Judge):
    """`skipped` has what the last call of `checks` left out."""

    def __init__(
        self, car: Car, scenario: Scenario, faults: Sequence[Fault], par: PlantParameters
    ) -> None:
        spec = scenario.spec
        super().__init__(
            car, replace(scenario, spec=spec.model_copy(update={"expect": ()})), faults, par
        )
        self._finder = TrueShiftFinder(self.gearbox)
        self.finder = self._finder
        # For a controller that announces its gears, and for one that doesn't.
        self._splits = {
            True: [_split(expect, reported_signals() - _GEARS) for expect in spec.expect],
            False: [_split(expect, reported_signals()) for expect in spec.expect],
        }
        moments = (*spec.drive, *faults)
        self._unheard = {name for m in moments for name in _names(m.when, reported_signals())}

    def feed(self, rows: Rows) -> None:
        """Take the next rows."""
        super().feed(rows)
        self._unheard = {name for name in self._unheard if not rows[:, SIGNALS[name]].any()}
        for split in self._splits[True] + self._splits[False] * (not self._finder.announced):
            if split.judged is not None:
                split.judged.feed(rows)

    def checks(self, shifts: Sequence[Shift], steps_left: int) -> list[Check]:
        """Give the verdicts that can be given, and note the others."""
        splits = self._splits[self._finder.announced]
        self.skipped = [Skipped("trouble_codes", _CODES)]
        self.skipped += [split.skipped for split in splits if split.skipped]
        if self._spec.calibration:
            self.skipped.append(Skipped("[calibration]", "its items are shiftbench's controller's"))
        checks = [c for c in super().checks(shifts, steps_left) if c.name != "trouble_codes"]
        expected = [split.judged.check() for split in splits if split.judged]
        checks += expected
        if waited := next(self._waits(steps_left), None):
            reason = f"the scenario waits for {waited}, so it did not go as written"
            scripted = [c for c in checks if c in expected or c.name.startswith(_SCRIPTED)]
            void = [check for check in scripted if not check.passed]
            self.skipped += [Skipped(check.name, reason) for check in void]
            return [check for check in checks if check not in void]
        return checks

    def _waits(self, steps_left: int) -> Iterator[str]:
        """Name the states for which a step or a fault waited in vain, or that were never sent."""
        states = reported_signals() - (_GEARS if self._finder.announced else set())
        yield from sorted(self._unheard)
        left = steps_left + int(self.last_row[Signal.STEPS_LEFT])
        waiting: list[Moment] = list(self._spec.drive[-left:][:1]) if left else []
        waiting += [i.fault for i in self.injections if i.start_s is None and not i.cleared]
        for moment in waiting:
            yield from _names(moment.when, states)


def _names(condition: str | None, among: Collection[str]) -> list[str]:
    return [n for n in signal_condition(condition).names if n in among] if condition else []


def _split(expect: Expect, unknown: Collection[str]) -> _Split:
    """Where several things must hold together, those about the plant must hold by themselves."""
    verb = next(key for key in ("reach", "always", "never", "at_end") if getattr(expect, key))
    text = getattr(expect, verb)
    if not (names := _names(expect.when, unknown) + _names(text, unknown)):
        return _Split(Expectation(expect), None)
    reason = f"{names[0]} is a state of shiftbench's controller"
    if names[0] in _GEARS or names[0] in CODE_SIGNALS:
        reason = _CODES if names[0] in CODE_SIGNALS else "it doesn't send Gear and TargetGear"
    parts = re.split(r"(?i)\s+and\s+", text)
    kept = [part for part in parts if not _names(part, unknown)]
    if verb == "never" or not kept or _names(expect.when, unknown):
        return _Split(None, Skipped(Expectation(expect).name, reason))
    judged, skipped = (
        Expectation(expect.model_copy(update={verb: " and ".join(some)}))
        for some in (kept, [part for part in parts if part not in kept])
    )
    return _Split(judged, Skipped(skipped.name, reason))
