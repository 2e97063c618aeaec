"""The frames that one end of the bus speaks: our DBC's, or those of a mapping file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from can import Message

from shiftbench.dbc.fields import EXTENDED
from shiftbench.dbc.mapping.binding import BusMapping
from shiftbench.dbc.mapping.gateway import TICK_MS
from shiftbench.dbc.mapping.load import load_mapping
from shiftbench.dbc.mapping.own import Kind, own_mapping
from shiftbench.dbc.mapping.schema import PEER, Side
from shiftbench.dbc.mapping.translator import Translator
from shiftbench.dbc.messages import TCU_MORE_CODES_ID
from shiftbench.hil.bus.budget import Cyclic
from shiftbench.hil.nodes import Packet

# On a bench, a key also holds the number of its bus, above the identifier and `EXTENDED`.
BUS_KEYS = 1 << 32


def key_of(message: Message) -> int:
    """A frame's identifier, with `EXTENDED` set if it has 29 bits, and its bus's number."""
    bus = message.channel if isinstance(message.channel, int) else 0
    return message.arbitration_id | (EXTENDED if message.is_extended_id else 0) | bus * BUS_KEYS


def to_message(key: int, data: bytes, time_s: float = 0.0) -> Message:
    """A packet of our own as a transport takes it."""
    bus, key = divmod(key, BUS_KEYS)
    return Message(
        time_s,
        key & ~EXTENDED,
        bool(key & EXTENDED),
        channel=bus or None,
        data=data,
        is_rx=False,
        is_fd=len(data) > 8,
    )


def bus_mapping(path: Path | None) -> BusMapping:
    """The mapping in a file, or that of our own DBC."""
    return own_mapping() if path is None else load_mapping(path)


def cyclic_frames(mapping: BusMapping, sender: Side) -> dict[int, Cyclic]:
    """What one side sends at a fixed period, by key."""
    return {
        m.key: Cyclic(m.name, bool(m.key & EXTENDED), m.length, m.cycle_ms / 1000)
        for m in mapping.sent_by(sender)
        if m.cycle_ms
    }


class Dialect:
    """Translates for one side of a `dct` or an `ev`. Call each direction once a tick."""

    def __init__(
        self, side: Side, path: Path | None = None, kind: Kind = "dct", forks: int = 4
    ) -> None:
        self.side = side
        self.kind = kind
        self.mapping = _with_buses_in_keys(bus_mapping(path))
        self._translator = None if path is None else Translator(self.mapping, side, kind, forks)
        self.notes: Sequence[str] = self._translator.notes if self._translator else ()
        self.unmapped: Sequence[str] = self._translator.unmapped if self._translator else ()
        self.incoming = cyclic_frames(self.mapping, PEER[side])
        self.outgoing = cyclic_frames(self.mapping, side)
        # The keys that this side takes in: the cyclic ones, and one that comes only at need.
        at_need = {TCU_MORE_CODES_ID} if path is None and side == "plant" else set()
        self.heard = frozenset(self.incoming.keys() | at_need)
        self.has_ignition = "Ignition" in self.mapping.bindings
        # How often the other side is heard from.
        self.peer_period_s = min(frame.period_s for frame in self.incoming.values())
        self.pace_setters = self._pace_setters()

    def inbound(self, packets: Sequence[Packet]) -> Sequence[Packet]:
        """Turn one tick's frames from the bus into ours."""
        return self._translator.inbound(packets) if self._translator else packets

    def outbound(self, packets: Sequence[Packet]) -> Sequence[Packet]:
        """Turn one tick's frames of ours into those of the bus."""
        return self._translator.outbound(packets) if self._translator else packets

    def _pace_setters(self) -> frozenset[int]:
        """Each node of a car has its own clock. The one that senses the gearbox matters most."""
        mapping = self.mapping
        if binding := mapping.bindings.get("Shaft1Speed"):
            leader = mapping.messages[binding.message]
            keys = frozenset(
                m.key
                for m in mapping.messages.values()
                if m.key in self.incoming
                and (m.key // BUS_KEYS, m.senders) == (leader.key // BUS_KEYS, leader.senders)
                and (m.cycle_ms or 0) % TICK_MS == 0
            )
            if keys:
                return keys
        return frozenset(self.incoming)


def _with_buses_in_keys(mapping: BusMapping) -> BusMapping:
    """Two buses may use one identifier for different messages."""
    numbers = {bus: number for number, bus in enumerate(dict.fromkeys(mapping.buses.values()))}
    if len(numbers) < 2:
        return mapping
    messages = {
        name: replace(message, key=message.key + numbers[mapping.buses[name]] * BUS_KEYS)
        for name, message in mapping.messages.items()
    }
    return replace(mapping, messages=messages)
