"""Numbers as bytes. A 32-bit word is held in a signed int, as two's complement."""

from shiftbench.portable.frame import Frame
from shiftbench.portable.records import Byte

WORD_BYTES = 4


def get_half(data: list[Byte], at: int) -> int:
    """Read 16 bits, low byte first."""
    return data[at] | (data[at + 1] << 8)


def get_word(data: list[Byte], at: int) -> int:
    """Read 32 bits, low byte first."""
    top = (data[at + 3] ^ 0x80) - 0x80
    return get_half(data, at) | (data[at + 2] << 16) | (top * 0x1000000)


def put(data: list[Byte], at: int, value: int, size: int) -> None:
    """Write the low `size` bytes of a value, low byte first."""
    rest = value
    for i in range(at, at + size):
        data[i] = rest & 0xFF
        rest >>= 8


def put_word(data: list[Byte], at: int, word: int) -> None:
    """Write 32 bits, low byte first."""
    data[at] = word & 0xFF
    data[at + 1] = (word & 0xFF00) >> 8
    data[at + 2] = (word & 0xFF0000) >> 16
    data[at + 3] = (word >> 24) & 0xFF


def with_byte(word: int, place: int, byte: Byte) -> int:
    """Replace one byte of a word. The lowest has place 0."""
    if place == WORD_BYTES - 1:
        return (word & 0xFFFFFF) | (((byte ^ 0x80) - 0x80) * 0x1000000)
    shift = 8 * min(max(place, 0), 2)
    return (word & ~(0xFF << shift)) | (byte << shift)


def append(frame: Frame, value: int, size: int = 1) -> None:
    """Lengthen a frame by a value, low byte first."""
    put(frame.data, frame.length, value, size)
    frame.length += size


def append_bytes(frame: Frame, source: list[Byte], start: int, count: int) -> None:
    """Lengthen a frame by a stretch of bytes."""
    at = frame.length
    for i in range(start, start + count):
        frame.data[at] = source[i]
        at += 1
    frame.length = at
