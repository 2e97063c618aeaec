"""Numbers as bytes. A 32-bit word is held in a signed int, as two's complement."""

import zlib

from shiftbench.portable.frame import Frame
from shiftbench.portable.records import Byte

WORD_BYTES = 4
_SIGN_BIT = -0x7FFFFFFF - 1
_SMALLEST_FLOAT32 = 2.0**-126
_LARGEST_FLOAT32 = (2.0 - 2.0**-23) * 2.0**127
_QUIET_NAN = 0x7FC00000
_INFINITY = 0x7F800000


def _signed_word(unsigned: int) -> int:
    """Give the signed int that has the same 32 bits."""
    return unsigned - (unsigned >> 31 << 32)


# For four bits at a time, since a table for whole bytes would take 1 KiB of flash.
_CRC32_TABLE = tuple(
    _signed_word(zlib.crc32(bytes([bits << 4]), 0xFFFFFFFF) ^ 0xFFFFFFFF) for bits in range(16)
)


def get_half(data: list[Byte], at: int) -> int:
    """Read 16 bits, low byte first."""
    return data[at] | (data[at + 1] << 8)


def get_word(data: list[Byte], at: int) -> int:
    """Read 32 bits, low byte first."""
    top = (data[at + 3] ^ 0x80) - 0x80
    return get_half(data, at) | (data[at + 2] << 16) | (top << 24)


def put(data: list[Byte], at: int, value: int, size: int) -> None:
    """Write the low `size` bytes of a value, low byte first."""
    for i in range(size):
        data[at + i] = (value >> (8 * i)) & 0xFF


def append(frame: Frame, value: int, size: int = 1) -> None:
    """Lengthen a frame by a value, low byte first."""
    put(frame.data, frame.length, value, size)
    frame.length += size


def crc32(data: list[Byte], start: int, end: int) -> int:
    """The CRC-32 of zlib and Ethernet."""
    crc = -1
    for i in range(start, end):
        crc ^= data[i]
        for _ in range(2):
            crc = _CRC32_TABLE[crc & 0xF] ^ ((crc >> 4) & 0xFFFFFFF)
    return ~crc


def float32_bits(value: float) -> int:
    """Round to IEEE 754 single precision, and give its bits. Subnormal numbers become zero."""
    size = abs(value)
    sign = _SIGN_BIT if value < 0.0 else 0
    if size < _SMALLEST_FLOAT32:
        return 0
    if not size <= _LARGEST_FLOAT32:
        return sign | _INFINITY if size > 0.0 else _QUIET_NAN
    exponent = 127
    for _ in range(127):
        if size >= 2.0:
            size *= 0.5
            exponent += 1
        elif size < 1.0:
            size *= 2.0
            exponent -= 1
        else:
            break
    # A fraction that rounds up to one carries into the exponent, as it should.
    return sign | ((exponent << 23) + round((size - 1.0) * 8388608.0))
