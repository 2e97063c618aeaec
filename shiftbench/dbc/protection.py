"""The rolling counter and CRC that protect each control frame."""

from dataclasses import dataclass

from shiftbench.portable.frame import FRAME_BYTES, Frame

# A receiver that has heard nothing for this many 10 ms ticks stops counting.
NEVER_TICKS = 1000
# Frames this far ahead of the last are new; the rest of the counter's range is old ones.
MAX_COUNTER_STEP = 8

SAE_J1850_POLYNOMIAL = 0x1D


def crc_table(polynomial: int, bits: int = 8) -> bytes:
    """Divide every byte, followed by this many zero bits, by the polynomial."""
    table = list(range(256))
    for _ in range(bits):
        table = [(r << 1 ^ polynomial) & 0xFF if r & 0x80 else r << 1 for r in table]
    return bytes(table)


# What a byte adds to the CRC as the first, second and third of three. With these, only every third
# look-up has to wait for the one before.
CRC_FIRST = crc_table(SAE_J1850_POLYNOMIAL, 24)
CRC_SECOND = crc_table(SAE_J1850_POLYNOMIAL, 16)
CRC_THIRD = crc_table(SAE_J1850_POLYNOMIAL, 8)


def frame_crc(frame: Frame) -> int:
    """CRC-8 SAE J1850 over the identifier and the data, so no frame can pass for another."""
    data = frame.data
    low = frame.can_id & 0xFF
    high = (frame.can_id >> 8) & 0xFF
    head = CRC_FIRST[0xFF ^ low] ^ CRC_SECOND[high] ^ CRC_THIRD[data[0]]
    middle = CRC_FIRST[head ^ data[1]] ^ CRC_SECOND[data[2]] ^ CRC_THIRD[data[3]]
    return CRC_FIRST[middle ^ data[4]] ^ CRC_SECOND[data[5]] ^ CRC_THIRD[data[6]] ^ 0xFF


def seal(frame: Frame, counter: int) -> int:
    """Write the counter and the CRC into a packed frame, and return the next counter."""
    frame.data[6] |= (counter & 0x0F) << 4
    frame.data[7] = frame_crc(frame)
    return (counter + 1) & 0x0F


@dataclass(slots=True)
class Watch:
    """Judges the frames of one message, and counts the ticks since the last good one."""

    age_ticks: int = NEVER_TICKS
    counter: int = -1
    # By how many frames the sender has moved on since the last tick.
    moved_on: int = 0

    def accept(self, frame: Frame) -> bool:
        """Say whether a frame is whole and new."""
        if frame.length != FRAME_BYTES or frame.data[7] != frame_crc(frame):
            return False
        counter = frame.data[6] >> 4
        advance = (counter - self.counter + 16) & 0x0F
        fresh = self.counter < 0 or 0 < advance <= MAX_COUNTER_STEP
        if fresh:
            self.age_ticks = 0
            self.moved_on = min(self.moved_on + (advance if self.counter >= 0 else 1), NEVER_TICKS)
        # Following even a refused counter lets a sender that restarted be heard one frame later.
        self.counter = counter
        return fresh

    def tick(self) -> None:
        """Let one 10 ms tick pass."""
        self.moved_on = 0
        if self.age_ticks < NEVER_TICKS:
            self.age_ticks += 1
