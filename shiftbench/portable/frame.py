"""Classic CAN frames, as the two models send and receive them."""

from dataclasses import dataclass

from shiftbench.portable.records import Byte, array, records

FRAME_BYTES = 8
OUTBOX_FRAMES = 16


@dataclass(slots=True)
class Frame:
    """One frame with an 11-bit identifier."""

    can_id: int = 0
    length: int = 0
    data: list[Byte] = array(0, FRAME_BYTES)

    def copy_from(self, other: "Frame") -> None:
        """Take over another frame's identifier and bytes."""
        self.can_id = other.can_id
        self.length = other.length
        for i in range(FRAME_BYTES):
            self.data[i] = other.data[i]


@dataclass(slots=True)
class Outbox:
    """The frames that one step sends: the first `count` of `frames`."""

    count: int = 0
    frames: list[Frame] = records(Frame, OUTBOX_FRAMES)

    def add(self) -> Frame:
        """Claim the next frame for the caller to fill."""
        self.count += 1
        return self.frames[self.count - 1]

    def copy_from(self, other: "Outbox") -> None:
        """Take over another's frames."""
        self.count = other.count
        for i in range(other.count):
            self.frames[i].copy_from(other.frames[i])
