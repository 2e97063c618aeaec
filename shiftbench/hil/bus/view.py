"""The live view: gear, speeds, clutches and faults, read from the frames on the bus."""

import contextlib
import queue
import threading
from collections.abc import Mapping
from typing import Any, Self

from rich.console import Console
from rich.live import Live
from rich.text import Text

from shiftbench.controller.code_texts import DESCRIPTIONS, dtc_name
from shiftbench.controller.codes import Code
from shiftbench.dbc.database import database
from shiftbench.dbc.values import FIRST_CODES
from shiftbench.hil.bus.dialect import Dialect
from shiftbench.hil.bus.station import Station

_REFRESH_S = 0.2
_BUS_OFF = (
    "The adapter went bus-off, and is being restarted (SocketCAN: if the link has restart-ms). "
    "Check the bit rate, the wiring and the termination."
)
_REFUSALS = "The adapter refuses frames: no node acknowledges them, or the bus has errors."


class LiveView:
    """Draws on a terminal, and elsewhere only prints notes.

    All writing is done by a thread of its own, so a terminal that is paused can't stop control.
    """

    def __init__(self, station: Station, console: Console | None = None) -> None:
        self._station = station
        self._console = console or Console(stderr=True, highlight=False, soft_wrap=True)
        self._notes: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._show, daemon=True)
        self._was_gone = False
        self._warnings: set[str] = set()
        database()  # Loaded now, not between two steps.
        for note in station.dialect.notes:
            self.note(note)

    def note(self, text: str) -> None:
        """Print a line above the view."""
        self._notes.put(text)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._notes.put(None)
        self._thread.join(timeout=2.0)

    def _show(self) -> None:
        live = Live(
            console=self._console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        drawn = self._console.is_terminal and not self._console.is_dumb_terminal
        with contextlib.suppress(OSError), live if drawn else contextlib.nullcontext():
            while self._print_note():
                self._watch_bus()
                if drawn:
                    text = Text(self._picture(), no_wrap=True, overflow="ellipsis")
                    live.update(text, refresh=True)

    def _print_note(self) -> bool:
        """Wait a moment for a note. False once the view is closed."""
        try:
            note = self._notes.get(timeout=_REFRESH_S)
        except queue.Empty:
            return True
        if note is not None:
            self._console.print(Text(note))
        return note is not None

    def _watch_bus(self) -> None:
        transport = self._station.transport
        # Not `connected`, which also ends when we close the bus ourselves.
        is_gone = transport.counters.disconnects > transport.counters.reconnects
        if is_gone != self._was_gone:
            self._was_gone = is_gone
            self.note("The adapter is gone." if is_gone else "The adapter is back.")
        rival = self._station.traffic.with_our_identifiers and not transport.listen_only
        mishaps = {
            f"Another node sends the {self._station.dialect.side}'s frames. Stop one.": rival,
            _BUS_OFF: transport.counters.bus_offs,
            _REFUSALS: transport.counters.adapter_refusals,
        }
        for text, happened in mishaps.items():
            if happened and text not in self._warnings:
                self._warnings.add(text)
                self.note(text)

    def _picture(self) -> str:
        station = self._station
        counters = station.transport.counters
        peer = "controller" if station.dialect.side == "plant" else "rig"
        state = "heard" if station.heard_s and station.silence_s() < _REFRESH_S else "SILENT"
        bus = (
            f"Bus      {peer} {state}   {counters.received:,} in   {counters.sent:,} out   "
            f"{station.losses.lost:,} lost"
        )
        return "\n".join([*describe(dict(station.latest), station.dialect), bus])


def describe(latest: Mapping[int, bytes], dialect: Dialect) -> list[str]:
    """The lines of the view, from the last data of each message. What isn't known is a dash."""
    signals: dict[str, Any] = {}
    for message in database().messages:
        data = latest.get(message.frame_id, b"")
        if len(data) == message.length:
            signals |= message.decode_simple(data)
    for name in dialect.unmapped:
        signals.pop(name, None)
    kind = dialect.kind

    def show(name: str, form: str = "") -> str:
        if name not in signals:
            return "-".rjust(len(format(0, form)))
        return format(signals[name], form) if form else str(signals[name])

    state = show("MotorState" if kind == "ev" else "ClutchState")
    lines = [
        f"Gear     {show('Gear')} -> {show('TargetGear')}   {state}   lever {show('Lever')}   "
        f"pedal {show('Pedal', '3.0f')} %   brake {show('Brake', '3.0f')} %",
        f"Speed    {show('VehicleSpeed', '5.1f')} km/h   {'motor' if kind == 'ev' else 'engine'} "
        f"{show('EngineSpeed', '5.0f')} rpm   output {show('OutputSpeed', '5.0f')} rpm",
    ]
    lines += [
        f"Clutch {n} {show(f'Clutch{n}Pressure', '5.2f')} of {show(f'Clutch{n}Request', '5.2f')} "
        f"bar   shaft {show(f'Shaft{n}Speed', '5.0f')} rpm   "
        f"{show(f'Clutch{n}Temperature', '3.0f')} °C"
        for n in (() if kind == "ev" else (1, 2))
    ]
    if "ActiveCodes" not in signals:
        return [*lines, "Faults   -"]
    bits = signals["ActiveCodes"] | signals.get("MoreActiveCodes", 0) << FIRST_CODES
    return [*lines, *_fault_lines(bits)]


def _fault_lines(bits: int) -> list[str]:
    known = {int(code): f"{dtc_name(code)} {DESCRIPTIONS[code]}" for code in Code}
    active = [bit for bit in range(bits.bit_length()) if bits >> bit & 1]
    texts = [known.get(bit, f"bit {bit}, which this release doesn't know") for bit in active]
    return [f"Fault    {text}" for text in texts] or ["Faults   none"]
