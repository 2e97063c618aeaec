"""Decides which messages of the DBCs a frame is."""

import re
from collections import defaultdict

from shiftbench.dbc.fields import EXTENDED, Message, id_text
from shiftbench.dbc.mapping.binding import BusMapping

# J1939 keeps this address for nodes that have none, so DBCs use it for "any sender".
_NULL_ADDRESS = 0xFE
_FIRST_BROADCAST_FORMAT = 0xF0


def pgn(key: int) -> int:
    """Return the J1939 parameter group: the identifier without priority, receiver and sender."""
    group = key >> 8 & 0x3FFFF
    return group if group >> 8 & 0xFF >= _FIRST_BROADCAST_FORMAT else group & 0x3FF00


class Matcher:
    """Gathers `notes` on what it had to decide."""

    def __init__(self, mapping: BusMapping) -> None:
        self._buses = mapping.buses
        self._by_key: defaultdict[int, list[Message]] = defaultdict(list)
        self._by_pgn: defaultdict[int, list[Message]] = defaultdict(list)
        for message in mapping.messages.values():
            self._by_key[message.key].append(message)
            if message.key & EXTENDED and (message.j1939 or message.key & 0xFF == _NULL_ADDRESS):
                self._by_pgn[pgn(message.key)].append(message)
        self.notes: list[str] = []

    def rank(self, key: int) -> int:
        """Order the senders of one message: the DBC's own, then by address, the engine first."""
        return 0 if key in self._by_key else 1 + (key & 0xFF)

    def messages(self, channel: str, key: int) -> list[Message]:
        """Return every message that these frames are decoded as."""
        found = self._by_key.get(key, [])
        if not found and key > 0 and key & EXTENDED and (group := self._by_pgn.get(pgn(key))):
            return [max(group, key=lambda message: _likeness(message.key, key))]
        if len(found) < 2:
            return found
        bus = self._bus_of(channel)
        here = [message for message in found if self._buses.get(message.name) == bus]
        if len(found := here or found) > 1:
            names = " and as ".join(message.name for message in found)
            note = f"frames with the shared ID {id_text(key)} are decoded as {names}"
            self.notes += [] if note in self.notes else [note]
        return found

    def _bus_of(self, channel: str) -> str:
        """Go by the name, or else by the order in which `tcu --record` numbers the buses."""
        names = list(dict.fromkeys(self._buses.values()))
        for name in names:
            if name.casefold() == channel.casefold():
                return name
        numbered = re.fullmatch(r"(v?can)?(\d+)", channel)
        # Linux counts from 0, and loggers from 1.
        index = int(numbered[2]) - (not numbered[1]) if numbered else -1
        if len(names) < 2 or not 0 <= index < len(names):
            return ""
        note = f"channel {channel} is taken for the bus {names[index]}, by the mapping's order"
        self.notes += [] if note in self.notes else [note]
        return names[index]


def _likeness(stated: int, heard: int) -> tuple[bool, bool, bool]:
    sender = stated & 0xFF
    return sender == heard & 0xFF, sender == _NULL_ADDRESS, (stated ^ heard) & 0xFF00 == 0
