"""What `doctor` finds by trying: a bus's bit rate, and the round trip to a controller."""

import statistics
import threading
from collections.abc import Callable
from dataclasses import dataclass

from shiftbench.dbc.mapping.binding import BusMapping
from shiftbench.ecu.identifiers import UDS_REQUEST_ID, UDS_RESPONSE_ID
from shiftbench.errors import BenchError
from shiftbench.hil.adapters.opening import open_transport
from shiftbench.hil.adapters.settings import BenchSettings
from shiftbench.hil.adapters.transport import Transport
from shiftbench.hil.bus.dialect import key_of, to_message
from shiftbench.hil.bus.pacing import PERIOD_S, SYSTEM_CLOCK, Clock

# The commonest first.
BIT_RATES = (500_000, 250_000, 1_000_000, 125_000, 100_000, 50_000)
_HEARING_S = 0.3
# At a wrong rate, noise may pass for one frame, but not for these many.
_CONVINCING_FRAMES = 3
# The controller measures its own loop delay, and copes with this much on the bus in each direction.
TOLERATED_DELAY_S = 0.02
# UDS "tester present", which changes nothing in an ECU that is in its default session.
_PING, _PONG = bytes.fromhex("023e000000000000"), bytes.fromhex("027e00")
_PINGS = 40
_PATIENCE_S = 0.5
_MOST_UNANSWERED = 3
_POLL_S = 0.0002
# The signals of the loops that suffer most from delay: those that come in, and those that go out.
_LOOP_SIGNALS = (
    ("EngineSpeed", "Shaft1Speed", "Clutch1Pressure"),
    ("Clutch1Request", "TorqueRequest"),
)


class NotSilentError(BenchError):
    """The adapter would acknowledge frames, and has not been opened."""


def find_bitrate(
    settings: BenchSettings, stop: threading.Event, clock: Clock = SYSTEM_CLOCK
) -> int | None:
    """Listen silently at each usual bit rate but the stated one, until frames come."""

    def refuse(text: str) -> None:
        raise NotSilentError(text)

    for bitrate in (rate for rate in BIT_RATES if rate != settings.bitrate and not stop.is_set()):
        tried = settings.model_copy(update={"bitrate": bitrate, "listen_only": True})
        with open_transport(tried, refuse) as transport:
            frames, end_s = 0, clock.perf_counter() + _HEARING_S
            while frames < _CONVINCING_FRAMES and clock.perf_counter() < end_s:
                clock.sleep(PERIOD_S)
                frames += len(transport.receive())
        if frames >= _CONVINCING_FRAMES:
            return bitrate
    return None


@dataclass(frozen=True, slots=True)
class RoundTrip:
    """The times from a request to its answer, which the controller gives in its next step."""

    times_s: list[float]
    unanswered: int
    # What a mapping's slow messages add to the control loop, but not to these requests.
    cycles_s: float

    @property
    def limit_s(self) -> float:
        """The one step of an ideal bench, and the delay that is tolerated each way."""
        return PERIOD_S + 2 * TOLERATED_DELAY_S

    def line(self) -> str:
        """The figures and the verdict."""
        worst_s = max(self.times_s)
        slow = f", and {1000 * self.cycles_s:.0f} ms for slow messages" if self.cycles_s else ""
        verdict = "within" if worst_s + self.cycles_s <= self.limit_s else "beyond"
        return (
            f"Round trip: median {1000 * statistics.median(self.times_s):.1f} ms, worst "
            f"{1000 * worst_s:.1f} ms of {len(self.times_s)}{slow}; {verdict} the "
            f"{1000 * self.limit_s:.0f} ms that the controller tolerates."
        )

    def findings(self) -> list[str]:
        """What is wrong, each with what to try."""
        if not self.times_s:
            return [
                f"No controller answered a UDS request on 0x{UDS_REQUEST_ID:X}, so the round trip "
                "is unknown. Start `shiftbench tcu` or power the ECU."
            ]
        found = []
        if max(self.times_s) + self.cycles_s > self.limit_s:
            found.append(
                "The round trip is too long. Close other programs, take USB hubs and networks out "
                "of the path, and set an FTDI port's latency timer to 1 ms."
            )
        if self.unanswered:
            found.append(f"{self.unanswered} requests got no answer in {_PATIENCE_S:g} s.")
        return found


def round_trip(
    transport: Transport, mapping: BusMapping, stop: threading.Event, clock: Clock = SYSTEM_CLOCK
) -> RoundTrip:
    """Send requests at every phase of the controller's step, and time their answers."""

    def answered() -> bool:
        arrived = transport.receive()
        return any(key_of(m) == UDS_RESPONSE_ID and m.data[:3] == _PONG for m in arrived)

    times_s, unanswered = [], 0
    for number in range(_PINGS):
        if stop.is_set() or unanswered == _MOST_UNANSWERED:
            break
        clock.sleep(PERIOD_S * (1 + number / _PINGS))
        answered()  # An answer that is there already belongs to an earlier request.
        sent_s = clock.perf_counter()
        transport.send([to_message(UDS_REQUEST_ID, _PING)])
        if _wait_for(answered, clock):
            times_s.append(clock.perf_counter() - sent_s)
        else:
            unanswered += 1
    return RoundTrip(times_s, unanswered, _cycles_s(mapping))


def _wait_for(condition: Callable[[], bool], clock: Clock) -> bool:
    give_up_s = clock.perf_counter() + _PATIENCE_S
    while clock.perf_counter() < give_up_s:
        clock.sleep(_POLL_S)
        if condition():
            return True
    return False


def _cycles_s(mapping: BusMapping) -> float:
    """How much longer than a step a value may wait for its frame, coming in and going out."""
    total_s = 0.0
    for names in _LOOP_SIGNALS:
        bound = [mapping.bindings[name] for name in names if name in mapping.bindings]
        cycles_s = [(mapping.messages[b.message].cycle_ms or 0) / 1000 for b in bound]
        total_s += max([PERIOD_S, *cycles_s]) - PERIOD_S
    return total_s
