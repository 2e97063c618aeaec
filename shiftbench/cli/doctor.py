"""`shiftbench doctor`: list adapters, listen to a bus and say what is wrong."""

import argparse

from shiftbench.cli.bus_flags import add_bus_arguments, bench_settings, names_a_bus, seconds
from shiftbench.errors import BenchError, InputError
from shiftbench.hil.adapters.opening import bus_name, open_transport
from shiftbench.hil.adapters.settings import BenchSettings, bus_config, is_configured
from shiftbench.hil.bus import doctor
from shiftbench.hil.bus.budget import check_budget
from shiftbench.hil.bus.dialect import bus_mapping, cyclic_frames
from shiftbench.hil.realtime.stopping import stop_on_signals


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument(
        "--duration",
        type=seconds,
        default=2.0,
        metavar="S",
        help="how long to listen (default: %(default)g); the doctor never transmits",
    )
    add_bus_arguments(parser, wait=False)


def run(args: argparse.Namespace) -> int:
    """Exit with 0 if nothing is wrong, else with 3."""
    has_bus = is_configured() or names_a_bus(args)
    settings = bench_settings(args).model_copy(update={"listen_only": True})
    print("Adapters and ports:", *(doctor.adapters() or ["none found"]), sep="\n  ")
    if not has_bus:
        print("Give -i and -c to listen to one. Without hardware, `shiftbench hub` serves a bus.")
        return 0
    found = _examine(settings, args.duration)
    if not found:
        print("Nothing is wrong.")
        return 0
    print("Wrong:", *found, sep="\n  ")
    return BenchError.exit_status


def _examine(settings: BenchSettings, duration_s: float) -> list[str]:
    name = bus_name(bus_config(settings))
    mapping = bus_mapping(settings.mapping)
    rig, tcu = cyclic_frames(mapping, "plant"), cyclic_frames(mapping, "controller")
    if not rig and not tcu:
        raise InputError(
            f"{mapping.source}: no mapped message has a cycle time, so there is nothing to expect; "
            "give each a cycle_ms under [messages.NAME]"
        )
    found = []
    try:
        check_budget(settings, rig, tcu)
    except InputError as error:
        found.append(str(error))
    try:
        transport = open_transport(settings)
    except BenchError as error:
        return [*found, str(error)]
    with transport, stop_on_signals() as stop:
        print(f"Listening to {name} for {duration_s:g} s:", flush=True)
        hearing = doctor.listen(transport, mapping, duration_s, stop)
    for line in doctor.traffic_lines(hearing) + doctor.absent_sides(hearing):
        print(f"  {line}")
    return found + doctor.findings(hearing)
