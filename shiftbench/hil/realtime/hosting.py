"""The controller's end of a bench: steps it in real time until it is told to stop."""

import math
import threading
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from shiftbench.dbc.mapping.own import key_positions
from shiftbench.hil.bus.dialect import Dialect
from shiftbench.hil.bus.pacing import PERIOD_S, Pacer
from shiftbench.hil.bus.rewriting import advanced
from shiftbench.hil.bus.station import Station
from shiftbench.hil.nodes import Packet
from shiftbench.hil.realtime.phase import PhaseLock
from shiftbench.hil.realtime.timing import timing_facts

# Where the bus has no ignition signal, a rig that is silent for this long has been switched off.
KEY_OFF_S = 0.5
_SAFE_STATE_TICKS = (3, 20)


class Hosted(Protocol):
    """What the loop needs from a controller."""

    def tick(self, frames: Sequence[Packet]) -> Sequence[Packet]:
        """Take a step."""

    def shut_down(self) -> Sequence[Packet]:
        """The frames of the safe state; none if nothing has been commanded."""

    def serve(self, frames: Sequence[Packet]) -> Sequence[Packet]:
        """Answer calibration and diagnostic tools, without a control step."""

    def power_cycle(self, forget: bool) -> None:
        """Start afresh; with `forget`, also without trouble codes and learned values."""


def safe_state_ticks(dialect: Dialect) -> int:
    """How often the safe state is sent: enough to outlast a lost frame and a mapping's cycles."""
    fewest, most = _SAFE_STATE_TICKS
    slowest_s = max((frame.period_s for frame in dialect.outgoing.values()), default=0.0)
    return max(fewest, min(round(slowest_s / PERIOD_S), most))


class Host:
    """Runs a controller against whatever rig comes and goes on the bus."""

    def __init__(
        self, node: Hosted, station: Station, note: Callable[[str], None], forget: bool = True
    ) -> None:
        self._forget = forget
        self._node = node
        self._station = station
        self._note = note
        self._clock = station.clock
        self._pacer = Pacer(catch_up=False, clock=self._clock)
        self._key_is_on = False
        self._phase = PhaseLock(self._pacer)
        # The ticks of the safe state that are still to be sent after the key went off.
        self._last_words: list[Sequence[Packet]] = []

    def run(self, stop: threading.Event, duration_s: float = math.inf) -> None:
        """Step until `stop` is set or the time is up. However it ends, the safe state goes last."""
        station = self._station
        end_s = self._clock.perf_counter() + duration_s
        self._pacer.restart()
        try:
            while not stop.is_set() and self._clock.perf_counter() < end_s:
                self._pacer.wait(station.poll)
                frames = station.take()
                self._follow_key(frames)
                self._phase.follow(station.pace_heard_s, self._clock.perf_counter())
                awake = self._key_is_on or self._rig_is_heard()
                answer = self._node.tick(frames) if awake else self._node.serve(frames)
                station.send([*(self._last_words.pop(0) if self._last_words else ()), *answer])
        finally:
            for safe_frames in self._last_words or self._safe_state():
                station.send(safe_frames)
                self._clock.sleep(PERIOD_S)

    def facts(self) -> dict[str, Any]:
        """The timing and the counts so far."""
        return timing_facts(self._pacer, self._station)

    def _safe_state(self) -> list[Sequence[Packet]]:
        frames = self._node.shut_down()
        return [advanced(frames, step) for step in range(safe_state_ticks(self._station.dialect))]

    def _follow_key(self, frames: Sequence[Packet]) -> None:
        """Begin a new drive whenever the key is turned on, so that scenarios don't share state."""
        station, was_on = self._station, self._key_is_on
        self._key_is_on = self._read_key(frames)
        if not self._key_is_on:
            self._phase.release()
            station.losses.restart(keep_count=was_on)
            if was_on:
                self._note("Key off.")
                self._last_words = self._safe_state()
        elif not was_on:
            self._note("Key on: the controller starts afresh.")
            self._phase.begin_drive(self._clock.perf_counter())
            self._last_words = []
            self._node.power_cycle(self._forget)

    def _rig_is_heard(self) -> bool:
        return self._station.heard_s is not None and self._station.silence_s() < KEY_OFF_S

    def _read_key(self, frames: Sequence[Packet]) -> bool:
        if not self._station.dialect.has_ignition:
            return self._rig_is_heard()
        return [self._key_is_on, *key_positions(frames)][-1]
