"""A tuning's results as plain data."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from shiftbench import __version__
from shiftbench.calibration.comparing import changes
from shiftbench.calibration.values import text, values_of
from shiftbench.hil.car import Car
from shiftbench.hil.checks.quality import LIMITS
from shiftbench.hil.result import repeat_command
from shiftbench.studies.tune import drives
from shiftbench.studies.tune.constraints import hunts, sprint_s, worst_quality
from shiftbench.studies.tune.trials import Case, Outcome
from shiftbench.studies.tune.tuning import Comparison, Tuning

FORMAT = 1
CALIBRATION = "calibration.json"
FIGURES = {
    "energy": ("Energy", "kWh/100 km"),
    "jerk": ("Peak jerk, mean of the cases", "m/s³"),
    "worst_jerk": ("Peak jerk, worst case", "m/s³"),
    "time": ("Mean shift time", "s"),
    "heat": ("Mean clutch heat of a shift", "kJ"),
}
_SIDES = ("before", "after")


def summarise(tuning: Tuning, folder: Path) -> dict[str, Any]:
    """Return the content of `summary.json`. Its commands name files in `folder`."""
    aim = tuning.aim
    car = replace(
        tuning.after, sources={**tuning.after.sources, "calibration": str(folder / CALIBRATION)}
    )
    changed = changes(values_of(tuning.before.calibration), values_of(car.calibration))
    held_out = tuning.held_out
    before, after = (
        aim.figures(held_out.cases, runs) for runs in (held_out.before, held_out.after)
    )
    score = aim.score(after, before) if any(aim.weights[name] for name in before) else 1.0
    return {
        "format": FORMAT,
        "version": __version__,
        "passed": score <= 1 and not tuning.tuned_on.breaches and not held_out.breaches,
        "held_out_score": round(score, 5),
        "design": car.name,
        "aim": aim.name,
        "program": aim.program,
        "weights": dict(aim.weights),
        "trials": len(tuning.scores),
        "stopped_early": tuning.stopped_early,
        "changes": [
            {
                "item": change.item.name,
                "place": change.place,
                "unit": change.item.unit,
                "before": float(text(change.before)),
                "after": float(text(change.after)),
            }
            for change in changed
        ],
        "optimum": [_optimum(tuning, index) for index in tuning.optima],
        "held_out": _comparison(tuning, tuning.held_out, car, folder),
        "tuned_on": _comparison(tuning, tuning.tuned_on, car, folder),
    }


def _optimum(tuning: Tuning, index: int) -> dict[str, Any]:
    held_out = tuning.held_out
    found: dict[str, Any] = {"scenario": held_out.cases[index].scenario.name}
    runs = held_out.before[index], held_out.after[index]
    for side, run, best in zip(_SIDES, runs, tuning.optima[index], strict=True):
        energy_kwh = run.values["energy_kwh"] or 0.0
        percent_kwh = max(abs(best.least_kwh), 1e-9) / 100
        found[side] = {
            "energy_kwh": round(energy_kwh, 5),
            "least_kwh": round(best.least_kwh, 5),
            "above_least_pct": round((energy_kwh - best.least_kwh) / percent_kwh, 2),
            "by_gear_choice_pct": round((best.driven_kwh - best.least_kwh) / percent_kwh, 2),
            "shifts": run.values["shifts"],
            "reversals": run.values["reversals"],
        }
    return found


def _comparison(tuning: Tuning, runs: Comparison, car: Car, folder: Path) -> dict[str, Any]:
    before, after = (tuning.aim.figures(runs.cases, each) for each in (runs.before, runs.after))
    cases: list[dict[str, Any]] = [
        {
            "scenario": case.scenario.name,
            "scored": case.scored,
            "plant": {k: v for k, v in case.scenario.settings.items() if k.startswith("plant.")},
            "before": _outcome(case, old),
            "after": _outcome(case, new),
            "command": _command(car, case, folder),
        }
        for case, old, new in zip(runs.cases, runs.before, runs.after, strict=True)
    ]
    return {
        "figures": {
            name: {"before": _short(before[name]), "after": _short(after[name])}
            for name in FIGURES
            if name in before and name in after
        },
        "hunts": {side: sum(case[side]["hunts"] or 0 for case in cases) for side in _SIDES},
        "breaches": [
            {key: cases[each.case][key] for key in ("scenario", "command")}
            | {"message": each.message}
            for each in runs.breaches
        ],
        "shift_quality": _quality(runs),
        "cases": cases,
    }


def _outcome(case: Case, outcome: Outcome) -> dict[str, Any]:
    values = {**outcome.values, "sprint_s": sprint_s(case, outcome), "hunts": hunts(case, outcome)}
    failed = [check.name for check in outcome.checks if not check.passed]
    return {name: value and _short(value) for name, value in values.items()} | {"failed": failed}


def _quality(runs: Comparison) -> list[dict[str, Any]]:
    rows = []
    for limit in LIMITS:
        row: dict[str, Any] = {"what": limit.what, "unit": limit.unit, "limit": limit.bound}
        for side, outcomes in (("before", runs.before), ("after", runs.after)):
            worst = worst_quality(limit.name, outcomes)
            row[side] = worst and {"worst": worst[1].value, "passed": worst[1].passed}
        rows += [row] if row["before"] or row["after"] else []
    return rows


def _command(car: Car, case: Case, folder: Path) -> str:
    scenario = case.scenario
    if drives.is_made_here(scenario):
        scenario = replace(scenario, source=str(folder / scenario.source))
    return repeat_command(car, scenario)


def _short(value: float) -> float:
    return value if isinstance(value, int) else float(f"{value:.5g}")
