"""What a transport needs from a back end."""

from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass

from can import Message


@dataclass(slots=True)
class Counters:
    """What a transport has carried and what it has survived."""

    sent: int = 0
    received: int = 0
    unsent: int = 0
    transmit_buffer_full: int = 0
    garbage_bytes: int = 0
    cut_frames: int = 0
    error_frames: int = 0
    adapter_refusals: int = 0
    disconnects: int = 0
    reconnects: int = 0
    bus_offs: int = 0
    # Of an adapter that can't report bus-off, when its bus has been dead for a while.
    restarts: int = 0


class BusOffError(OSError):
    """The adapter has left the bus after too many errors, and must be opened again."""


class Link(ABC):
    """One open adapter. It raises OSError once the adapter is gone."""

    @abstractmethod
    def read(self) -> list[Message]:
        """The frames that have arrived, without waiting."""

    @abstractmethod
    def write(self, backlog: deque[Message]) -> bool:
        """Take frames from the left while the adapter has room; true if nothing is left over."""

    @abstractmethod
    def close(self) -> None:
        """Let go of the adapter."""

    def discard_unsent(self) -> bool:
        """Drop the frames that wait for an acknowledgement. False if many may still be waiting."""
        return True

    def revive(self) -> None:  # noqa: B027
        """Nothing has been heard for long. Come back from a bus-off that wasn't reported."""
