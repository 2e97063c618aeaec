"""The counter and checksum schemes that protect other people's messages."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from shiftbench.dbc.fields import Field, Payloads
from shiftbench.dbc.protection import crc_table

Scheme = Literal["xor", "sum", "crc8_sae_j1850", "crc8_autosar", "e2e_profile1"]
# The polynomial, and the value that a CRC both starts from and is XORed with at its end.
_CRCS = {
    "crc8_sae_j1850": (0x1D, 0xFF),
    "crc8_autosar": (0x2F, 0xFF),
    "e2e_profile1": (0x1D, 0x00),
}


@dataclass(frozen=True)
class Counter:
    """A signal that counts from `first` to `last`, one step each frame, and starts again."""

    field: Field
    first: int
    last: int

    @property
    def period(self) -> int:
        """The number of frames after which the count repeats."""
        return self.last - self.first + 1


@dataclass(frozen=True)
class Checksum:
    """One byte computed over `before`, the frame's other bytes, and one byte of `after`.

    `after` holds the data IDs of AUTOSAR's profile 2, of which the counter chooses one.
    """

    field: Field
    scheme: Scheme
    start: int
    final_xor: int
    before: bytes = b""
    after: bytes = b""

    @classmethod
    def standard(
        cls, field: Field, scheme: Scheme, before: bytes = b"", after: bytes = b""
    ) -> "Checksum":
        """Return a scheme with the start and final values that its standard gives."""
        edge = _CRCS[scheme][1] if scheme in _CRCS else 0
        return cls(field, scheme, edge, edge, before, after)

    def of(self, data: bytes | bytearray, count: int) -> int:
        """Return the checksum that a frame should carry."""
        own = self.field.first
        covered = self.before + data[:own] + data[own + 1 :]
        if self.after:
            covered += bytes([self.after[count % len(self.after)]])
        if self.scheme == "sum":
            return (self.start + sum(covered)) & 0xFF ^ self.final_xor
        table, value = _table(self.scheme), self.start
        for byte in covered:
            value = table[value ^ byte]
        return value ^ self.final_xor

    def of_many(self, frames: Payloads, counts: NDArray[np.int64]) -> NDArray[np.uint8]:
        """Return `of` for many frames."""
        columns = [np.full(len(frames), byte, np.uint8) for byte in self.before]
        columns += [frames[:, i] for i in range(frames.shape[1]) if i != self.field.first]
        if self.after:
            columns.append(np.frombuffer(self.after, np.uint8)[counts % len(self.after)])
        table = np.frombuffer(_table(self.scheme), np.uint8)
        value = np.full(len(frames), self.start, np.uint8)
        for column in columns:
            value = value + column if self.scheme == "sum" else table[value ^ column]
        return value ^ np.uint8(self.final_xor)


@dataclass(frozen=True)
class Protection:
    """What guards one message; it may have either, both or neither."""

    counter: Counter | None = None
    checksum: Checksum | None = None

    @property
    def signals(self) -> set[str]:
        """The names of the signals that carry the protection."""
        return {part.field.name for part in (self.counter, self.checksum) if part}

    def count_in(self, data: bytes) -> int | None:
        """Return a frame's count, 0 if it has no counter, or None if its checksum is wrong."""
        count = self.counter.field.raw(data) if self.counter else 0
        if self.checksum and data[self.checksum.field.first] != self.checksum.of(data, count):
            return None
        return count


def fills_a_byte(field: Field) -> bool:
    """Tell whether a signal can be a checksum."""
    return field.bits == 8 and field.end - field.first == 1 and field.selector is None


@cache
def _table(scheme: Scheme) -> bytes:
    """Return a CRC's look-up table. XOR is the same walk through a table that changes nothing."""
    return crc_table(_CRCS[scheme][0]) if scheme in _CRCS else bytes(range(256))
