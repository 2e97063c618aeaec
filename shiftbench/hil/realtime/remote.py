"""The plant's end of a bench: a controller node that stands for whatever is on the bus."""

import contextlib
import threading
from collections.abc import Sequence
from typing import Any

from shiftbench.dbc.mapping.own import Kind
from shiftbench.dbc.messages import DRIVER_INPUTS_ID
from shiftbench.dbc.values import Lever
from shiftbench.errors import BenchError
from shiftbench.hil.adapters.settings import BenchSettings
from shiftbench.hil.bus.dialect import Dialect
from shiftbench.hil.bus.pacing import PERIOD_S, Lateness, Pacer
from shiftbench.hil.bus.rewriting import advanced, rewritten
from shiftbench.hil.bus.station import Station, open_checked
from shiftbench.hil.bus.view import LiveView
from shiftbench.hil.checks.check import Check
from shiftbench.hil.nodes import ControllerNode, Packet
from shiftbench.hil.realtime.hosting import KEY_OFF_S, safe_state_ticks
from shiftbench.hil.realtime.priority import prompt_waking
from shiftbench.hil.realtime.stopping import stop_on_signals
from shiftbench.hil.realtime.timing import (
    SLIP_S,
    stale_doubt,
    timing_doubt,
    timing_facts,
    timing_problem,
)

# One lap of the counters, so that the scenario's own follow on unchanged.
_KEY_OFF_TICKS = 16
# Without an ignition signal: enough silence for a `tcu` to take the last scenario as over.
_QUIET_TICKS = round((KEY_OFF_S + 0.3) / PERIOD_S)
_PATIENT_TICKS = 30
# The longest that a waiting frame may take to leave: at 250 kbit/s, beside the frames of both ends.
_STALE_FRAME_S = 0.00125


