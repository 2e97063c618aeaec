"""`shiftbench cockpit`: drive the car from a live page."""

import argparse
import contextlib

from shiftbench.cli import bus_flags, run_flags
from shiftbench.cockpit.driving import Driving
from shiftbench.cockpit.hosting import hosted
from shiftbench.cockpit.loop import Loop
from shiftbench.cockpit.outline import outline
from shiftbench.errors import InputError
from shiftbench.hil.realtime.stopping import stop_on_signals
from shiftbench.hil.session import open_road
from shiftbench.hil.settings import CALIBRATION, apply_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    run_flags.add_car_arguments(parser)
    add = parser.add_argument
    add("--port", type=int, default=0, metavar="N", help="on 127.0.0.1 (default: any free one)")
    add("--no-browser", action="store_true", help="only print the page's address")
    parser.set_defaults(seed=None, emulate=False)
    bus_flags.add_bus_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Serve the page until Ctrl-C or SIGTERM."""
    if args.port != 0 and not 1024 <= args.port <= 65_535:
        raise InputError(f"--port is {args.port}; give 1024 to 65535, or 0 for any free port")
    with contextlib.ExitStack() as running:
        loop = running.enter_context(_open_loop(args))
        page = hosted(outline(loop.car, loop.mode), args.port, browse=not args.no_browser)
        url, channel = running.enter_context(page)
        stop = running.enter_context(stop_on_signals())
        # A node on a bus takes the signals over once it runs, so it has to be closed first.
        running.callback(loop.close)
        print(f"The cockpit is at {url} (Ctrl-C ends it)", flush=True)
        with contextlib.suppress(KeyboardInterrupt):
            loop.run(channel, stop)
    if isinstance(loop, Driving) and loop.session.controller:
        print(loop.session.controller.facts()["text"])
    return 0


def _open_loop(args: argparse.Namespace) -> Loop:
    settings = run_flags.settings_of(args)
    for name in settings:
        if not name.startswith(("plant.", CALIBRATION)):
            raise InputError(f"--set {name}: the cockpit takes plant.NAME and calibration.ITEM")
    car = run_flags.car_of(args)
    car, scenario = apply_settings(car, open_road(start={"lever": "P"}), settings)
    if not bus_flags.names_a_bus(args):
        return Driving(car, scenario, run_flags.engine_of(args))
    # Here a calibration only says which one the controller has, so a bus doesn't refuse it.
    connect = run_flags.connector(argparse.Namespace(**vars(args) | {"calibration": None}))
    if args.calibration:
        print("The calibration draws the shift map. It is not sent to the controller.")
    if (bench := bus_flags.bench_settings(args)).listen_only:
        from shiftbench.cockpit.listening import Listening
        from shiftbench.hil.adapters.opening import open_transport

        return Listening(car, open_transport(bench), bench.mapping)
    return Driving(car, scenario, run_flags.engine_of(args), connect)
