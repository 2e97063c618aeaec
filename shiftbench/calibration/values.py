"""A calibration's items as plain lists of numbers, and how they are spelt in files."""

import zlib
from collections.abc import Iterable, Mapping
from typing import TypeVar

import numpy as np

from shiftbench.calibration.lift import LiftTable
from shiftbench.controller.calibration import Calibration
from shiftbench.portable.items import Item, declared_items

# The version of every calibration file. A release that only adds items keeps it.
FORMAT = 1
ITEMS = declared_items(Calibration) | declared_items(LiftTable)
# Stands in for larger numbers, since a huge integer can't even become a float.
_BEYOND_FLOAT32 = 1e39

Record = TypeVar("Record", bound=Calibration | LiftTable)
# Numbers by item name. A single value is a list of one; a map lies row after row.
Values = Mapping[str, list[float]]


def as_float32(numbers: Iterable[float]) -> list[float]:
    """Round numbers as the ECU stores them. One that is too large becomes infinite."""
    within = (min(max(number, -_BEYOND_FLOAT32), _BEYOND_FLOAT32) for number in numbers)
    with np.errstate(over="ignore"):
        return [float(np.float32(number)) + 0.0 for number in within]  # The sum drops a -0.


def values_of(record: Calibration | LiftTable) -> dict[str, list[float]]:
    """List the numbers of every item."""
    return {
        name: as_float32(np.ravel(getattr(record, name))) for name in declared_items(type(record))
    }


def record_of(kind: type[Record], values: Values) -> Record:
    """Make the record that holds these values, of which there must be some for every item."""
    record = kind()
    for name, item in declared_items(kind).items():
        numbers = [int(number) if item.integer else number for number in values[name]]
        setattr(record, name, numbers[0] if item.kind == "value" else numbers)
    return record


def items_of(values: Values) -> list[Item]:
    """List the items that have values here, in the same order."""
    return [ITEMS[name] for name in values]


def design_id(values: Values) -> int:
    """Identify a gearbox by the items that state how it is built."""
    stated = [f"{name}={spelt(values[name])}" for name in values if ITEMS[name].structural]
    return zlib.crc32(";".join(sorted(stated)).encode())


def axes_of(item: Item) -> list[Item]:
    """List a table's axes: x, and for a map y."""
    return [ITEMS[name] for name in (item.x_axis, item.y_axis) if name]


def rows_of(item: Item, numbers: list[float]) -> list[list[float]]:
    """Split a map into its rows. Any other item is one row."""
    width = ITEMS[item.x_axis].size if item.x_axis else item.size
    return [numbers[start : start + width] for start in range(0, len(numbers), width)]


def text(number: float) -> str:
    """Spell a number with the fewest digits that give the same float32."""
    return np.format_float_positional(np.float32(number), trim="-")


def spelt(numbers: Iterable[float], separator: str = " ") -> str:
    """Spell several numbers."""
    return separator.join(map(text, numbers))


def quantity(item: Item, number: float) -> str:
    """Spell a number with its item's unit, for a message."""
    digits = text(number) if abs(number) < 1e9 else f"{number:g}"
    return digits if item.unit == "-" else f"{digits} {item.unit}"


def place(item: Item, index: int, values: Values) -> str:
    """Name one number of an item, by the points of its axes where they are known."""
    if item.kind == "value":
        return item.name
    if item.kind == "axis" or any(axis.name not in values for axis in axes_of(item)):
        return f"{item.name}, point {index + 1}"
    points = []
    for axis in axes_of(item):
        index, position = divmod(index, axis.size)
        points.append(f"{axis.name} {text(values[axis.name][position])}")
    return f"{item.name} at {', '.join(reversed(points))}"
