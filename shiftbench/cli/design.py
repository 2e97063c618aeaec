"""`shiftbench design`: rate a design and list its findings."""

import argparse
import sys
from pathlib import Path

from shiftbench.design.load import load_design, presets
from shiftbench.design.ratings import Ratings, rate
from shiftbench.design.schema import Design
from shiftbench.errors import InputError
from shiftbench.report.design import ratings_json, write_report
from shiftbench.report.design_plots import Diagram
from shiftbench.report.design_tables import print_ratings

_DISTANCE_KM = 250_000
_MOST_KM = 100_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("design", metavar="DESIGN", help=f"a TOML file, or {', '.join(presets())}")
    parser.add_argument("-o", "--output", metavar="DIR", type=Path, help="write a report here")
    parser.add_argument("--json", action="store_true", help="print JSON in place of the tables")
    parser.add_argument("--strict", action="store_true", help="exit with 1 if there is a finding")
    duty = parser.add_argument_group("life from a drive")
    duty.add_argument(
        "--duty",
        nargs="+",
        action="extend",
        metavar="SCENARIO[:SHARE]",
        help="scenarios or run folders, each with its share of the distance (default: equal)",
    )
    duty.add_argument(
        "--distance-km", type=float, metavar="X", help=f"to last (default: {_DISTANCE_KM:,})"
    )
    duty.add_argument("--calibration", metavar="FILE", help="drive with this one")
    duty.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change one value of the drives, such as start.program=sport",
    )


def run(args: argparse.Namespace) -> int:
    """Rate the design."""
    design = load_design(args.design)
    ratings = rate(design)
    if not ratings.results:
        raise InputError(
            f"{args.design}: holds nothing to rate; add [gears.1] or [cam], "
            "or start from `shiftbench init`"
        )
    spectra: list[Diagram] = []
    if args.duty:
        ratings, spectra = _driven(args, design, ratings)
    elif args.distance_km is not None or args.calibration or args.set:
        raise InputError("--distance-km, --calibration and --set are for a drive; add --duty")
    report = write_report(design, ratings, args.output, spectra) if args.output else None
    if args.json:
        sys.stdout.write(ratings_json(ratings))
    else:
        print_ratings(ratings)
    if report:
        print(f"Report: {report}", file=sys.stderr if args.json else sys.stdout)
    return int(args.strict and bool(ratings.findings))


def _driven(
    args: argparse.Namespace, design: Design, ratings: Ratings
) -> tuple[Ratings, list[Diagram]]:
    # Only here, since the bench takes longer to import than a design to rate.
    from shiftbench.hil.car import load_car
    from shiftbench.hil.settings import parse_setting
    from shiftbench.report.design_duty import duty_diagrams
    from shiftbench.studies.duty.life import with_duty
    from shiftbench.studies.duty.sources import gather

    distance_km = _DISTANCE_KM if args.distance_km is None else args.distance_km
    if not 0 < distance_km <= _MOST_KM:
        raise InputError(f"--distance-km must be above 0 and at most {_MOST_KM:,}")
    if (args.calibration or args.set) and all(
        Path(each.split(":")[0]).is_dir() for each in args.duty
    ):
        raise InputError("a run folder has been driven already; drop --calibration and --set")
    car, settings = load_car(design, args.calibration), dict(map(parse_setting, args.set))
    duty = gather(car, args.duty, distance_km, settings)
    return with_duty(ratings, design, duty), duty_diagrams(design, duty.spectrum)
