"""The CRC-32 of zlib and Ethernet. That of a whole page would take most of a step's time."""

import zlib
from dataclasses import dataclass

from shiftbench.portable.records import Byte

# How much of a page one step may sum or copy.
SLICE_BYTES = 256

_CRC32_TABLE = tuple(
    int.from_bytes((zlib.crc32(bytes([byte]), 0xFFFFFFFF) ^ 0xFFFFFFFF).to_bytes(4), signed=True)
    for byte in range(256)
)


def crc32(data: list[Byte], start: int, end: int, before: int = 0) -> int:
    """Sum some bytes, going on from the CRC of those before them."""
    crc = ~before
    for i in range(start, end):
        # The sign bit is shifted by itself, so that C needs no test of it.
        rest = ((crc & 0x7FFFFFFF) >> 8) | (0x800000 if crc < 0 else 0)
        crc = _CRC32_TABLE[(crc ^ data[i]) & 0xFF] ^ rest
    return ~crc


@dataclass(slots=True)
class Checksum:
    """A CRC that is taken a slice at a time."""

    crc: int = 0
    at: int = 0
    end: int = 0

    def begin(self, start: int, end: int) -> None:
        """Start afresh on these bytes."""
        self.crc = 0
        self.at = start
        self.end = end

    def is_done(self) -> bool:
        """Say whether `crc` covers them all."""
        return self.at == self.end

    def advance(self, data: list[Byte]) -> None:
        """Sum the next slice."""
        start = self.at
        self.at = min(start + SLICE_BYTES, self.end)
        self.crc = crc32(data, start, self.at, self.crc)
