"""One end of a bench: sorts what arrives, translates both ways, and keeps the books."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from can import Message

from shiftbench.hil.adapters.opening import open_transport
from shiftbench.hil.adapters.settings import BenchSettings, each_bus
from shiftbench.hil.adapters.transport import Transport
from shiftbench.hil.bus.budget import check_budget
from shiftbench.hil.bus.dialect import BUS_KEYS, Dialect, key_of, to_message
from shiftbench.hil.bus.losses import Losses
from shiftbench.hil.bus.pacing import SYSTEM_CLOCK, Clock
from shiftbench.hil.bus.tape import Tape
from shiftbench.hil.nodes import Packet


@dataclass(slots=True)
class Traffic:
    """Whose frames have arrived."""

    from_peer: int = 0
    foreign: int = 0
    # A sign of a second controller or rig on the bus.
    with_our_identifiers: int = 0


def open_checked(settings: BenchSettings, dialect: Dialect) -> Transport:
    """Open the buses, unless one is too slow for the frames that will cross it."""
    sides = dialect.incoming, dialect.outgoing
    for number, bus in enumerate(each_bus(settings).values()):
        rig, tcu = ({k: f for k, f in side.items() if k // BUS_KEYS == number} for side in sides)
        check_budget(bus, *((rig, tcu) if dialect.side == "controller" else (tcu, rig)))
    return open_transport(settings)


class Station:
    """Call `poll` as often as convenient, and `take` and `send` once a tick."""

    def __init__(
        self,
        transport: Transport,
        dialect: Dialect,
        clock: Clock = SYSTEM_CLOCK,
        service_ids: Collection[int] = (),
        tape: Tape | None = None,
    ) -> None:
        self.transport = transport
        self.dialect = dialect
        self.clock = clock
        self.tape = tape
        self.traffic = Traffic()
        self.losses = Losses(dialect.mapping)
        # When the peer was last heard, and the longest it was silent before that.
        self.heard_s: float | None = None
        self.longest_silence_s = 0.0
        # When the node whose clock is followed was last heard.
        self.pace_heard_s: float | None = None
        # The last data of each of our messages, in either direction, for the live view.
        self.latest: dict[int, bytes] = {}
        self.bus_offs_before = 0
        self._service_ids = frozenset(service_ids)
        self._from_peer: list[Packet] = []
        self._requests: list[Packet] = []

    def poll(self) -> None:
        """Read the bus."""
        silence_s = self.silence_s()
        messages = self.transport.receive()
        if self.tape is not None:
            self.tape.add(messages)
        before = len(self._from_peer)
        for message in messages:
            self._sort(message)
        if len(self._from_peer) > before:
            self.traffic.from_peer += len(self._from_peer) - before
            self.heard_s = self.clock.perf_counter()
            if any(key in self.dialect.pace_setters for key, _ in self._from_peer[before:]):
                self.pace_heard_s = self.heard_s
        else:
            # Only a read that finds nothing shows silence; a late one may be our own stall.
            self.longest_silence_s = max(self.longest_silence_s, silence_s)

    def open_books(self) -> None:
        """Count traffic, losses and silences from now on."""
        self.traffic = Traffic()
        self.losses = Losses(self.dialect.mapping)
        self.longest_silence_s = 0.0
        self.transport.counters.unsent = 0
        self.bus_offs_before = self.transport.counters.bus_offs

    def silence_s(self) -> float:
        """How long ago the peer was last heard; zero if it never was."""
        return 0.0 if self.heard_s is None else self.clock.perf_counter() - self.heard_s

    def take(self) -> list[Packet]:
        """The peer's frames since the last tick, in our DBC, and then the service requests."""
        self.poll()
        ours = self.dialect.inbound(self._from_peer)
        self.latest.update(ours)
        taken = [*ours, *self._requests]
        self._from_peer, self._requests = [], []
        return taken

    def send(self, packets: Sequence[Packet]) -> None:
        """Send one tick's frames. Service replies bypass the mapping, and go last."""
        ours = [packet for packet in packets if packet[0] not in self._service_ids]
        replies = [packet for packet in packets if packet[0] in self._service_ids]
        self.latest.update(ours)
        on_the_bus = [*self.dialect.outbound(ours), *replies]
        now_s = self.transport.now_s()
        messages = self.transport.send(to_message(key, data, now_s) for key, data in on_the_bus)
        if self.tape is not None:
            self.tape.add(messages)

    def _sort(self, message: Message) -> None:
        key = key_of(message)
        if message.is_remote_frame:
            self.traffic.foreign += 1
        elif key in self.dialect.heard:
            self._from_peer.append((key, bytes(message.data)))
            self.losses.see(*self._from_peer[-1], self.clock.perf_counter())
        elif key in self._service_ids and len(message.data) <= 8:
            self._requests.append((key, bytes(message.data)))
        elif key in self.dialect.outgoing:
            self.traffic.with_our_identifiers += message.is_rx
        else:
            self.traffic.foreign += 1
