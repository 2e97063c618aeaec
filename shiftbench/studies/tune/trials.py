"""Runs cases under trial calibrations, and keeps of each run what tuning needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from shiftbench.controller.calibration import Calibration
from shiftbench.errors import BenchError
from shiftbench.hil.car import Car
from shiftbench.hil.checks.check import Check
from shiftbench.hil.checks.shift import Shift
from shiftbench.hil.scenarios.load import Scenario
from shiftbench.hil.settings import apply_settings
from shiftbench.studies.campaign.measures import Values, measured_run
from shiftbench.studies.campaign.pool import Crash, Pool

# The items that a trial changes, by name.
Changes = Mapping[str, float | list[float]]


@dataclass(frozen=True)
class Case:
    """A scenario with its settings applied. One that isn't `scored` is only a constraint."""

    scenario: Scenario
    scored: bool = True

    @classmethod
    def of(
        cls, car: Car, scenario: Scenario, settings: dict[str, Any], scored: bool = True
    ) -> Self:
        """Apply the settings, which must leave the calibration alone."""
        return cls(apply_settings(car, scenario, settings)[1], scored)


@dataclass(frozen=True)
class Outcome:
    """`shifts` has the abandoned ones too. A run that crashed has nothing but a failed check."""

    checks: Sequence[Check]
    values: Values = field(default_factory=dict)
    quality: Sequence[Check] = ()
    shifts: Sequence[Shift] = ()


def calibrated(car: Car, changes: Changes) -> Car:
    """Return the car with these items changed."""
    items: dict[str, Any] = dict(changes)
    calibration: Calibration = replace(car.calibration, **items)
    return replace(car, calibration=calibration)


class Trials:
    """With more than one worker, the runs of a batch are spread over processes."""

    def __init__(self, car: Car, cases: Sequence[Case], engine: str | None, workers: int) -> None:
        self._work = _Work(car, cases, engine)
        self._pool = Pool(self._work, workers) if workers > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.close()

    def run(self, batch: Sequence[Changes]) -> list[list[Outcome]]:
        """Return the outcome of every case, for each trial of the batch."""
        cases = range(len(self._work.cases))
        tasks = [(trial, case, changes) for trial, changes in enumerate(batch) for case in cases]
        answers = self._pool.run(tasks) if self._pool else ((t, self._work(t)) for t in tasks)
        found = {
            task[:2]: _crashed(answer.reason) if isinstance(answer, Crash) else answer
            for task, answer in answers
        }
        return [[found[trial, case] for case in cases] for trial in range(len(batch))]


@dataclass(frozen=True)
class _Work:
    car: Car
    cases: Sequence[Case]
    engine: str | None

    def __call__(self, task: tuple[int, int, Changes]) -> Outcome:
        _, case, changes = task
        car = calibrated(self.car, changes)
        try:
            result, values = measured_run(car, self.cases[case].scenario, self.engine)
        except (BenchError, ArithmeticError) as error:
            return _crashed(str(error))
        shifts = result.shifts + result.abandoned_shifts
        return Outcome(result.checks, values, result.quality, shifts)


def _crashed(reason: str) -> Outcome:
    return Outcome([Check("crashed", False, reason)])
