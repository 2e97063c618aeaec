"""What `shiftbench tune` reaches with its defaults, and `ev2` against one fixed ratio.

With --update-docs, the tables in docs/tuning.md are replaced by those measured here.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from shiftbench.design.load import load_design
from shiftbench.design.schema import Design
from shiftbench.hil.car import Car, load_car
from shiftbench.hil.engines.native import library
from shiftbench.hil.runs import simulate
from shiftbench.hil.scenarios.load import load_scenario
from shiftbench.hil.session import open_road
from shiftbench.hil.settings import apply_settings
from shiftbench.studies.campaign.measures import measured_run
from shiftbench.studies.tune.summary import FIGURES

HERE = Path(__file__).resolve().parent
MANUAL = HERE.parent / "docs" / "tuning.md"
ABOVE_LEAST_PCT = 2.0
JERK_SHARE = 0.5
LONGEST_S = 300.0
CYCLES = ("udds", "hwfet", "wltc3b")
FIXED_GEARS = {
    "first gear alone": ("1", {}),
    "the lowest gear that can drive WLTC": ("2", {"teeth": (18, 28)}),
    "second gear alone": ("2", {}),
}

# A table in Markdown, and each figure with its limit and whether it keeps it.
Findings = tuple[str, list[tuple[str, bool]]]


def markdown(rows: Sequence[Sequence[object]]) -> str:
    lines = [f"| {' | '.join(map(str, row))} |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


def tuned(folder: Path, *arguments: object) -> tuple[Any, float]:
    """Run the command, and return its summary and its seconds."""
    command = [sys.executable, "-m", "shiftbench", "tune", *map(str, arguments), "-o", str(folder)]
    start_s = time.perf_counter()
    if subprocess.run(command, stdout=subprocess.DEVNULL).returncode not in (0, 1):
        sys.exit(f"failed: {' '.join(command)}")
    return json.loads((folder / "summary.json").read_text()), time.perf_counter() - start_s


def held(name: str, summary: Any) -> tuple[str, bool]:
    broken = summary["held_out"]["breaches"] + summary["tuned_on"]["breaches"]
    told = "; ".join(f"{each['scenario']}: {each['message']}" for each in broken)
    return f"{name}: {told or 'every constraint holds'}", not broken


def energy(folder: Path) -> Findings:
    heads = ["car", "cycle", "before, kWh", "tuned, kWh", "least, kWh", "before, over least"]
    rows = [[*heads, "tuned, over least", "of that, by gear choice", "shifts"]]
    verdicts = []
    for design in ("dct7", "ev2"):
        summary, taken_s = tuned(folder / design, design, "energy")
        verdicts.append(held(f"{design} energy, in {taken_s:.0f} s", summary))
        hunts = sum(summary[cases]["hunts"]["after"] for cases in ("held_out", "tuned_on"))
        verdicts.append((f"{design}: {hunts} downshifts while gaining speed (none)", not hunts))
        for cycle in summary["optimum"]:
            old, new, name = cycle["before"], cycle["after"], cycle["scenario"]
            gap_pct, undone = new["above_least_pct"], new["reversals"]
            kwh = (old["energy_kwh"], new["energy_kwh"], new["least_kwh"])
            pct = (old["above_least_pct"], gap_pct, new["by_gear_choice_pct"])
            cells = [*(f"{x:.3f}" for x in kwh), *(f"{x:.2f} %" for x in pct)]
            rows.append([f"`{design}`", name, *cells, f"{old['shifts']} → {new['shifts']}"])
            told = f"{gap_pct:.2f} % above the least (at most {ABOVE_LEAST_PCT:g}), {undone} hunts"
            verdicts.append((f"{design} {name}: {told}", gap_pct <= ABOVE_LEAST_PCT and not undone))
    return markdown(rows), verdicts


def shifts(folder: Path) -> Findings:
    summary, taken_s = tuned(folder, "dct7", "shifts", "--calibration", HERE / "poor_shifts.json")
    figures = summary["held_out"]["figures"]
    rows = [[f"on {len(summary['held_out']['cases'])} held-out cases", "poor", "tuned"]]
    for name, figure in figures.items():
        rows.append([", ".join(FIGURES[name]), *(f"{value:.3g}" for value in figure.values())])
    verdicts = [(f"shifts: {taken_s:.0f} s (at most {LONGEST_S:g})", taken_s <= LONGEST_S)]
    for name in ("jerk", "worst_jerk"):
        share = figures[name]["after"] / figures[name]["before"]
        told = f"{FIGURES[name][0]}: {share:.2f} of that before (at most {JERK_SHARE})"
        verdicts.append((told, share <= JERK_SHARE))
    return markdown(rows), [*verdicts, held("shifts", summary)]


def fixed_ratio(_: Path) -> Findings:
    design = load_design("ev2")
    cars = {"two gears": load_car(design)}
    for name, (gear, changes) in FIXED_GEARS.items():
        data = design.model_dump()
        data["gears"] = {"1": data["gears"][gear] | changes}
        # The shafts place their wheels by gear number, and play no part in driving.
        data |= {"shafts": {}, "bearings": {}, "splines": {}}
        cars[name] = load_car(Design.model_validate(data))
    columns = [_driven(car) for car in cars.values()]
    return markdown([["", *cars], *([key, *(c[key] for c in columns)] for key in columns[0])]), []


def _driven(car: Car) -> dict[str, str]:
    ratios = (ratio * car.parameters.final_ratio for ratio in car.ratios.values())
    found = {"Overall ratio": " and ".join(f"{ratio:.2f}" for ratio in ratios)}
    launch = {"at_s": 2, "pedal_pct": 100, "brake_pct": 0}
    floored = open_road(duration_s=62, start={"brake_pct": 30}, drive=[launch])
    signals = simulate(car, floored).signals
    for goal_kmh in (50, 100):
        times_s = signals["time_s"][signals["speed_kmh"] >= goal_kmh] - 2
        found[f"0 to {goal_kmh} km/h, s"] = f"{times_s[0]:.2f}" if len(times_s) else "out of reach"
    top_kmh = np.mean(signals["speed_kmh"][-100:])
    found["Top speed, km/h"] = f"{top_kmh:.0f}"
    for cycle in CYCLES:
        pair = apply_settings(car, load_scenario(cycle), {"start.program": "eco"})
        result, values = measured_run(*pair, None)
        # The checks excuse what a car can't reach, but its energy would be that of an easier drive.
        trace, failed = pair[1].trace, {check.name for check in result.failures}
        assert trace is not None
        assert trace.speed_kmh is not None
        lags = trace.speed_kmh.max() > top_kmh or failed & {"speed_tracking", "distance"}
        per_100_km = 100 * (values["energy_kwh"] or 0) / result.distance_km
        found[f"`{cycle}`, kWh/100 km"] = "too slow for it" if lags else f"{per_100_km:.2f}"
    return found


PARTS = {part.__name__: part for part in (energy, shifts, fixed_ratio)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS)
    parser.add_argument("--update-docs", action="store_true")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the tunings' folders here")
    args = parser.parse_args()
    library()  # Compiled once for each installation, so not timed.
    missed = False
    for name in [args.only] if args.only else PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            table, verdicts = PARTS[name](Path(args.keep or scratch, name))
        print(table, *(f"{told}{'' if kept else '  MISSED'}" for told, kept in verdicts), sep="\n")
        missed |= not all(kept for _, kept in verdicts)
        if args.update_docs:
            block = re.compile(rf"(?s)(?<=<!-- {name} -->\n).*?(?=<!-- end -->)")
            text = block.sub(f"\n{table}\n\n", MANUAL.read_text(encoding="utf-8"), count=1)
            MANUAL.write_text(text, encoding="utf-8", newline="\n")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
