"""`shiftbench tune`: optimise calibration items, and judge the result on other cases."""

import argparse
from pathlib import Path
from typing import Any

from shiftbench.cli import run_flags
from shiftbench.errors import InputError
from shiftbench.files.output import output_folder
from shiftbench.hil.car import load_car
from shiftbench.hil.scenarios.load import load_scenario
from shiftbench.report.run_folder import folder_name
from shiftbench.report.tune import PAGE, write_tuning
from shiftbench.studies.campaign.pool import worker_count
from shiftbench.studies.tune.aims import AIMS, BALANCE, TRIALS, Request, parse_balance
from shiftbench.studies.tune.summary import CALIBRATION, FIGURES
from shiftbench.studies.tune.tuning import tune

_PRINTED_BREACHES = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    run_flags.add_design_argument(parser)
    add = parser.add_argument
    add("aim", choices=AIMS, help="shift lines for least energy, or shift phases for comfort")
    add("-o", "--output", type=Path, metavar="DIR", help="default: tunings/DESIGN-AIM")
    add("--calibration", metavar="FILE", help="begin with this one, not the derived one")
    add("--program", choices=("eco", "normal", "sport"), help="default for energy: eco")
    add(
        "--item",
        action="append",
        default=[],
        metavar="NAME[=LOW:HIGH]",
        help="tune this item: beside the shift lines, or in place of the usual phase items",
    )
    weights = ",".join(f"{name}={weight:g}" for name, weight in BALANCE.items())
    add("--balance", metavar="WEIGHTS", help=f"for shifts (default: {weights})")
    listed: dict[str, Any] = {"action": "append", "default": [], "metavar": "SCENARIO"}
    add("--on", **listed, help="tune on this (default: wltc3b, or seven short drives)")
    add("--judge", **listed, help="judge on this (default: udds and hwfet, or six others)")
    usual = ", ".join(f"{count} for {name}" for name, count in TRIALS.items())
    add("--trials", type=int, metavar="N", help=f"calibrations to try (default: {usual})")
    add("--seed", type=int, default=1, help="the seed of the search and the plant's variations")
    run_flags.add_workers_argument(parser)
    run_flags.add_engine_argument(parser)


def run(args: argparse.Namespace) -> int:
    """Exit with 1 if the result breaks a constraint, or does worse where it is judged."""
    trials = TRIALS[args.aim] if args.trials is None else args.trials
    if trials < 1 or args.seed < 0:
        raise InputError("--trials must be at least 1, and --seed at least 0")
    car = load_car(args.design, calibration=args.calibration)
    request = Request(
        on=[load_scenario(name) for name in args.on],
        judge=[load_scenario(name) for name in args.judge],
        items=args.item,
        program=args.program,
        balance=None if args.balance is None else parse_balance(args.balance),
        seed=args.seed,
    )
    aim = AIMS[args.aim](car, request)
    engine, workers = run_flags.engine_of(args), worker_count(args.workers)
    folder = args.output or Path("tunings", folder_name(car.name, args.aim))
    if args.calibration and folder.resolve() in Path(args.calibration).resolve().parents:
        raise InputError(f"{folder}: the results would replace {args.calibration}; give -o another")
    with output_folder(folder, "tuning") as staging, run_flags.progress("trials", trials) as done:
        tuning = tune(car, aim, trials, args.seed, engine, workers, done)
        summary = write_tuning(staging, folder, tuning, engine)
    print(*_lines(summary), sep="\n")
    print(f"Calibration: {folder / CALIBRATION}\nReport: {folder / PAGE}")
    if tuning.stopped_early:
        raise KeyboardInterrupt
    return int(not summary["passed"])


def _lines(summary: Any) -> list[str]:
    held_out = summary["held_out"]
    changed = ", ".join(dict.fromkeys(change["item"] for change in summary["changes"]))
    lines = [
        f"{summary['design']}: {summary['trials']} trials changed {changed or 'nothing'}.",
        f"On {len(held_out['cases'])} held-out cases:",
    ]
    for name, figure in held_out["figures"].items():
        label, unit = FIGURES[name]
        lines.append(f"  {label}: {figure['before']:.4g} -> {figure['after']:.4g} {unit}")
    for cycle in summary["optimum"]:
        gaps = " -> ".join(f"{cycle[side]['above_least_pct']:.2f}" for side in ("before", "after"))
        lines.append(f"  {cycle['scenario']}: {gaps} % above the least that any gears could reach")
    if summary["aim"] == "energy":
        hunts = held_out["hunts"]
        lines.append(f"  Downshifts while gaining speed: {hunts['before']} -> {hunts['after']}")
    broken = held_out["breaches"] + summary["tuned_on"]["breaches"]
    lines.append(f"Broken constraints: {len(broken)}" if broken else "Every constraint holds.")
    if summary["held_out_score"] > 1:
        lines.append("It does worse than before on the held-out cases; tune --on more scenarios.")
    for breach in broken[:_PRINTED_BREACHES]:
        lines += [f"  {breach['scenario']}: {breach['message']}", f"    {breach['command']}"]
    return lines
