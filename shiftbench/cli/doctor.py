"""`shiftbench doctor`: list adapters, listen to a bus and say what is wrong."""

import argparse
import contextlib
import threading

from shiftbench.cli.bus_flags import add_bus_arguments, bench_settings, names_a_bus, seconds
from shiftbench.dbc.mapping.binding import BusMapping
from shiftbench.errors import BenchError, InputError
from shiftbench.hil.adapters.drivers import NoBitrateError
from shiftbench.hil.adapters.opening import bus_name, has_a_bitrate, open_transport
from shiftbench.hil.adapters.settings import BenchSettings, bus_config, each_bus, is_configured
from shiftbench.hil.adapters.transport import Transport
from shiftbench.hil.bus import doctor, probes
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
        help="how long to listen (default: %(default)g)",
    )
    parser.add_argument(
        "--round-trip",
        action="store_true",
        help="also time a running controller's answers; only with this does the doctor transmit",
    )
    add_bus_arguments(parser, wait=False)


def run(args: argparse.Namespace) -> int:
    """Exit with 0 if nothing is wrong, else with 3."""
    has_bus = is_configured() or names_a_bus(args)
    settings = bench_settings(args)
    if args.round_trip and not has_bus:
        raise InputError("--round-trip needs a bus; add -i INTERFACE -c CHANNEL, or --bench FILE")
    print("Adapters and ports:", *(doctor.adapters() or ["none found"]), sep="\n  ")
    if not has_bus:
        print("Give -i and -c to listen to one. Without hardware, `shiftbench hub` serves a bus.")
        return 0
    with stop_on_signals() as stop:
        found = _examine(settings, args, stop)
    if not found:
        print("Nothing is wrong.")
        return 0
    print("Wrong:", *found, sep="\n  ")
    return BenchError.exit_status


def _examine(settings: BenchSettings, args: argparse.Namespace, stop: threading.Event) -> list[str]:
    buses, mapping = each_bus(settings), bus_mapping(settings.mapping)
    if not cyclic_frames(mapping, "plant") and not cyclic_frames(mapping, "controller"):
        raise InputError(
            f"{mapping.source}: no mapped message has a cycle time, so there is nothing to expect; "
            "give each a cycle_ms under [messages.NAME]"
        )
    first = next(iter(buses.values()))
    if args.round_trip and (first.listen_only or bus_config(first).get("listen_only")):
        raise InputError("--round-trip has to transmit; take listen_only out of the bus settings")
    found = []
    for name, bus in buses.items():
        visit = _Visit(bus, stop)
        try:
            visit.listen(mapping.on_bus(name) if name else mapping, args.duration, args.round_trip)
            if args.round_trip and bus is first:
                visit.time_round_trip(mapping)
        except BenchError as error:
            visit.found.append(str(error))
        found += [f"{name}: {text}" if name else text for text in visit.found]
    if not args.round_trip:
        print("With --round-trip, the doctor also sends requests to time a running controller.")
    return found


class _Visit:
    """The examination of one bus."""

    def __init__(self, settings: BenchSettings, stop: threading.Event) -> None:
        self.found: list[str] = []
        self._settings = settings.model_copy(update={"listen_only": True})
        self._name = bus_name(bus_config(settings))
        self._stop = stop

    def listen(self, mapping: BusMapping, duration_s: float, may_be_idle: bool) -> None:
        rig, tcu = cyclic_frames(mapping, "plant"), cyclic_frames(mapping, "controller")
        try:
            check_budget(self._settings, rig, tcu)
        except InputError as error:
            self.found.append(str(error))
        with self._open() as transport:
            print(f"Listening to {self._name} for {duration_s:g} s:", flush=True)
            hearing = doctor.listen(transport, mapping, duration_s, self._stop)
        for line in doctor.traffic_lines(hearing) + doctor.absent_sides(hearing):
            print(f"  {line}")
        if not hearing.counts and has_a_bitrate(self._settings):
            with contextlib.suppress(probes.NotSilentError):
                print("Trying other bit rates, if that can be done silently.", flush=True)
                if other := probes.find_bitrate(self._settings, self._stop):
                    raise BenchError(f"The bus runs at another bit rate. Give -b {other}.")
        self.found += doctor.findings(hearing, may_be_idle)

    def time_round_trip(self, mapping: BusMapping) -> None:
        with open_transport(self._settings.model_copy(update={"listen_only": False})) as transport:
            trip = probes.round_trip(transport, mapping, self._stop)
        if trip.times_s:
            print(f"  {trip.line()}")
        self.found += trip.findings()

    def _open(self) -> Transport:
        with contextlib.suppress(NoBitrateError):
            return open_transport(self._settings)
        print(f"Looking for the bit rate of {self._name}.", flush=True)
        try:
            bitrate = probes.find_bitrate(self._settings, self._stop)
        except probes.NotSilentError as error:
            raise BenchError(
                f"{error} Trying bit rates would disturb the bus, so it was not opened. Give the "
                "bus's own, such as -b 500000."
            ) from None
        if bitrate is None:
            rates = ", ".join(map(str, sorted(probes.BIT_RATES)))
            raise BenchError(f"No traffic at {rates} bit/s. {doctor.NO_TRAFFIC_MEND}")
        print(f"  The bus runs at {bitrate:,} bit/s: give -b {bitrate}.")
        self._settings = self._settings.model_copy(update={"bitrate": bitrate})
        return open_transport(self._settings)
