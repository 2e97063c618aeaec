"""Numbers as bytes. A 32-bit word is held in a signed int, as two's complement."""

from shiftbench.portable.frame import Frame
from shiftbench.portable.records import Byte

WORD_BYTES = 4
_SIGN_BIT = -0x7FFFFFFF - 1
_SMALLEST_FLOAT32 = 2.0**-126
_LARGEST_FLOAT32 = (2.0 - 2.0**-23) * 2.0**127
_QUIET_NAN = 0x7FC00000
_INFINITY = 0x7F800000
# The steps of a binary search for the exponent, and the powers of two that go with them.
_STRIDES = (64, 32, 16, 8, 4, 2, 1)
_POWERS = tuple(2.0**stride for stride in _STRIDES)
_INVERSE_POWERS = tuple(2.0**-stride for stride in _STRIDES)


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


def float32_bits(value: float) -> int:
    """Round to IEEE 754 single precision, and give its bits. Subnormal numbers become zero."""
    size = abs(value)
    sign = _SIGN_BIT if value < 0.0 else 0
    if size < _SMALLEST_FLOAT32:
        return 0
    if not size <= _LARGEST_FLOAT32:
        return sign | _INFINITY if size > 0.0 else _QUIET_NAN
    exponent = 127
    small = size < 1.0
    for i in range(len(_STRIDES)):
        if small and size < _INVERSE_POWERS[i]:
            size *= _POWERS[i]
            exponent -= _STRIDES[i]
        elif not small and size >= _POWERS[i]:
            size *= _INVERSE_POWERS[i]
            exponent += _STRIDES[i]
    if small:
        size *= 2.0
        exponent -= 1
    # A fraction that rounds up to one carries into the exponent, as it should.
    return sign | ((exponent << 23) + round((size - 1.0) * 8388608.0))
