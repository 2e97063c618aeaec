"""Puts a controller with its services on a bus."""

import contextlib
from pathlib import Path
from typing import Any

from shiftbench.ecu.identifiers import REQUEST_IDS, RESPONSE_IDS
from shiftbench.hil.adapters.settings import BenchSettings
from shiftbench.hil.bus.dialect import Dialect
from shiftbench.hil.bus.station import Station, open_checked
from shiftbench.hil.bus.tape import Tape
from shiftbench.hil.bus.view import LiveView
from shiftbench.hil.car import Car
from shiftbench.hil.realtime.hosting import Host, Hosted
from shiftbench.hil.realtime.priority import prompt_waking
from shiftbench.hil.realtime.stopping import stop_on_signals


def run_on_bus(
    node: Hosted,
    car: Car,
    settings: BenchSettings,
    *,
    forget: bool,
    recording: Path | None,
    duration_s: float,
) -> dict[str, Any]:
    """Run until a signal comes or the time is up, and return the figures of the run."""
    dialect = Dialect("controller", settings.mapping, car.kind, car.parameters.fork_count)
    with contextlib.ExitStack() as held:
        # First in, so that a second Ctrl-C can't cut the safe state or the recording short.
        stop = held.enter_context(stop_on_signals())
        transport = held.enter_context(open_checked(settings, dialect))
        held.enter_context(prompt_waking())
        tape = held.enter_context(Tape(recording)) if recording else None
        station = Station(transport, dialect, service_ids=REQUEST_IDS | RESPONSE_IDS, tape=tape)
        view = held.enter_context(LiveView(station))
        doing = "listens and sends nothing" if transport.listen_only else "waits for a rig"
        view.note(f"The controller of {car.name} {doing}. Ctrl-C stops it.")
        host = Host(node, station, view.note, forget)
        host.run(stop, duration_s)
    return host.facts()
