"""Feeds a run to all of its checks, and gathers their verdicts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from shiftbench.hil.ability import Ability
from shiftbench.hil.blocks import Rows
from shiftbench.hil.car import Car
from shiftbench.hil.checks.check import Check, Skipped
from shiftbench.hil.checks.drive_jerk import DriveJerk
from shiftbench.hil.checks.events import BitWatch, CodeWatch, code_check, safety_checks
from shiftbench.hil.checks.expectations import Expectation
from shiftbench.hil.checks.finder import ShiftFinder
from shiftbench.hil.checks.measures import Gearbox
from shiftbench.hil.checks.quality import judge_quality, judge_shifts
from shiftbench.hil.checks.shift import Shift
from shiftbench.hil.checks.tracking import Tracking
from shiftbench.hil.rig.signals import SIGNAL_COUNT, TICKS_PER_S, Signal
from shiftbench.hil.scenarios.load import Scenario
from shiftbench.hil.scenarios.schema import Fault
from shiftbench.plant.parameters import PlantParameters

ENERGY_TOLERANCE_PCT = 0.5
# Oil counts as warm while it slows the actuators by no more than this: from 40 °C.
WARM_LAG_FACTOR = 1.25
# A run in which the engine hardly works is judged against this, not against next to nothing.
_LEAST_THROUGHPUT_KJ = 100.0


@dataclass
class Injection:
    """A fault, and when it acted. `start_s` is None while its moment hasn't come."""

    fault: Fault
    start_s: float | None = None
    end_s: float | None = None
    # True once it has been taken back, after which it need not have acted.
    cleared: bool = False


class Judge:
    """Can give its verdicts at any time, on what it has seen so far."""

    def __init__(
        self, car: Car, scenario: Scenario, faults: Sequence[Fault], par: PlantParameters
    ) -> None:
        self._electric = car.kind == "ev"
        self._spec = scenario.spec
        self.last_row: Rows = np.zeros(SIGNAL_COUNT)
        warm = par.actuator_lag_factor <= WARM_LAG_FACTOR
        self.gearbox = Gearbox(self._electric, car.ratios, car.shafts, warm)
        self.finder = ShiftFinder(self.gearbox)
        self.codes = CodeWatch()
        self.injections = [Injection(fault) for fault in faults]
        # The injection in each slot of the rig's plan.
        self.slots = dict(enumerate(self.injections))
        self.skipped: list[Skipped] = []
        self._violations = BitWatch()
        self._expectations = [Expectation(expect) for expect in self._spec.expect]
        self._drive_jerk = None
        if "drive_jerk" in self._spec.checks.shift_quality:
            self._drive_jerk = DriveJerk(par.mass_kg * par.wheel_radius_m)
        self._tracking = None
        if scenario.trace is not None and scenario.trace.speed_kmh is not None:
            trace = scenario.trace.time_s, scenario.trace.speed_kmh
            self._tracking = Tracking(*trace, Ability(par, car.ratios))

    def feed(self, rows: Rows) -> None:
        """Take the next rows."""
        self.last_row = rows[-1].copy()
        self.finder.feed(rows)
        self.codes.feed(rows)
        self._violations.feed(rows[:, Signal.TIME_S], rows[:, Signal.VIOLATIONS])
        if self.slots:
            self._note_faults(rows)
        if self._tracking is not None:
            self._tracking.feed(rows)
        if self._drive_jerk is not None:
            self._drive_jerk.feed(rows)
        for expectation in self._expectations:
            expectation.feed(rows)

    def shifts(self) -> list[Shift]:
        """List every shift that has ended, completed or not, in order of time."""
        found = (*self.finder.shifts, *self.finder.abandoned, *self.finder.unfinished())
        return sorted(found, key=lambda shift: shift.time_s)

    def quality(self, shifts: Sequence[Shift]) -> list[tuple[str, Check]]:
        """Judge the shifts that follow those which the scenario allows for learning."""
        allowed = self._spec.checks.learning_shifts
        learning = [shift for shift in shifts if shift.completed][:allowed]
        if len(learning) < allowed:
            return []
        return judge_quality([s for s in shifts if not learning or s.time_s > learning[-1].time_s])

    def checks(self, shifts: Sequence[Shift], steps_left: int) -> list[Check]:
        """Give every verdict that decides whether the run passes."""
        wanted = self._spec.checks
        starts_s = [each.start_s for each in self.injections if each.start_s is not None]
        checks = safety_checks(self._violations, self._electric)
        checks.append(self._energy_check())
        checks.append(code_check(self.codes.codes(), wanted, min(starts_s, default=None)))
        if self._tracking is not None:
            row = self.last_row.tolist()
            checks += self._tracking.checks(row[Signal.TIME_S], row[Signal.DISTANCE_M])
        checks += self._script_checks(steps_left + int(self.last_row[Signal.STEPS_LEFT]))
        checks += [expectation.check() for expectation in self._expectations]
        completed = [shift for shift in shifts if shift.completed]
        checks += [judge_shifts(expect, completed) for expect in self._spec.shift]
        if self._drive_jerk is not None:
            checks += self._drive_jerk.checks(shifts)
        of_shifts = set(wanted.shift_quality) - {"drive_jerk"}
        if of_shifts and len(completed) <= wanted.learning_shifts:
            checks.append(Check("shift_quality", False, "there was no shift to judge"))
        elif of_shifts:
            checks += [c for group, c in self.quality(shifts) if group in wanted.shift_quality]
        return [
            replace(c, passed=True, waived=True) if not c.passed and c.name in wanted.waive else c
            for c in checks
        ]

    def _note_faults(self, rows: Rows) -> None:
        watch = BitWatch()
        watch.feed(rows[:, Signal.TIME_S], rows[:, Signal.FAULTS])
        for slot, episode in watch.episodes.items():
            injection = self.slots[slot]
            if injection.start_s is None:
                injection.start_s = episode.first_s
            injection.end_s = round(episode.last_s + 1 / TICKS_PER_S, 2)

    def _energy_check(self) -> Check:
        throughput_kj = max(self.last_row[Signal.THROUGHPUT_KJ], _LEAST_THROUGHPUT_KJ)
        error_pct = float(100 * abs(self.last_row[Signal.ENERGY_ERROR_KJ]) / throughput_kj)
        passed = error_pct <= ENERGY_TOLERANCE_PCT
        message = f"closes within {error_pct:.4f} % of the work done"
        return Check(
            "energy_balance", passed, message, None, round(error_pct, 4), ENERGY_TOLERANCE_PCT
        )

    def _script_checks(self, steps_left: int) -> list[Check]:
        """A scenario whose steps or faults never came has not tested what it says."""
        checks = []
        if steps := len(self._spec.drive):
            message = f"step {steps - steps_left + 1} of {steps} never came"
            checks.append(Check("steps_taken", not steps_left, message if steps_left else "all"))
        if self.injections:
            unused = [i.fault.kind for i in self.injections if i.start_s is None and not i.cleared]
            message = f"never came: {', '.join(unused)}" if unused else "all"
            checks.append(Check("faults_injected", not unused, message))
        return checks
