"""What a run came to, and its summary."""

import hashlib
import json
import re
import shlex
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from shiftbench import __version__
from shiftbench.controller.learned import Learned
from shiftbench.errors import BenchError
from shiftbench.hil.blocks import Rows
from shiftbench.hil.car import Car
from shiftbench.hil.checks.check import Check, Skipped
from shiftbench.hil.checks.events import TroubleCode
from shiftbench.hil.checks.judge import Injection
from shiftbench.hil.checks.shift import Shift
from shiftbench.hil.external.fitting import FittedCar
from shiftbench.hil.scenarios.load import Scenario
from shiftbench.hil.settings import setting_text

SUMMARY_FORMAT = 2
_SPECIAL_IN_QUOTES = re.compile(r'["$`!]|\\(\\|\n|$)')


@dataclass(frozen=True)
class Result:
    """`checks` decide whether it passed. `quality` has every shift limit, asked for or not."""

    car: Car = field(repr=False)
    scenario: Scenario = field(repr=False)
    engine: str
    duration_s: float
    distance_km: float
    checks: list[Check]
    quality: list[Check]
    shifts: list[Shift]
    abandoned_shifts: list[Shift]
    # The trouble codes that the controller set, and the faults that the bench injected.
    faults: list[TroubleCode]
    injected: list[Injection]
    learned: Learned | None
    # What the controller's node says about the bench, and why the run can't be judged, if so.
    bench: Mapping[str, Any] = field(default_factory=dict)
    problem: str | None = None
    # Each signal by its name, where the run kept them.
    signals: Mapping[str, Rows] = field(default_factory=dict, repr=False)
    # The checks that say nothing about a user's own controller.
    skipped: list[Skipped] = field(default_factory=list)
    # The size of each of the plant's flaws, drawn or given.
    flaws: Mapping[str, float] = field(default_factory=dict, repr=False)

    @property
    def passed(self) -> bool:
        """Whether the run could be judged, and passed every check."""
        return self.problem is None and not self.failures

    @property
    def failures(self) -> list[Check]:
        """The checks that failed."""
        return [check for check in self.checks if not check.passed]

    @property
    def codes(self) -> list[str]:
        """The names of the trouble codes that the controller set."""
        return [code.name for code in self.faults]

    @property
    def exit_status(self) -> int:
        """0 if it passed, 1 if a check failed, and 3 if the bench did."""
        return BenchError.exit_status if self.problem else int(not self.passed)

    @property
    def command(self) -> str:
        """The command that repeats the run in simulated time."""
        return repeat_command(self.car, self.scenario)

    def summary(self) -> dict[str, Any]:
        """Return the content of `summary.json`."""
        calibration = json.dumps(asdict(self.car.calibration))
        skipped = {"skipped": [asdict(each) for each in self.skipped]} if self.skipped else {}
        return {
            "format": SUMMARY_FORMAT,
            "passed": self.passed,
            "problem": self.problem,
            "design": self.car.name,
            "scenario": self.scenario.name,
            "plant": {"realism": self.scenario.spec.plant.realism, "flaws": dict(self.flaws)},
            "duration_s": self.duration_s,
            "distance_km": self.distance_km,
            "checks": [asdict(check) for check in self.checks],
            "shift_quality": [asdict(check) for check in self.quality],
            "faults": [asdict(code) for code in self.faults],
            "injected_faults": [
                each.fault.model_dump(include={"kind", "target", "amount"})
                | {"start_s": each.start_s, "end_s": each.end_s}
                for each in self.injected
            ],
            "bench": dict(self.bench) | skipped,
            "repeat": {
                "command": self.command,
                "version": __version__,
                "engine": self.engine,
                **self.car.sources,
                "scenario": self.scenario.source,
                "seed": self.scenario.spec.seed,
                "settings": dict(self.scenario.settings),
                # A run into the same folder replaces the file that these came from.
                "learned_at_start": asdict(self.car.learned),
                "design_sha256": _digest(self.car.design.model_dump_json()),
                "calibration_sha256": _digest(calibration),
            },
            "shifts": [shift.as_dict() for shift in self.shifts],
            "abandoned_shifts": [shift.as_dict() for shift in self.abandoned_shifts],
        }


def repeat_command(car: Car, scenario: Scenario) -> str:
    """Write the `shiftbench run` that drives this scenario, with its settings, in this car."""
    words = ["shiftbench", "run", car.sources.get("design", car.name), scenario.source]
    for role in ("calibration", "learned"):
        words += [f"--{role}", car.sources[role]] if role in car.sources else []
    if isinstance(car, FittedCar):
        words += ["--controller", car.controller.source]
        words += ["--controller-mapping", car.controller.mapping] if car.controller.mapping else []
    for name, value in scenario.settings.items():
        words += ["--set", setting_text(name, value)]
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    """Prefer double quotes where they are safe: Windows' cmd knows no others."""
    posix = shlex.quote(word)
    return posix if posix == word or _SPECIAL_IN_QUOTES.search(word) else f'"{word}"'


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
