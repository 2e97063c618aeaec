"""Where each item lies in memory, and as which kind of number."""

import math
import struct
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from shiftbench.calibration.values import Values, as_float32, items_of, text
from shiftbench.portable.items import Item

_ALIGNMENT = 4
# A declared range that is this much wider than a table's values would waste its 16 bits.
_WASTEFUL = 100
_HEADROOM = 4


@dataclass(frozen=True)
class Storage:
    """A kind of number, as `struct`, C and A2L name it."""

    code: str
    c_type: str
    a2l_type: str


FLOAT32 = Storage("f", "float", "FLOAT32_IEEE")
INT32 = Storage("i", "int32_t", "SLONG")
INT16 = Storage("h", "int16_t", "SWORD")
UINT16 = Storage("H", "uint16_t", "UWORD")
STORAGES = {storage.code: storage for storage in (FLOAT32, INT32, INT16, UINT16)}


@dataclass(frozen=True)
class Slot:
    """One item in memory. A stored integer counts steps of 10 to the power of `exponent`."""

    item: Item
    offset: int
    storage: Storage
    exponent: int

    @property
    def nbytes(self) -> int:
        """Bytes that the item's numbers fill."""
        return self.item.size * struct.calcsize(f"<{self.storage.code}")

    @property
    def padding(self) -> int:
        """Bytes that follow it, so that the next item is aligned on any processor."""
        return -self.nbytes % _ALIGNMENT

    @property
    def step(self) -> Fraction:
        """What one count of a stored integer is worth."""
        return Fraction(10) ** self.exponent

    @property
    def limits(self) -> tuple[float, float]:
        """The part of the item's range that can be stored."""
        if self.storage is FLOAT32:
            return self.item.low, self.item.high
        counts = np.iinfo(self.storage.code)
        low, high = (float(count * self.step) for count in (counts.min, counts.max))
        return max(self.item.low, low), min(self.item.high, high)

    def stored(self, numbers: list[float]) -> list[float]:
        """Turn values into the numbers in memory."""
        if self.storage is FLOAT32:
            return numbers
        return [round(Fraction(text(number)) / self.step) for number in numbers]

    def meant(self, stored: Iterable[float]) -> list[float]:
        """Turn the numbers in memory into values."""
        if self.storage is FLOAT32:
            return as_float32(stored)
        return as_float32(float(int(count) * self.step) for count in stored)


def arranged(kinds: Iterable[tuple[Item, Storage, int]]) -> list[Slot]:
    """Lay items out one after another, each with its storage and exponent."""
    slots, offset = [], 0
    for item, storage, exponent in kinds:
        slots.append(Slot(item, offset, storage, exponent))
        offset += slots[-1].nbytes + slots[-1].padding
    return slots


def float_layout(items: Iterable[Item]) -> list[Slot]:
    """The layout of the controller's own C struct."""
    return arranged((item, INT32 if item.integer else FLOAT32, 0) for item in items)


def integer_layout(values: Values) -> list[Slot]:
    """The layout with no floats: 16 bits for each number of a table, 32 for a single value."""
    return arranged(_scaled(item, values[item.name]) for item in items_of(values))


def length_of(slots: list[Slot]) -> int:
    """Bytes that a layout fills."""
    return sum(slot.nbytes + slot.padding for slot in slots)


def _scaled(item: Item, numbers: list[float]) -> tuple[Item, Storage, int]:
    """Choose the finest step that covers the declared range, so that tuning doesn't change it."""
    storage = INT32 if item.kind == "value" else INT16 if item.low < 0 else UINT16
    if item.integer:
        return item, storage, 0
    reach, largest = max(abs(item.low), abs(item.high)), max(map(abs, numbers))
    if item.structural and largest:
        reach = largest
    elif item.kind == "axis" and 0 < largest * _WASTEFUL < reach:
        reach = largest * _HEADROOM
    return item, storage, math.ceil(math.log10(reach / np.iinfo(storage.code).max))
