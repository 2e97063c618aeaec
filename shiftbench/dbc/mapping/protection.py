"""The counter and checksum schemes that protect other people's messages."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from shiftbench.dbc.fields import Field, Payloads

Scheme = Literal[
    "xor",
    "sum",
    "negative_sum",
    "j1939",
    "crc",
    "crc8_sae_j1850",
    "crc8_autosar",
    "e2e_profile1",
    "crc16_ccitt",
    "e2e_profile5",
]
# The width, the polynomial, the start value and the final XOR.
CRCS = {
    "crc8_sae_j1850": (8, 0x1D, 0xFF, 0xFF),
    "crc8_autosar": (8, 0x2F, 0xFF, 0xFF),
    "e2e_profile1": (8, 0x1D, 0, 0),
    "crc16_ccitt": (16, 0x1021, 0xFFFF, 0),
    "e2e_profile5": (16, 0x1021, 0xFFFF, 0),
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
    """4, 8 or 16 bits computed over `before`, the rest of the frame, and one item of `after`.

    `after` holds the data IDs that follow the frame. In AUTOSAR's profile 2, the counter picks one.
    """

    field: Field
    scheme: Scheme
    start: int
    final_xor: int
    before: bytes = b""
    after: Sequence[bytes] = ()
    polynomial: int = 0
    # The size of the pieces that are summed, where that isn't the scheme's usual one.
    piece_bits: int | None = None

    @classmethod
    def standard(
        cls, field: Field, scheme: Scheme, before: bytes = b"", after: Sequence[bytes] = ()
    ) -> "Checksum":
        """Return a scheme with the polynomial, start and final values that its standard gives."""
        _, polynomial, start, final_xor = CRCS.get(scheme, (0, 0, 0, 0))
        return cls(field, scheme, start, final_xor, before, after, polynomial)

    def of(self, data: bytes | bytearray, count: int) -> int:
        """Return the checksum that a frame should carry."""
        data_id = self.after[count % len(self.after)] if self.after else b""
        return int(self._compute(data, data_id, _crc_table(self.polynomial, self.field.bits)))

    def of_many(self, frames: Payloads, counts: NDArray[np.int64]) -> NDArray[Any]:
        """Return `of` for many frames, in the narrowest unsigned type that holds it."""
        data_ids = np.array([list(data_id) for data_id in self.after or [b""]], np.int32)
        table = np.array(_crc_table(self.polynomial, self.field.bits), np.int32)
        columns = np.ascontiguousarray(frames.T, np.int32)
        sums = self._compute(columns, data_ids[counts % len(data_ids)].T, table)
        return np.broadcast_to(sums, len(frames)).astype(np.min_scalar_type(self.field.mask))

    def _compute(self, frame: Any, data_id: Any, table: Any) -> Any:
        """Each byte of `frame` and `data_id` is a number, or an array of one for each frame."""
        pieces, value, bits = self._pieces(frame, data_id), self.start, self.field.bits
        if self.polynomial and bits == 16:
            for piece in pieces:
                value = table[value >> 8 ^ piece] ^ (value & 0xFF) << 8
        elif self.polynomial:
            for piece in pieces:
                value = table[value ^ piece]
        elif self.scheme == "xor":
            for piece in pieces:
                value = value ^ piece
        elif self.scheme == "j1939":
            total = sum(pieces)
            value = (total >> 6 & 3) + (total >> 3) + total & 7
        else:
            value = value + sum(pieces) if self.scheme == "sum" else value - sum(pieces)
        return value & self.field.mask ^ self.final_xor

    def _pieces(self, frame: Any, data_id: Any) -> list[Any]:
        """Cut what is covered into nibbles, bytes or words, without the checksum's own place."""
        own, size = self.field, self._piece_bits
        if size == 4:
            pieces = [n for byte in (*self.before, *frame, *data_id) for n in divmod(byte, 16)]
            end = 2 * (len(self.before) + own.end) - own.shift // 4
            return pieces[: end - own.bits // 4] + pieces[end:]
        shared = [frame[own.first] & ~(own.mask << own.shift)] if own.bits == 4 else []
        if size == 16:
            shared = [0, 0]  # So that the words behind it stay aligned.
        pieces = [*self.before, *frame[: own.first], *shared, *frame[own.end :], *data_id]
        if size == 8:
            return pieces
        first, second = (0, 8) if own.order == "little" else (8, 0)
        return [
            a << first | b << second for a, b in zip(pieces[::2], [*pieces[1::2], 0], strict=False)
        ]

    @cached_property
    def _piece_bits(self) -> int:
        if self.scheme == "j1939":
            return 8
        return self.piece_bits or min(self.field.bits, 16 if self.scheme == "xor" else 8)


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
        if self.checksum and self.checksum.field.raw(data) != self.checksum.of(data, count):
            return None
        return count


def can_be_checksum(field: Field) -> bool:
    """Tell whether a signal fills one nibble, one byte or two bytes, in every frame."""
    aligned = field.shift in (0, 4) if field.bits == 4 else field.shift == 0
    return field.bits in (4, 8, 16) and aligned and field.selector is None


def fills_a_byte(field: Field) -> bool:
    """Tell whether a signal can be a checksum of 8 bits."""
    return field.bits == 8 and can_be_checksum(field)


@cache
def _crc_table(polynomial: int, bits: int) -> list[int]:
    """Return the remainder for each piece that a CRC takes at a time: a nibble or a byte."""
    piece_bits, mask = min(bits, 8), (1 << bits) - 1
    table = [piece << bits - piece_bits for piece in range(1 << piece_bits)]
    for _ in range(piece_bits):
        table = [(r << 1 ^ polynomial * (r >> bits - 1)) & mask for r in table]
    return table
