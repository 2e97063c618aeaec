"""A campaign's cases, and the row of the table that each one gives."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from shiftbench.errors import BenchError, InputError
from shiftbench.hil.car import Car
from shiftbench.hil.external.fitting import apply_settings
from shiftbench.hil.result import repeat_command
from shiftbench.hil.scenarios.load import Scenario
from shiftbench.hil.scenarios.planning import set_up
from shiftbench.studies.campaign.factors import Factor, label
from shiftbench.studies.campaign.measures import MEASURES, measured_run
from shiftbench.studies.campaign.plan import FAULT, MAX_CASES, Plan, settings_for

# One cell for each column, as text.
Row = dict[str, str]
STATUSES = ("passed", "failed", "refused", "crashed")
# A value is refused beforehand only if it fits none of this many points.
_TRIED_POINTS = 5
_TRIED_CHOICES = 100
_MESSAGE_CHARACTERS = 400


@dataclass(frozen=True)
class Campaign:
    """All that a worker needs, wherever it runs. Cases count from 1, scenario by scenario."""

    car: Car
    scenarios: tuple[Scenario, ...]
    plan: Plan
    engine: str | None = None

    def __len__(self) -> int:
        return len(self.plan) * len(self.scenarios)

    @property
    def columns(self) -> list[str]:
        """The table's header."""
        verdict = ["status", "failed_checks", "trouble_codes"]
        return [*self.identity(1), *verdict, *MEASURES, "message", "command"]

    def case(self, number: int) -> tuple[Scenario, dict[str, Any]]:
        """Return a case's scenario, and the value of each factor."""
        point, index = divmod(number - 1, len(self.scenarios))
        return self.scenarios[index], self.plan.values(point)

    def identity(self, number: int) -> Row:
        """Return the cells that say which case a row is."""
        scenario, values = self.case(number)
        cells = {name: label(value) for name, value in values.items()}
        return {"case": str(number), "scenario": label(scenario.name), **cells}

    def run(self, number: int) -> Row:
        """Run one case. Whatever goes wrong in it becomes its row."""
        scenario, values = self.case(number)
        try:
            car, scenario = apply_settings(self.car, scenario, settings_for(values, scenario))
            result, measures = measured_run(car, scenario, self.engine)
        except InputError as error:
            return self.row(number, "refused", str(error).replace("--set: ", ""))
        except BenchError as error:
            return self.row(number, "crashed", str(error))
        except Exception as error:
            return self.row(number, "crashed", f"{type(error).__name__}: {error}")
        failures = result.failures
        cells = {name: f"{value:.6g}" for name, value in measures.items() if value is not None}
        cells["failed_checks"] = "; ".join(label(check.name) for check in failures)
        cells["trouble_codes"] = "; ".join(result.codes)
        message = "; ".join(check.message for check in failures)
        return self.row(number, "failed" if failures else "passed", message) | cells

    def row(self, number: int, status: str, message: str) -> Row:
        """Return a case's row, with no measures in it."""
        scenario, values = self.case(number)
        settings = {**scenario.settings, **settings_for(values, scenario)}
        command = repeat_command(self.car, replace(scenario, settings=settings))
        verdict = {"status": status, "message": label(message)[:_MESSAGE_CHARACTERS]}
        blank = dict.fromkeys(self.columns, "")
        return blank | self.identity(number) | verdict | {"command": command.replace("\n", " ")}

    def check(self) -> None:
        """Refuse what would spoil many cases, before any has run."""
        names = [scenario.name for scenario in self.scenarios]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise InputError(f"two scenarios are named {twice}; remove or rename one")
        if len(self) > MAX_CASES:
            raise InputError(f"that makes {len(self):,} cases, over the limit of {MAX_CASES:,}")
        for factor in self.plan.factors:
            if factor.name == FAULT and not all(isinstance(c, dict) for c in factor.choices or [0]):
                raise InputError("fault: give a list of faults in a --plan, or vary fault.kind")
            if factor.name != FAULT and any(isinstance(c, dict) for c in factor.choices):
                raise InputError(f"{factor.name}: vary its keys one by one, as {factor.name}.KEY")
        for scenario in self.scenarios:
            set_up(self.car, scenario)
            for factor in self.plan.factors:
                for value in _extremes(factor):
                    self._check_value(scenario, {factor.name: value})

    def _check_value(self, scenario: Scenario, fixed: dict[str, Any]) -> None:
        """Some values fit only beside certain others, so one point that takes it is enough."""
        errors = []
        for i in range(_TRIED_POINTS):
            values = self.plan.values(i * (len(self.plan) - 1) // (_TRIED_POINTS - 1)) | fixed
            try:
                set_up(*apply_settings(self.car, scenario, settings_for(values, scenario)))
                return
            except InputError as error:
                errors.append(str(error).replace("--set", "vary"))
        raise InputError(errors[0])


def _extremes(factor: Factor) -> Iterator[Any]:
    if 0 < len(factor.choices) <= _TRIED_CHOICES:
        yield from factor.choices
    else:
        yield from (factor.at(0), factor.at(1))
