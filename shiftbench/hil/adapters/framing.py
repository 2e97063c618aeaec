"""What the two ways of putting frames on a serial line have in common."""

from abc import ABC, abstractmethod

from can import Message

from shiftbench.hil.adapters.link import Counters


class StreamDecoder(ABC):
    """Turns a byte stream, cut anywhere and with anything in it, into frames."""

    def __init__(self, counters: Counters) -> None:
        self.counters = counters
        # The start of a frame whose end hasn't come yet.
        self._rest = b""

    @abstractmethod
    def feed(self, data: bytes) -> list[Message]:
        """The frames that these bytes complete. Damage is added to `counters`."""
