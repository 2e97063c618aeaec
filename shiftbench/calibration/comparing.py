"""Finds what differs between two calibrations, and what rounding to integers costs."""

from collections.abc import Iterator
from dataclasses import dataclass

from shiftbench.calibration.block import Block
from shiftbench.calibration.values import ITEMS, Values, place, quantity, text
from shiftbench.portable.items import Item


@dataclass(frozen=True)
class Change:
    """One number that differs."""

    item: Item
    place: str
    before: float
    after: float

    def __str__(self) -> str:
        return f"{self.place}: {text(self.before)} -> {quantity(self.item, self.after)}"


@dataclass(frozen=True)
class Rounding:
    """The worst error in one item, in its unit and as a share of its largest value."""

    item: Item
    step: float
    place: str
    error: float
    share: float

    def __str__(self) -> str:
        error = quantity(self.item, float(f"{self.error:.2g}"))
        return f"{error} in {self.place} ({100 * self.share:.2g} % of its largest value)"


def changes(before: Values, after: Values) -> Iterator[Change]:
    """Yield each number that differs, among the items that both have."""
    for name, item in ITEMS.items():
        if name in before and name in after:
            for index, (old, new) in enumerate(zip(before[name], after[name], strict=True)):
                if old != new:
                    yield Change(item, place(item, index, before), old, new)


def roundings(block: Block) -> list[Rounding]:
    """List the items that the block cannot hold exactly, the worst first."""
    found = []
    for slot in block.slots:
        item, exact = slot.item, block.values[slot.item.name]
        errors = [abs(a - b) for a, b in zip(exact, block.rounded[item.name], strict=True)]
        if worst := max(errors):
            where = place(item, errors.index(worst), block.values)
            share = worst / max(map(abs, exact))
            found.append(Rounding(item, float(slot.step), where, worst, share))
    return sorted(found, key=lambda rounding: -rounding.share)