class RemoteController(ControllerNode):
    """Sends each tick's frames, waits for the next deadline, and returns what has arrived.

    Ctrl-C and SIGTERM come out of `tick` as KeyboardInterrupt, between two ticks.
    """

    real_bus = True

    def __init__(self, settings: BenchSettings, station: Station, view: LiveView) -> None:
        self._settings = settings
        self._station = station
        self._view = view
        self._clock = station.clock
        self._pacer = Pacer(catch_up=True, clock=self._clock)
        self._stop = threading.Event()
        self._held = contextlib.ExitStack()
        self._started = False
        self._last_sent: Sequence[Packet] = ()
        # How far the counters on the bus are ahead of the plant's, after calling for the peer.
        self._counter_lead = 0
        self._worst_send_delay_s = 0.0
        self._stale_frames = 0
        self._slips_s: list[float] = []
        self._verdict: tuple[dict[str, Any], str | None] | None = None

    def tick(self, frames: Sequence[Packet]) -> Sequence[Packet]:
        if not self._started:
            # With a bus delay the first ticks bring no frames, so nothing could call the peer.
            return self._start(frames) if frames else ()
        delay_s, time_s = self._pacer.since_due_s(), self._pacer.lateness.steps * PERIOD_S
        self._worst_send_delay_s = max(self._worst_send_delay_s, delay_s)
        answer = self._exchange(frames)
        silence_s = self._station.silence_s()
        if max(delay_s, silence_s - self._station.dialect.peer_period_s) > SLIP_S:
            self._slips_s.append(time_s)
        if silence_s > self._settings.wait_s:
            raise BenchError(
                f"the controller has been silent for {self._settings.wait_s:g} s. Check that it "
                "still runs, and the bus with `shiftbench doctor`."
            )
        return answer

    def facts(self) -> dict[str, Any]:
        return (self._verdict or self._judge())[0]

    def problem(self) -> str | None:
        return (self._verdict or self._judge())[1]

    def doubt(self, failures: Sequence[Check]) -> str | None:
        return stale_doubt(failures, self._stale_frames) or timing_doubt(failures, self._slips_s)

    def close(self) -> None:
        if self._verdict is None:
            self._verdict = self._judge()
            with self._held, self._station.transport:
                self._send_safe_state()

    def _start(self, frames: Sequence[Packet]) -> Sequence[Packet]:
        self._started = True
        self._stop = self._held.enter_context(stop_on_signals())
        self._held.enter_context(prompt_waking())
        self._held.enter_context(self._view)
        self._pacer.restart()
        self._hold_key_off(frames)
        answer = self._call_for_peer(frames)
        self._stale_frames = self._station.transport.stale_frames
        if self._stale_frames:
            self._view.note("The controller came late. Letting the driver's old frames drain.")
            self._drain(frames, round(self._stale_frames * _STALE_FRAME_S / PERIOD_S))
            answer = self._call_for_peer(frames)
        self._station.open_books()
        return answer

    def _hold_key_off(self, frames: Sequence[Packet]) -> None:
        """End whatever drive the controller is in, even if its last plant was killed."""
        if self._station.dialect.has_ignition:
            for step in range(_KEY_OFF_TICKS):
                self._exchange(advanced(_key_off(frames), step))
        else:
            for _ in range(_QUIET_TICKS):
                self._wait()

    def _drain(self, frames: Sequence[Packet], most_ticks: int) -> None:
        """Wait out a queue that can't be emptied, with the key off so that a new drive begins."""
        has_key = self._station.dialect.has_ignition
        ticks = 0
        while (ticks := ticks + 1) <= most_ticks:
            self._counter_lead += 1
            self._exchange(_key_off(frames) if has_key else frames)
            # A controller that falls silent has seen the key go off. What was added meanwhile
            # leaves faster than it came.
            if has_key and self._station.silence_s() > _KEY_OFF_TICKS * PERIOD_S:
                most_ticks = min(most_ticks, 2 * ticks)
        self._counter_lead += 1

    def _call_for_peer(self, frames: Sequence[Packet]) -> Sequence[Packet]:
        """Repeat the plant's first frames. The call that is answered is the first tick."""
        wait_s = self._settings.wait_s
        give_up_s = self._clock.perf_counter() + wait_s
        while self._clock.perf_counter() < give_up_s:
            self._pacer.lateness = Lateness()
            answer = self._exchange(frames)
            if self._peer_is_there():
                return answer
            self._counter_lead += 1
            if self._counter_lead == _PATIENT_TICKS:
                self._view.note(f"Waiting up to {wait_s:g} s for a controller.")
        raise BenchError(self._nobody_answered())

    def _peer_is_there(self) -> bool:
        station = self._station
        return (
            station.heard_s is not None and station.silence_s() < 2 * station.dialect.peer_period_s
        )

    def _nobody_answered(self) -> str:
        foreign = self._station.traffic.foreign
        heard = (
            f"{foreign:,} other frames came, so it may speak another DBC: give --mapping"
            if foreign
            else "start `shiftbench tcu` or power the ECU, or wait longer with --wait"
        )
        return (
            f"no controller answered in {self._settings.wait_s:g} s; {heard}. "
            "`shiftbench doctor` with the same bus flags says what is on the bus."
        )

    def _exchange(self, frames: Sequence[Packet]) -> Sequence[Packet]:
        self._last_sent = advanced(frames, self._counter_lead)
        self._station.send(self._last_sent)
        return self._wait()

    def _wait(self) -> Sequence[Packet]:
        if self._stop.is_set():
            raise KeyboardInterrupt
        self._pacer.wait(self._station.poll)
        return self._station.take()

    def _send_safe_state(self) -> None:
        """Leave the controller with the key off, the pedal up, the brake on and the lever in N."""
        if not self._last_sent:
            return
        frames = _key_off(self._last_sent, Pedal=0.0, Brake=100.0, Lever=Lever.N)
        for step in range(safe_state_ticks(self._station.dialect)):
            self._station.send(advanced(frames, step + 1))
            self._clock.sleep(PERIOD_S)

    def _judge(self) -> tuple[dict[str, Any], str | None]:
        station = self._station
        problem = timing_problem(self._settings, self._pacer, station, self._worst_send_delay_s)
        return timing_facts(self._pacer, station), problem


def connect_controller(settings: BenchSettings, kind: Kind, forks: int) -> RemoteController:
    """Open the bus for one scenario. Closing the node closes the bus."""
    dialect = Dialect("plant", settings.mapping, kind, forks)
    station = Station(open_checked(settings, dialect), dialect)
    return RemoteController(settings, station, LiveView(station))


def _key_off(frames: Sequence[Packet], **controls: float) -> Sequence[Packet]:
    return [
        rewritten(can_id, data, 0, Ignition=0, **controls)
        if can_id == DRIVER_INPUTS_ID
        else (can_id, data)
        for can_id, data in frames
    ]
