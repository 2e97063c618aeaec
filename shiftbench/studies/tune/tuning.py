"""Searches for a better calibration, and judges it on cases that the search never ran."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from shiftbench.calibration.validation import problems
from shiftbench.controller.calibration import Calibration
from shiftbench.design.energy import Floats
from shiftbench.errors import BenchError, InputError
from shiftbench.hil.car import Car
from shiftbench.hil.engines import choose_engine
from shiftbench.hil.engines.native import library
from shiftbench.hil.runs import simulate
from shiftbench.studies.tune.aims import Aim
from shiftbench.studies.tune.constraints import Breach, breaches, quality_breaches
from shiftbench.studies.tune.optimum import Optimum, optimum
from shiftbench.studies.tune.search import search
from shiftbench.studies.tune.trials import Case, Changes, Outcome, Trials, calibrated

# What a breach adds to the cost, in the units of a score's logarithm: for one of size 1, and for
# any at all. Energy differs by percents between trials, and shifts by tens of percents.
_PENALTIES = {"energy": (0.05, 0.002), "shifts": (0.5, 0.02)}
_INVALID_COST = 10.0
# A smaller gain comes from the chance timing of single shifts, and won't carry over.
LEAST_GAIN = 0.001


@dataclass(frozen=True)
class Comparison:
    """The same cases before and after tuning."""

    cases: Sequence[Case]
    before: Sequence[Outcome]
    after: Sequence[Outcome]

    @property
    def breaches(self) -> list[Breach]:
        """The constraints that the tuned calibration breaks here."""
        return list(breaches(self.cases, self.before, self.after))


@dataclass(frozen=True)
class Tuning:
    """`scores` has each trial's, or None where it broke a constraint."""

    aim: Aim
    before: Car
    after: Car
    scores: Sequence[float | None]
    stopped_early: bool
    tuned_on: Comparison
    held_out: Comparison
    # The best gears before and after, by the index of each held-out cycle on the nominal plant.
    optima: dict[int, tuple[Optimum, Optimum]] = field(default_factory=dict)


def tune(
    car: Car,
    aim: Aim,
    trials: int,
    seed: int = 1,
    engine: str | None = None,
    workers: int = 1,
    on_trials: Callable[[int], None] = lambda count: None,
) -> Tuning:
    """Tune, and judge. Ctrl-C during the search ends it, and its best so far is judged."""
    if choose_engine(engine) == "native":
        library()  # Once, and where a failure is not taken for a trial's.
    stopped_early = False
    with Trials(car, aim.tuning, engine, workers) as runner:
        seeker = _Seeker(car, aim, runner, on_trials)
        try:
            search(seeker.costs, [x for part in aim.parts for x in part.start], trials, seed)
        except KeyboardInterrupt:
            stopped_early = True
    _, changes, outcomes = seeker.best
    after = calibrated(car, changes)
    with Trials(car, aim.held_out, engine, workers) as runner:
        held_out = Comparison(aim.held_out, *runner.run([{}, changes]))
    optima = {
        i: (_optimum(car, case, engine), _optimum(after, case, engine))
        for i, case in enumerate(aim.held_out)
        if aim.name == "energy" and case.scored and is_nominal(case) and held_out.after[i].values
    }
    tuned_on = Comparison(aim.tuning, seeker.before, outcomes)
    return Tuning(aim, car, after, seeker.scores, stopped_early, tuned_on, held_out, optima)


def is_nominal(case: Case) -> bool:
    """Say whether tuning has left the case's plant as its scenario has it."""
    return not any(name.startswith("plant.") for name in case.scenario.settings)


def _optimum(car: Car, case: Case, engine: str | None) -> Optimum:
    return optimum(simulate(car, case.scenario, engine=engine))


class _Seeker:
    """Steers the search with penalties, but keeps only a trial that breaks no constraint."""

    def __init__(self, car: Car, aim: Aim, runner: Trials, on_trials: Callable[[int], None]):
        self._car, self._aim, self._runner, self._on_trials = car, aim, runner, on_trials
        self.before = runner.run([{}])[0]
        if crashed := next((each for each in self.before if not each.values), None):
            raise BenchError(f"a run before any tuning failed: {crashed.checks[0].message}")
        self._figures = aim.figures(aim.tuning, self.before)
        if not any(aim.weights[name] for name in self._figures):
            lacking = "covers no distance" if aim.name == "energy" else "makes no shift"
            raise InputError(f"{car.name} {lacking} in the scenarios to tune on; give others")
        self.scores: list[float | None] = []
        self.best: tuple[float, Changes, Sequence[Outcome]]
        self.best = (math.inf if self._breaches(self.before) else 1 - LEAST_GAIN, {}, self.before)
        # Points close together round to the same calibration.
        self._known: dict[str, tuple[float, float | None]] = {}

    def costs(self, points: Floats) -> list[float]:
        batch = [self._changes(point) for point in points]
        new = {repr(each): each for each in batch if repr(each) not in self._known}
        valid = [each for each in new.values() if not problems(self._calibration(each))]
        self._known |= dict.fromkeys(new, (_INVALID_COST, None))
        for changes, outcomes in zip(valid, self._runner.run(valid), strict=True):
            self._known[repr(changes)] = self._judge(changes, outcomes)
        self.scores += [self._known[repr(each)][1] for each in batch]
        self._on_trials(len(batch))
        return [self._known[repr(each)][0] for each in batch]

    def _calibration(self, changes: Changes) -> Calibration:
        return calibrated(self._car, changes).calibration

    def _changes(self, point: Floats) -> Changes:
        parts = self._aim.parts
        pieces = np.split(point, np.cumsum([len(part.start) for part in parts])[:-1])
        return {k: v for p, x in zip(parts, pieces, strict=True) for k, v in p.changes(x).items()}

    def _breaches(self, outcomes: Sequence[Outcome]) -> list[Breach]:
        found = list(breaches(self._aim.tuning, self.before, outcomes))
        if self._aim.name != "shifts":
            return found
        # The limits of quality are meant for the car as designed, not for its tolerances' corners.
        nominal = [i for i, case in enumerate(self._aim.tuning) if is_nominal(case)]
        before, after = ([runs[i] for i in nominal] for runs in (self.before, outcomes))
        return found + list(quality_breaches(before, after))

    def _judge(self, changes: Changes, outcomes: list[Outcome]) -> tuple[float, float | None]:
        score = self._aim.score(self._aim.figures(self._aim.tuning, outcomes), self._figures)
        if broken := self._breaches(outcomes):
            by_size, at_all = _PENALTIES[self._aim.name]
            penalty = by_size * math.log1p(sum(breach.size for breach in broken)) + at_all
            return math.log(score) + penalty, None
        if score < self.best[0]:
            self.best = (score, changes, outcomes)
        return math.log(score), score
