"""The calibration as an ECU holds it: a header, the items, and a directory of the items.

The directory lets a later release, which has more items, read the block.
"""

import struct
import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from shiftbench.calibration.layout import (
    Slot,
    float_layout,
    integer_layout,
    length_of,
)
from shiftbench.calibration.lift import LiftTable
from shiftbench.calibration.values import (
    FORMAT,
    Values,
    design_id,
    items_of,
    record_of,
    values_of,
)
from shiftbench.controller.calibration import Calibration
from shiftbench.errors import InputError
from shiftbench.portable.items import declared_items

ByteOrder = Literal["little", "big"]
ORDER_MARKS: dict[ByteOrder, str] = {"little": "<", "big": ">"}
DEFAULT_ADDRESS = 0xF000
MAGIC = int.from_bytes(b"SBCL", "little")
HEADER_STRUCT = "8I"
HEADER_BYTES = struct.calcsize(f"<{HEADER_STRUCT}")
# The CRC covers everything after the magic number and itself.
CRC_START = 8
ENTRY_STRUCT = "IHBb"
ENTRY_BYTES = struct.calcsize(f"<{ENTRY_STRUCT}")
_STRUCT = float_layout(declared_items(Calibration).values())


class Header(NamedTuple):
    """The words at the start of a block. Every future format begins with the first four."""

    magic: int
    crc: int
    format: int
    length: int
    design: int
    layout: int
    values_length: int
    item_count: int


class Entry(NamedTuple):
    """One item in the directory."""

    name_crc: int
    size: int
    storage: int
    exponent: int


def name_crc(name: str) -> int:
    """Stand for an item's name in the directory."""
    return zlib.crc32(name.encode())


@dataclass(frozen=True)
class Block:
    """A valid calibration, the name of its design, and how it is to lie in an ECU's memory."""

    calibration: Calibration | LiftTable
    name: str
    address: int = DEFAULT_ADDRESS
    byte_order: ByteOrder = "little"
    int16: bool = False

    def __post_init__(self) -> None:
        highest = 2**32 - self.length
        if self.address % 4 or not 0 <= self.address <= highest:
            raise InputError(
                f"the base address {self.address:#x} must be a multiple of 4, "
                f"from 0 to {highest:#x}"
            )

    @cached_property
    def values(self) -> Values:
        """The numbers of every item, before any rounding to integers."""
        return values_of(self.calibration)

    @cached_property
    def slots(self) -> list[Slot]:
        """Every item, with its offset from `values_address`."""
        return integer_layout(self.values) if self.int16 else float_layout(items_of(self.values))

    @cached_property
    def rounded(self) -> Values:
        """The numbers of every item as the ECU will read them."""
        return {s.item.name: s.meant(s.stored(self.values[s.item.name])) for s in self.slots}

    @property
    def values_address(self) -> int:
        """Address of the first item."""
        return self.address + HEADER_BYTES

    @property
    def length(self) -> int:
        """Bytes in the whole block."""
        return HEADER_BYTES + length_of(self.slots) + ENTRY_BYTES * len(self.slots)

    @property
    def design_id(self) -> int:
        """Identifies the gearbox."""
        return design_id(self.values)

    @property
    def crc(self) -> int:
        """The CRC in the header."""
        return self.header.crc

    @property
    def directory(self) -> list[Entry]:
        """Say how each item is stored."""
        return [
            Entry(name_crc(s.item.name), s.item.size, ord(s.storage.code), s.exponent)
            for s in self.slots
        ]

    @cached_property
    def header(self) -> Header:
        """The header, with its CRC."""
        layout, count = zlib.crc32(self._directory_bytes("little")), len(self.slots)
        draft = Header(
            MAGIC, 0, FORMAT, self.length, self.design_id, layout, length_of(self.slots), count
        )
        return draft._replace(crc=zlib.crc32(self._bytes_with(draft)[CRC_START:]))

    def to_bytes(self) -> bytes:
        """Give the whole block."""
        return self._bytes_with(self.header)

    def _bytes_with(self, header: Header) -> bytes:
        order = self.byte_order
        head = struct.pack(ORDER_MARKS[order] + HEADER_STRUCT, *header)
        return head + _pack(self.values, self.slots, order) + self._directory_bytes(order)

    def _directory_bytes(self, order: ByteOrder) -> bytes:
        return b"".join(struct.pack(ORDER_MARKS[order] + ENTRY_STRUCT, *e) for e in self.directory)


def pack_values(cal: Calibration) -> bytes:
    """Give the bytes of the controller's C struct on a little-endian processor."""
    return _pack(values_of(cal), _STRUCT, "little")


def unpack_values(data: bytes) -> Calibration:
    """Undo `pack_values`. The result may be invalid."""
    return record_of(Calibration, unpack(data, _STRUCT, "little"))


def unpack(data: bytes | memoryview, slots: list[Slot], order: ByteOrder) -> dict[str, list[float]]:
    """Read the items from the bytes that follow a header."""
    return {
        slot.item.name: slot.meant(struct.unpack_from(_struct(slot, order), data, slot.offset))
        for slot in slots
    }


def _pack(values: Values, slots: list[Slot], order: ByteOrder) -> bytes:
    return b"".join(struct.pack(_struct(s, order), *s.stored(values[s.item.name])) for s in slots)


def _struct(slot: Slot, order: ByteOrder) -> str:
    return f"{ORDER_MARKS[order]}{slot.item.size}{slot.storage.code}{slot.padding}x"
