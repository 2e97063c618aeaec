"""Collects the items that a file gives, and completes them from the design."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from shiftbench.calibration.block import Block
from shiftbench.calibration.validation import validate_values
from shiftbench.calibration.values import (
    ITEMS,
    Record,
    as_float32,
    axes_of,
    place,
    quantity,
    record_of,
)
from shiftbench.errors import InputError
from shiftbench.files.tables import fold
from shiftbench.files.text import did_you_mean
from shiftbench.portable.items import Item

# Other tools print six digits, and no two gearboxes differ as little.
_SAME_SHARE = 1e-5
_NAMED_ITEMS = 5
# Other spellings of the declared units, as `fold` leaves them.
_UNITS = {"1min": "rpm", "umin": "rpm", "kph": "kmh", "sec": "s", "c": "degc", "gradc": "degc"}
_log = logging.getLogger(__name__)


def find_item(name: str, origin: str) -> Item:
    """Find an item by its name in any letter case."""
    item = ITEMS.get(name.strip().casefold())
    if item is None:
        hint = did_you_mean(name, ITEMS) or "; remove it, or upgrade shiftbench if it is a new one"
        raise InputError(f"{origin}: {name[:80]!r} is no calibration item{hint}")
    return item


def check_unit(item: Item, unit: str, origin: str) -> None:
    """Refuse numbers that a file says are in another unit than the item's."""
    given = _UNITS.get(fold(unit), fold(unit))
    if given and given != fold(item.unit):
        raise InputError(
            f"{origin}: {item.name} is given in {unit[:20]!r}; convert it to {item.unit!r}"
        )


def some_of(names: list[str]) -> str:
    """Name the first few of many items."""
    more = f" and {len(names) - _NAMED_ITEMS} more" if len(names) > _NAMED_ITEMS else ""
    return ", ".join(names[:_NAMED_ITEMS]) + more


@dataclass
class Draft:
    """What one file or folder says: any of the items, each of the right size but not yet judged."""

    source: str
    values: dict[str, list[float]] = field(default_factory=dict)
    # The file and line of each item.
    origins: dict[str, str] = field(default_factory=dict)
    design_id: int | None = None

    def add(self, item: Item, given: Iterable[float], origin: str) -> None:
        """Take an item. One that is given twice, as shared axes are, must be the same each time."""
        numbers = as_float32(given)
        if len(numbers) != item.size:
            raise InputError(
                f"{origin}: {item.name} has {len(numbers)} numbers, but needs {item.size}"
            )
        earlier = self.values.setdefault(item.name, numbers)
        self.origins.setdefault(item.name, origin)
        if earlier != numbers:
            raise self._conflict(item, numbers, origin)

    def completed(self, default: Record, design_name: str) -> Record:
        """Give a valid calibration for a design. Missing items take the values of `default`."""
        design = Block(default, design_name, int16=True)
        self._check_design(design)
        tuned = {name: self.values[name] for name in self.values if not ITEMS[name].structural}
        values = {**design.values, **tuned}
        validate_values(values, self.source, self.origins)
        self._give_notice(design)
        return record_of(type(default), values)

    def _conflict(self, item: Item, numbers: list[float], origin: str) -> InputError:
        earlier = self.values[item.name]
        for points, where in ((earlier, self.origins[item.name]), (numbers, origin)):
            if item.kind == "axis" and points != sorted(set(points)):
                return InputError(f"{where}: {item.name} does not rise from each point to the next")
        index = next(i for i in range(item.size) if earlier[i] != numbers[i])
        mend = (
            "tables that share an axis need the same points" if item.kind == "axis" else "keep one"
        )
        return InputError(
            f"{origin}: {place(item, index, self.values)} is {quantity(item, numbers[index])} "
            f"here, but {quantity(item, earlier[index])} in {self.origins[item.name]}; {mend}"
        )

    def _check_design(self, design: Block) -> None:
        if foreign := [name for name in self.values if name not in design.values]:
            raise InputError(
                f"{self.origins[foreign[0]]}: belongs to another design: "
                f"the calibration of {design.name} has no {foreign[0]}"
            )
        stated = [name for name in ITEMS if ITEMS[name].structural and name in self.values]
        for name in stated:
            given, item = self.values[name], ITEMS[name]
            same = np.isclose(given, design.values[name], rtol=_SAME_SHARE, atol=0)
            # A file from an ECU without floats holds the ratios as that ECU does.
            if not same.all() and given != design.rounded[name]:
                index = int(np.argmin(same))
                raise InputError(
                    f"{self.origins[name]}: belongs to another design: "
                    f"{place(item, index, design.values)} is {quantity(item, given[index])}, but "
                    f"{quantity(item, design.values[name][index])} in {design.name}; "
                    "use the design that it was made for, or leave such items out to take the rest"
                )
        # The items decide where they can, since a later release may identify a design by more.
        decisive = any(ITEMS[name].kind == "curve" for name in stated)
        if not decisive and self.design_id not in (None, design.design_id):
            raise InputError(
                f"{self.source}: belongs to another design: its design_id is {self.design_id:08X}, "
                f"but that of {design.name} is {design.design_id:08X}; "
                "to use its values all the same, remove the design_id"
            )

    def _give_notice(self, design: Block) -> None:
        missing = [name for name in design.values if name not in self.values]
        if missing:
            _log.warning(
                "shiftbench: %s gives %d of %d items; these take the design's values: %s",
                *(self.source, len(self.values), len(design.values), some_of(missing)),
            )
        moved = {name for name in self.values if self.values[name] != design.values[name]}
        if names := [n for n in missing if moved & {axis.name for axis in axes_of(ITEMS[n])}]:
            _log.warning(
                "shiftbench: %s moves an axis of tables that it does not give; check: %s",
                *(self.source, some_of(names)),
            )
