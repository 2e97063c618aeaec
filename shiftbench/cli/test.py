"""`shiftbench test`: run many scenarios and print a table."""

import argparse
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from rich.console import Console
from rich.table import Table
from rich.text import Text

from shiftbench.cli import bus_flags, run_flags
from shiftbench.errors import BenchError, InputError
from shiftbench.files.output import write_atomic
from shiftbench.hil.car import Car
from shiftbench.hil.external.fitting import apply_settings
from shiftbench.hil.scenarios.load import Scenario, builtin_scenarios, load_scenario
from shiftbench.hil.scenarios.planning import set_up
from shiftbench.report.junit import junit_xml
from shiftbench.report.run_folder import folder_name
from shiftbench.report.suite import Job, Outcome, run_jobs
from shiftbench.studies.campaign.pool import worker_count

_STYLES = {"passed": "green", "failed": "bold red", "error": "bold red", "skipped": "dim"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    run_flags.add_run_arguments(parser)
    parser.add_argument(
        "scenarios",
        metavar="SCENARIO",
        nargs="*",
        default=[],
        help="built-in names, files, or folders of TOML files (default: all built-in ones)",
    )
    parser.add_argument("--junit", type=Path, metavar="FILE", help="write JUnit XML")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="write each run folder as DIR/SCENARIO"
    )
    run_flags.add_workers_argument(parser)
    parser.add_argument("--list", action="store_true", help="name the scenarios and run none")


def run(args: argparse.Namespace) -> int:
    """Exit with 0 if every scenario passed, 1 if one failed, and 3 if the bench did."""
    car = run_flags.run_car_of(args)
    scenarios = [load_scenario(source) for source in _sources(args.scenarios)]
    if args.list:
        _print_list([scenario for scenario in scenarios if not scenario.misfit(car)])
        return 0
    _check_flags(args)
    planned = list(_plan(args, car, scenarios))
    jobs = [entry for entry in planned if isinstance(entry, Job)]
    if not jobs:
        reasons = (f"{e.name} {e.reasons[0]}" for e in planned if isinstance(e, Outcome))
        raise InputError(f"nothing to run with {car.name}: {'; '.join(reasons)}")

    ended = _run_all(jobs, args)
    outcomes = [entry if isinstance(entry, Outcome) else ended[entry.name] for entry in planned]
    try:
        _print_table(car.name, outcomes)
    finally:
        # Also if the table's reader has left.
        if args.junit:
            write_atomic(args.junit, junit_xml(car.name, outcomes))
    verdicts = {outcome.verdict for outcome in outcomes}
    return BenchError.exit_status if "error" in verdicts else int("failed" in verdicts)


def _check_flags(args: argparse.Namespace) -> None:
    if args.record and not args.output:
        raise InputError("--record writes into the run folders; add -o DIR")
    if args.junit and args.junit.is_dir():
        raise InputError(f"{args.junit}: is a folder; give --junit the name of a file")


def _sources(given: Sequence[str]) -> Iterator[str]:
    for source in given or builtin_scenarios():
        if source in builtin_scenarios() or not os.path.isdir(source):
            yield source
        elif inside := sorted(Path(source).glob("*.toml")):
            yield from map(str, inside)
        else:
            raise InputError(f"{source}: this folder holds no TOML scenario")


def _plan(
    args: argparse.Namespace, car: Car, scenarios: Sequence[Scenario]
) -> Iterator[Job | Outcome]:
    """Check every scenario before any runs, and give each a name of its own."""
    connect, engine = run_flags.connector(args), run_flags.engine_of(args)
    taken: set[str] = set()
    for scenario in scenarios:
        tuned_car, tuned = apply_settings(car, scenario, run_flags.settings_of(args))
        name = scenario.name
        while folder_name(name).casefold() in taken:
            name = f"{len(taken) + 1}-{name}"
        taken.add(folder_name(name).casefold())
        if reason := _reason_to_skip(args, tuned_car, tuned):
            yield Outcome(name, "skipped", [reason])
        else:
            folder = args.output / folder_name(name) if args.output else None
            yield Job(name, tuned_car, tuned, engine, connect, folder, args.record)


def _reason_to_skip(args: argparse.Namespace, car: Car, scenario: Scenario) -> str | None:
    if misfit := scenario.misfit(car):
        return misfit
    if scenario.resets_controller and bus_flags.names_a_bus(args):
        return "needs a controller that the bench can reset"
    if scenario.spec.calibration and (args.controller or bus_flags.names_a_bus(args)):
        return "needs a controller that takes its calibration from the bench"
    try:
        set_up(car, scenario)
    except InputError as error:
        if args.scenarios or scenario.settings:
            raise
        # A built-in scenario may ask for a speed or a part that the user's car doesn't have.
        return f"doesn't fit: {str(error).rpartition(': ')[2]}"
    return None


def _run_all(jobs: Sequence[Job], args: argparse.Namespace) -> dict[str, Outcome]:
    on_a_bus = bus_flags.names_a_bus(args)
    workers = 1 if on_a_bus else worker_count(args.workers)
    ended = {}
    with run_flags.progress("scenarios", len(jobs), shown=not on_a_bus) as advance:
        for outcome in run_jobs(jobs, workers):
            ended[outcome.name] = outcome
            advance(1)
    return ended


def _print_list(scenarios: Sequence[Scenario]) -> None:
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True)
    for scenario in scenarios:
        about = scenario.spec.description or f"{scenario.duration_s:g} s to follow"
        table.add_row(Text(scenario.name), Text(about))
    Console().print(table)


def _print_table(design: str, outcomes: Sequence[Outcome]) -> None:
    table = Table(box=None, pad_edge=False)
    for header in ("scenario", "result", "seconds", "shifts", "trouble codes"):
        numeric = header in ("seconds", "shifts")
        table.add_column(header, justify="right" if numeric else "left", overflow="fold")
    for each in outcomes:
        facts = [f"{each.simulated_s:g}", f"{each.shifts}", ", ".join(each.codes)]
        if not each.command:
            facts = ["", "", f"({each.reasons[0]})"]
        table.add_row(Text(each.name), Text(each.verdict, _STYLES[each.verdict]), *map(Text, facts))
    Console().print(table)
    for each in outcomes:
        if each.command and each.verdict != "passed":
            print(f"\n{each.name}: {each.command}", *each.reasons, sep="\n  ")
    _print_skipped(outcomes)
    counts = Counter[str](each.verdict for each in outcomes)
    tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in _STYLES if counts[verdict])
    print(f"\n{design}: {tally}")


def _print_skipped(outcomes: Sequence[Outcome]) -> None:
    places: dict[str, list[str]] = {}
    for each in outcomes:
        for check in each.skipped:
            places.setdefault(check.reason, []).append(each.name)
    if places:
        print("\nChecks that were skipped; `run` and the run folders name each one:")
    for reason, names in sorted(places.items(), key=lambda pair: -len(pair[1])):
        scenarios = list(dict.fromkeys(names))
        where = ", ".join(scenarios) if len(scenarios) <= 3 else f"{len(scenarios)} scenarios"
        print(f"{len(names):5}  {reason} ({where})")
