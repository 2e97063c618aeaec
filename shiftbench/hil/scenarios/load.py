"""Finds and reads a scenario: a built-in one by its name, or a TOML, CSV or xlsx file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from shiftbench.errors import InputError
from shiftbench.files.text import StrPath, did_you_mean
from shiftbench.files.toml import Document, read_toml
from shiftbench.hil.car import Car
from shiftbench.hil.scenarios.formulas import with_numbers, without_formulas
from shiftbench.hil.scenarios.schema import FORMAT, Drive, ScenarioFile
from shiftbench.hil.scenarios.terms import MisfitError
from shiftbench.hil.scenarios.trace import Trace, read_trace

_HERE = Path(__file__).parent


@dataclass(frozen=True)
class Scenario:
    """`source` is the name or path that loads it again, and `settings` what was changed since.

    If it `has_formulas`, their keys are in `spec` only after `for_car`.
    """

    name: str
    source: str
    spec: ScenarioFile
    document: Document
    trace: Trace | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    has_formulas: bool = False

    @property
    def duration_s(self) -> float:
        """The scenario's own duration, or else that of its table."""
        if self.spec.duration_s is None and self.trace is not None:
            return float(self.trace.time_s[-1])
        return self.spec.duration_s or 0.0

    def misfit(self, car: Car) -> str | None:
        """Say why the scenario is not meant for this car, if it isn't."""
        if self.spec.gearbox not in ("any", car.kind):
            wanted = "an electric car" if self.spec.gearbox == "ev" else "a dual-clutch gearbox"
            return f"needs {wanted}"
        if max(car.ratios) < self.spec.min_gears:
            return f"needs {self.spec.min_gears} gears"
        try:
            if self.has_formulas:
                with_numbers(self.document, car)
        except MisfitError as error:
            return str(error)
        return None

    def for_car(self, car: Car) -> "Scenario":
        """Work the formulas out, or raise an InputError if the scenario doesn't fit the car."""
        if misfit := self.misfit(car):
            few = max(car.ratios) < self.spec.min_gears
            key = "min_gears" if few else "needs" if self.spec.needs else "start"
            key = key if self.spec.gearbox in ("any", car.kind) else "gearbox"
            raise self.document.error((key,), f"the scenario {misfit}, unlike {car.name}")
        if not self.has_formulas:
            return self
        spec = self.document.validate(ScenarioFile, with_numbers(self.document, car), FORMAT)
        fitted = replace(self, spec=spec)
        _check_steps(fitted)
        return fitted

    @property
    def resets_controller(self) -> bool:
        """Whether it needs a controller that the bench can reset."""
        return any(fault.kind == "controller_reset" for fault in self.spec.fault)


@cache
def cycles() -> dict[str, Path]:
    """Return the file of each built-in drive cycle by its name."""
    return {path.stem: path for path in sorted((_HERE / "cycles").glob("*.csv"))}


@cache
def builtin_scenarios() -> dict[str, Path]:
    """Return the file of each built-in scenario by its name, the cycles last."""
    return {path.stem: path for path in sorted((_HERE / "builtin").glob("*.toml"))} | cycles()


def load_scenario(name_or_path: StrPath) -> Scenario:
    """Read a scenario. A built-in name wins over a file of that name."""
    path = _find(name_or_path, builtin_scenarios(), Path())
    if path is None:
        hint = did_you_mean(str(name_or_path), list(builtin_scenarios()))
        raise InputError(
            f"{name_or_path}: no such scenario file, nor a built-in scenario"
            f"{hint or '; `shiftbench test DESIGN --list` names them'}"
        )
    if path.suffix.lower() == ".toml":
        return make_scenario(path.stem, str(name_or_path), read_toml(path))
    document = Document(str(path), {"cycle": str(path.resolve())})
    return make_scenario(path.stem, str(name_or_path), document, read_trace(path))


def make_scenario(
    name: str, source: str, document: Document, trace: Trace | None = None
) -> Scenario:
    """Check a document as a scenario. Its cycle is read, unless `trace` is that already."""
    plain = without_formulas(document)
    spec = document.validate(ScenarioFile, plain, FORMAT)
    if spec.cycle is not None and trace is None:
        path = _find(spec.cycle, cycles(), Path(document.source).parent)
        if path is None:
            known = ", ".join(cycles())
            raise document.error(("cycle",), f"no file {spec.cycle}, nor a built-in one ({known})")
        trace = read_trace(path)
    scenario = Scenario(name, source, spec, document, trace, has_formulas=plain is not None)
    _check_steps(scenario)
    return scenario


def _find(name_or_path: StrPath, builtin: Mapping[str, Path], folder: Path) -> Path | None:
    if isinstance(name_or_path, str) and name_or_path.casefold() in builtin:
        return builtin[name_or_path.casefold()]
    path = folder / name_or_path
    return path if path.exists() else None


def _check_steps(scenario: Scenario) -> None:
    latest_s = 0.0
    for i, step in enumerate(scenario.spec.drive):
        if step.at_s is not None and step.at_s < latest_s:
            message = f"{step.at_s:g} comes after {latest_s:g}; write the steps in order of time"
            raise scenario.document.error(("drive", i, "at_s"), message)
        latest_s = step.at_s or latest_s
        if scenario.trace is not None:
            _check_beside_cycle(scenario.document, i, step, scenario.trace)


def _check_beside_cycle(document: Document, index: int, step: Drive, trace: Trace) -> None:
    """Refuse what the cycle would silently override."""
    if (step.pedal_pct, step.brake_pct, step.speed_kmh) != (None, None, None):
        raise document.error(("drive", index), "the cycle works the pedals; remove them")
    for key in ("grade_pct", "lever"):
        if getattr(step, key) is not None and getattr(trace, key) is not None:
            raise document.error(("drive", index, key), "the cycle gives this too; keep one")
    if step.ramp_s:
        message = "beside a cycle, a step acts at once; remove it, or give the cycle a grade_pct"
        raise document.error(("drive", index, "ramp_s"), message)
