"""`shiftbench replay`: feeds a recording to the controller and compares its outputs."""

import argparse
import json
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from shiftbench.cli.run_flags import (
    add_controller_arguments,
    add_engine_argument,
    engine_of,
    with_controller,
)
from shiftbench.dbc.mapping.load import load_mapping
from shiftbench.dbc.mapping.own import own_mapping
from shiftbench.dbc.mapping.translator import Translator
from shiftbench.files.output import output_folder, write_atomic
from shiftbench.hil.car import Car, load_car
from shiftbench.hil.engines import controller_node
from shiftbench.hil.external.fitting import FittedCar
from shiftbench.hil.external.node import OwnNode
from shiftbench.hil.nodes import ControllerNode
from shiftbench.logs.reading import Recording
from shiftbench.report.analysis import replay_page
from shiftbench.studies.recordings.replay import Replay


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    add = parser.add_argument
    add("design", metavar="DESIGN", help="a preset's name or a design file")
    add("log", metavar="LOG", help="candump, ASC, BLF, TRC, CSV or MF4, with both sides' frames")
    add("--calibration", metavar="FILE", help="use this calibration")
    add("--learned", metavar="FILE", help="start from these learned values")
    add_engine_argument(parser)
    add("--mapping", metavar="FILE", help="the mapping, if the bus speaks another DBC")
    add("--channel", metavar="NAME", help="read one channel of the recording only")
    add("-o", "--output", metavar="DIR", help="write report.html and summary.json here")
    add_controller_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Return 0 if the outputs are the same, and 1 if they differ."""
    car = with_controller(args, load_car(args.design, args.calibration, learned=args.learned))
    recording = Recording(args.log, args.channel)
    engine = engine_of(args)
    mapping, translator = own_mapping(), None
    if args.mapping:
        mapping = load_mapping(args.mapping)
        translator = Translator(mapping, "controller", car.kind, car.parameters.fork_count)
        for note in translator.notes:
            print(f"Note: {note}")
    with output_folder(args.output, "replay") if args.output else nullcontext() as folder:
        replay = Replay(recording, lambda: _controller(car, engine), mapping, translator)
        summary = replay.summary()
        if folder:
            write_atomic(folder / "summary.json", json.dumps(summary, indent=2) + "\n")
            write_atomic(folder / "report.html", replay_page(replay))
    _print(summary)
    if args.output:
        print(f"Open {Path(args.output, 'report.html')}")
    return 0 if summary["same"] else 1


def _controller(car: Car, engine: str) -> ControllerNode:
    return OwnNode(car.controller) if isinstance(car, FittedCar) else controller_node(car, engine)


def _print(summary: dict[str, Any]) -> None:
    for row in summary["differences"]:
        first, unit = row["stretches"][0], f" {row['unit']}".rstrip()
        print(
            f"{first['from_s']:9.2f} s  {row['signal']}: recorded {first['recorded']}, replayed "
            f"{first['replayed']}{unit} ({row['differing']:,} of {row['samples']:,} frames)"
        )
    if summary["frames_only_recorded"]:
        print(f"{summary['frames_only_recorded']:,} recorded frames were not sent in the replay")
    if (silent_s := summary["recorded_silent_at_s"]) is not None:
        print(f"{silent_s:9.2f} s  the recorded controller falls silent; the replayed one doesn't")
    for note in summary["notes"]:
        print(f"Note: {note}")
    verdict = "are the same" if summary["same"] else "differ"
    print(
        f"The outputs {verdict}: {summary['steps']:,} steps, {summary['compared_frames']:,} frames."
    )
