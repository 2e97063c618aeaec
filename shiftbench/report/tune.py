"""A tuning's folder: the calibration, the drives that were made for it, and the page."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from shiftbench.calibration.json_file import json_text
from shiftbench.hil.runs import simulate
from shiftbench.hil.scenarios.schema import ScenarioFile
from shiftbench.hil.scenarios.writing import scenario_toml
from shiftbench.report.page import render
from shiftbench.studies.tune import drives
from shiftbench.studies.tune.gear_costs import STAGE_S
from shiftbench.studies.tune.summary import CALIBRATION, FIGURES, summarise
from shiftbench.studies.tune.tuning import Tuning

PAGE = "report.html"
# The plot of the harshest shift reaches this far to either side of it.
_AROUND_S = 2.5


def write_tuning(staging: Path, folder: Path, tuning: Tuning, engine: str | None) -> Any:
    """Write into `staging` what will be found in `folder`, and return the summary."""
    summary = summarise(tuning, folder)
    page = render(
        "tune.html",
        summary=summary,
        figures=FIGURES,
        scores=tuning.scores,
        lines=_shift_lines(tuning),
        gears=_gears(tuning),
        harshest=_harshest(tuning, engine),
    )
    files = {
        CALIBRATION: json_text(tuning.after.calibration, tuning.after.name),
        "summary.json": json.dumps(summary, indent=2) + "\n",
        PAGE: page,
    }
    for case in (*tuning.aim.tuning, *tuning.aim.held_out):
        if drives.is_made_here(case.scenario) and case.scenario.source not in files:
            # The plant's variations are in each case's command, so the file must be without.
            plain = {k: v for k, v in case.scenario.document.data.items() if k != "plant"}
            files[case.scenario.source] = scenario_toml(ScenarioFile.model_validate(plain))
    (staging / drives.FOLDER).mkdir()
    for name, text in files.items():
        (staging / name).write_bytes(text.encode())
    return summary


def _shift_lines(tuning: Tuning) -> dict[str, Any] | None:
    if tuning.aim.name != "energy":
        return None
    old, new = tuning.before.calibration, tuning.after.calibration
    lines: dict[str, Any] = {"pedal": old.pedal_axis_pct}
    for direction in ("upshift", "downshift"):
        maps = [getattr(cal, f"{direction}_{tuning.aim.program}_kmh") for cal in (old, new)]
        rows = np.reshape(maps, (2, -1, len(old.pedal_axis_pct)))[:, : old.gear_count - 1]
        lines[direction] = rows.round(1).tolist()
    return lines


def _gears(tuning: Tuning) -> list[dict[str, Any]]:
    return [
        {
            "name": tuning.held_out.cases[index].scenario.name,
            "least energy": _steps(after.best_gears),
            "before": _steps(before.driven_gears),
            "after": _steps(after.driven_gears),
        }
        for index, (before, after) in tuning.optima.items()
    ]


def _steps(gears: list[int]) -> dict[str, list[float]]:
    stages = np.r_[0, np.flatnonzero(np.diff(gears)) + 1, len(gears) - 1]
    return {"x": (stages * STAGE_S).round(1).tolist(), "y": [gears[i] for i in stages]}


def _harshest(tuning: Tuning, engine: str | None) -> dict[str, Any] | None:
    """The held-out shift with the most jerk before tuning, and the same moments after it."""
    runs = tuning.held_out
    shifts = [
        (s, i) for i, run in enumerate(runs.before) for s in run.shifts if runs.after[i].values
    ]
    if tuning.aim.name != "shifts" or not shifts:
        return None
    shift, index = max(shifts, key=lambda pair: pair[0].peak_jerk_m_s3)
    scenario = runs.cases[index].scenario
    traces = []
    for car in (tuning.before, tuning.after):
        signals = simulate(car, scenario, engine=engine).signals
        near = np.abs(signals["time_s"] - shift.time_s) < _AROUND_S
        names = ("time_s", "accel_m_s2", "input_speed_rpm")
        traces.append({name: signals[name][near].round(3).tolist() for name in names})
    return {"scenario": scenario.name, "shift": shift, "traces": traces}
