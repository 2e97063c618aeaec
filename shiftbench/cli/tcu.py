"""`shiftbench tcu`: the controller in real time, against the plant or rig on a bus."""

import argparse
import contextlib
import math
from pathlib import Path

from shiftbench.cli.bus_flags import add_bus_arguments, bench_settings, seconds
from shiftbench.cli.run_flags import add_engine_argument, engine_of
from shiftbench.errors import BenchError
from shiftbench.hil.adapters.settings import bus_config, each_bus
from shiftbench.hil.car import load_car
from shiftbench.hil.realtime.tcu import run_on_bus
from shiftbench.hil.services.node import EcuNode
from shiftbench.hil.services.upload import check_save_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    add = parser.add_argument
    add("design", metavar="DESIGN", help="a preset's name or a design file")
    add("--calibration", type=Path, metavar="FILE", help="use this calibration")
    add_engine_argument(parser)
    add("--record", type=Path, metavar="FILE", help="record the bus as .log, .asc, .blf or .mf4")
    add("--store", type=Path, metavar="FILE", help="keep trouble codes and learned values here")
    add("--xcp-writes", action="store_true", help="let an XCP master change the calibration")
    add("--save-calibration", type=Path, metavar="FILE", help="save the tuned calibration on exit")
    add("--duration", type=seconds, default=math.inf, metavar="S", help="stop after this long")
    add_bus_arguments(parser, wait=False)


def run(args: argparse.Namespace) -> int:
    """Run until Ctrl-C or SIGTERM, which are the ordinary way to stop."""
    settings = bench_settings(args)
    for bus in each_bus(settings).values():
        bus_config(bus)  # A mistake in the flags is reported before the controller is compiled.
    check_save_path(args.save_calibration)
    car = load_car(args.design, calibration=args.calibration)
    node = EcuNode(car, engine_of(args), xcp_writes=args.xcp_writes, store=args.store)
    with contextlib.closing(node):
        try:
            facts = run_on_bus(
                node,
                car,
                settings,
                forget=args.store is None,
                recording=args.record,
                duration_s=args.duration,
            )
        finally:
            _keep_tuning(node, args.save_calibration)
    print(facts["text"])
    if problem := node.problem():
        raise BenchError(problem)
    return 0


def _keep_tuning(node: EcuNode, path: Path | None) -> None:
    # A run in which nothing was tuned mustn't replace what an earlier one saved.
    if path is not None and (node.tuned or not path.exists()):
        node.save_calibration(path)
        print(f"Saved the calibration as {path}.")
