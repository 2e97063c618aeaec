"""`shiftbench hub`: a CAN bus on loopback that speaks SLCAN."""

import argparse

from shiftbench.errors import InputError
from shiftbench.hil.adapters.hub import DEFAULT_PORT, Hub
from shiftbench.hil.realtime.priority import prompt_waking
from shiftbench.hil.realtime.stopping import stop_on_signals


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument(
        "--port",
        type=int,
        default=DEFAULT_PORT,
        metavar="N",
        help="the TCP port on 127.0.0.1, or 0 for any free one (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> int:
    """Serve until Ctrl-C or SIGTERM."""
    if not 0 <= args.port <= 65_535:
        raise InputError(f"--port is {args.port}; give 1 to 65535, or 0 for any free port")
    hub = Hub(args.port)
    with stop_on_signals() as stop, prompt_waking():
        print(f"Join this bus with: -i slcan -c {hub.url}", flush=True)
        hub.serve(stop)
    seen = hub.counters
    print(
        f"{seen.frames:,} frames from {seen.clients} clients; {seen.dropped_for_slow_clients:,} "
        f"dropped for slow clients, {seen.refused_lines:,} lines refused"
    )
    return 0
