"""`shiftbench campaign`: run scenarios over many variations, and report the spread."""

import argparse
from pathlib import Path
from typing import Any

from shiftbench.cli import run_flags
from shiftbench.errors import BenchError, InputError
from shiftbench.hil.external.fitting import apply_settings
from shiftbench.hil.scenarios.load import load_scenario
from shiftbench.hil.settings import parse_setting
from shiftbench.report.campaign import PAGE, write_campaign_report
from shiftbench.report.run_folder import folder_name
from shiftbench.studies.campaign.cases import Campaign
from shiftbench.studies.campaign.factors import parse_factor
from shiftbench.studies.campaign.measures import MEASURES
from shiftbench.studies.campaign.plan import DEFAULT_SAMPLES, make_plan
from shiftbench.studies.campaign.pool import worker_count
from shiftbench.studies.campaign.running import run_missing
from shiftbench.studies.campaign.store import TABLE, digest, fingerprint, open_store

_PRINTED_MEASURES = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    run_flags.add_car_arguments(parser)
    add = parser.add_argument
    add("scenarios", metavar="SCENARIO", nargs="+", help="built-in names, or TOML or CSV files")
    add("-o", "--output", type=Path, metavar="DIR", help="default: under campaigns/; it resumes")
    add(
        "--vary",
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="a name that --set takes, with A,B,C or LOW:HIGH[:STEPS] or normal:MEAN:SIGMA "
        "(default: the usual tolerances of the plant)",
    )
    add("--plan", metavar="FILE", help="a TOML file with what to vary")
    add("--samples", type=int, metavar="N", help=f"default: the grid, or else {DEFAULT_SAMPLES}")
    add("--seed", type=int, help="the seed of the samples (default: 1)")
    run_flags.add_controller_arguments(parser)
    where = parser.add_mutually_exclusive_group()
    run_flags.add_workers_argument(where)
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def run(args: argparse.Namespace) -> int:
    """Exit with 0 if every case passed, 3 if one crashed, and otherwise 1."""
    campaign, workers = _campaign(args), worker_count(args.workers)
    campaign.check()
    # The same campaign finds its folder again, and a changed one gets its own.
    name = folder_name(campaign.car.name, campaign.scenarios[0].name)
    folder = args.output or Path("campaigns", f"{name}-{digest(fingerprint(campaign))[:6]}")
    with open_store(folder, campaign) as store:
        if store.rows:
            print(f"Resuming: {len(store.rows)} of {len(campaign)} cases are in {folder}.")
        try:
            with run_flags.progress("cases", len(campaign) - len(store.rows)) as advance:
                run_missing(campaign, store, workers, args.scheduler, lambda: advance(1))
        except (KeyboardInterrupt, BenchError):
            kept = f"{len(store.rows)} of {len(campaign)} cases are in {folder / TABLE}"
            print(f"{kept}; the same command runs the rest.")
            raise
        summary = write_campaign_report(folder, campaign, store.rows)
    print(*_lines(summary), f"Table: {folder / TABLE}", f"Report: {folder / PAGE}", sep="\n")
    return BenchError.exit_status if summary["counts"]["crashed"] else int(not summary["passed"])


def _campaign(args: argparse.Namespace) -> Campaign:
    car = run_flags.with_controller(args, run_flags.car_of(args))
    plan = make_plan(car, args.plan, list(map(parse_factor, args.vary)), args.samples, args.seed)
    fixed = dict(map(parse_setting, args.set))
    if both := [factor.name for factor in plan.factors if factor.name in fixed]:
        raise InputError(f"--set {both[0]}: the campaign varies this; to fix it, --vary one value")
    pairs = [apply_settings(car, load_scenario(name), fixed) for name in args.scenarios]
    engine = args.engine if args.scheduler else run_flags.engine_of(args)
    return Campaign(pairs[0][0], tuple(scenario for _, scenario in pairs), plan, engine)


def _lines(summary: Any) -> list[str]:
    lines = []
    for name, scenario in summary["scenarios"].items():
        counts = ", ".join(f"{n} {status}" for status, n in scenario["counts"].items() if n)
        lines.append(f"{summary['design']} on {name}: {counts}.")
        lines += [f"  failed {check}: {n}" for check, n in scenario["failed_checks"].items()]
        varying = [pair for pair in scenario["measures"].items() if pair[1]["worst"]]
        for key, found in varying[:_PRINTED_MEASURES]:
            spread = f"{found['min']:.3g} to {found['max']:.3g} {MEASURES[key].unit}".rstrip()
            cause = f", driven by {found['driver']}" if found["driver"] else ""
            lines.append(f"  {MEASURES[key].label}: {spread}{cause}")
        for case in scenario["failures"][:1]:
            lines.append(f"  Case {case['case']} {case['status']}: {case['message']}")
            lines.append(f"    {case['command']}")
    return lines
