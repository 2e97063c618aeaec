"""`shiftbench demo`: drive both cars through WLTC, and write their reports and tables."""

import argparse
from functools import partial
from pathlib import Path

from shiftbench.api import calibrate
from shiftbench.cli import run_flags
from shiftbench.hil.car import load_car
from shiftbench.hil.scenarios.load import load_scenario
from shiftbench.hil.session import Session
from shiftbench.report.run_folder import record_run

_CARS = ("dct7", "ev2")
_CYCLE = "wltc3b"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("runs"), metavar="DIR", help="default: runs"
    )
    run_flags.add_engine_argument(parser)


def run(args: argparse.Namespace) -> int:
    """Exit with 0 if both cars passed every check."""
    engine, scenario = run_flags.engine_of(args), load_scenario(_CYCLE)
    statuses = []
    for name in _CARS:
        car = load_car(name)
        folder, tables = args.output / f"{name}-{_CYCLE}", args.output / f"{name}-calibration"
        with run_flags.run_progress(f"{name} on {_CYCLE}", scenario.duration_s) as progress:
            result = record_run(partial(Session, car, scenario, engine), folder, [progress])
        run_flags.print_result(result, folder)
        calibrate(car.design, tables)
        print(f"  Calibration and tables: {tables}")
        statuses.append(result.exit_status)
    first = args.output / f"{_CARS[0]}-{_CYCLE}" / "report.html"
    print(f"\nOpen {first.absolute()} in a browser.")
    return max(statuses)
