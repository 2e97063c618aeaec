"""`shiftbench run`: drive one scenario and write its run folder."""

import argparse
from pathlib import Path

from shiftbench.cli import bus_flags, run_flags
from shiftbench.hil.external.fitting import apply_settings
from shiftbench.hil.scenarios.load import load_scenario
from shiftbench.hil.scenarios.planning import set_up
from shiftbench.hil.session import Session
from shiftbench.report.run_folder import StoppedRun, folder_name, record_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    run_flags.add_run_arguments(parser)
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        help="wltc3b, udds, hwfet, us06, another built-in name, or a TOML or CSV file",
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="default: runs/DESIGN-SCENARIO"
    )


def run(args: argparse.Namespace) -> int:
    """Exit with 0 if every check passed, 1 if one failed, and 3 if the bench did."""
    car = run_flags.run_car_of(args)
    car, scenario = apply_settings(car, load_scenario(args.scenario), run_flags.settings_of(args))
    set_up(car, scenario)  # Refuses a scenario that doesn't fit before any bus is opened.
    connect, engine = run_flags.connector(args), run_flags.engine_of(args)
    folder = args.output or Path("runs", folder_name(car.name, scenario.name))

    def start() -> Session:
        return Session(car, scenario, engine, connect(car) if connect else None)

    # On a bus, the live view has the terminal.
    shown = not bus_flags.names_a_bus(args)
    try:
        with run_flags.run_progress(scenario.name, scenario.duration_s, shown) as progress:
            result = record_run(start, folder, [progress], args.record)
    except StoppedRun as stopped:
        run_flags.print_result(stopped.result, folder)
        raise
    run_flags.print_result(result, folder)
    return result.exit_status
