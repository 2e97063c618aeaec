"""`shiftbench fit`: makes a twin of a real car from a rough design and logs."""

import argparse
from pathlib import Path

from shiftbench.cli import run_flags
from shiftbench.errors import InputError
from shiftbench.files.output import output_folder
from shiftbench.hil.car import load_car
from shiftbench.report.fit import PAGE, spelt, write_twin
from shiftbench.report.run_folder import folder_name
from shiftbench.studies.fit.drives import Drive
from shiftbench.studies.fit.fitting import Twin, fit
from shiftbench.studies.recordings.signals import read_signals

_MOST_PRINTED = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    run_flags.add_design_argument(parser)
    add = parser.add_argument
    add("logs", nargs="+", metavar="LOG", help="frames or decoded signals, as for analyze")
    add(
        "--mapping",
        action="append",
        default=[],
        metavar="FILE",
        help="binds the signals; give one for all logs, or one for each in their order",
    )
    add(
        "--judge",
        action="append",
        default=[],
        metavar="LOG",
        help="don't fit this log, but lay the twin over it (default: every fourth shift)",
    )
    add("--channel", metavar="NAME", help="read one channel of the logs only")
    add("-o", "--output", type=Path, metavar="DIR", help="default: twins/DESIGN-twin")
    run_flags.add_engine_argument(parser)


def run(args: argparse.Namespace) -> int:
    """Fit what the logs show. If that is nothing, they are bad input."""
    rough, logs = load_car(args.design), [*args.logs, *args.judge]
    mappings = args.mapping or [None]
    if len(mappings) not in (1, len(logs)):
        raise InputError(
            f"{len(mappings)} mappings for {len(logs)} logs; give one --mapping for all, or one "
            "for each, with those of --judge last"
        )
    places = [Path(log).resolve() for log in logs]
    for log, place in zip(logs, places, strict=True):
        if places.count(place) > 1:
            raise InputError(f"{log}: is given twice; a log is either fitted or judged, once")
    folder = args.output or Path("twins", folder_name(rough.name, "twin"))
    if (folder / "design.toml").resolve() == Path(args.design).resolve():
        raise InputError(f"{folder}: the results would replace {args.design}; give -o another")
    engine, drives, notes = run_flags.engine_of(args), [], []
    with output_folder(folder, "twin") as staging:
        for i, log in enumerate(logs):
            signals = read_signals(log, mappings[i % len(mappings)], channel=args.channel)
            drives.append(Drive.of(str(log), signals.series))
            notes += [f"{log}: {note}" for note in signals.notes]
        twin = fit(rough, drives[: len(args.logs)], drives[len(args.logs) :], engine)
        write_twin(staging, twin, notes, engine)
    _print(twin)
    for note in notes:
        print(f"Note: {note}")
    print(f"Open {folder / PAGE}")
    return 0


def _print(twin: Twin) -> None:
    for topic in twin.topics:
        shown = topic.shown
        print(f"{topic.title}:{'' if shown else ' not shown by these logs'}")
        for value in shown[:_MOST_PRINTED]:
            print(f"  {value.name}: {spelt(value)} {value.unit}".rstrip())
        if len(shown) > _MOST_PRINTED:
            print(f"  and {len(shown) - _MOST_PRINTED} more")
        if shown and not topic.is_whole:
            print(f"  not shown: {', '.join(v.name for v in topic.values if v.fitted is None)}")
        for warning in topic.warnings:
            print(f"  Warning: {warning}")
