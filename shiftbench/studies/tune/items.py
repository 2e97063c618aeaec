"""Calibration items as the coordinates of a search, each between 0 and 1."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from shiftbench.calibration.values import as_float32, values_of
from shiftbench.controller.calibration import Calibration
from shiftbench.design.energy import Floats
from shiftbench.errors import InputError
from shiftbench.files.text import did_you_mean
from shiftbench.portable.items import Item, declared_items
from shiftbench.studies.tune.trials import Changes

# No run would show the harm of raising these: they come from the ratings of gears and cones.
_RATED = ("torque_limit_nm", "select_below_kmh")
# A range that begins at zero is searched evenly below this share of it, and by ratios above.
_EVEN_SHARE = 0.1
_DIGITS = 3


class Part(Protocol):
    """Some coordinates of a search, and the items that they set."""

    @property
    def start(self) -> list[float]:
        """Where the search begins."""

    def changes(self, point: Floats) -> Changes:
        """Return the items' values at a point."""


@dataclass(frozen=True)
class TunedItem:
    """A single value, or a curve that keeps its shape while its two ends move."""

    item: Item
    before: list[float]
    low: float
    high: float

    @property
    def start(self) -> list[float]:
        """The calibration's own values, as far as they are in the range."""
        return [self._share(self.before[i]) for i in self._ends]

    def changes(self, point: Floats) -> Changes:
        """Scale the ends to the point's values, and what lies between them in proportion."""
        ends = [self._value(share) for share in point]
        if self.item.kind == "value":
            return {self.item.name: self._stored(ends[0])}
        factors = [end / self.before[i] for i, end in zip(self._ends, ends, strict=True)]
        scaled = self.before * np.interp(range(self.item.size), self._ends, factors)
        pairs = zip(self.before, scaled, strict=True)
        return {self.item.name: [self._stored(new) if old else 0.0 for old, new in pairs]}

    @property
    def _ends(self) -> list[int]:
        """A curve's zeros stand for gears that don't exist, and stay."""
        used = np.flatnonzero(self.before).tolist() or [0]
        return sorted({used[0], used[-1]})

    @property
    def _offset(self) -> float:
        return 0.0 if self.low > 0 else _EVEN_SHARE * (self.high - self.low) - self.low

    def _value(self, share: float) -> float:
        low, high = self.low + self._offset, self.high + self._offset
        return float(low * (high / low) ** share - self._offset)

    def _share(self, value: float) -> float:
        low, high = self.low + self._offset, self.high + self._offset
        return math.log(min(max(value + self._offset, low), high) / low) / math.log(high / low)

    def _stored(self, value: float) -> float:
        short = float(f"{value:.{_DIGITS}g}") if abs(value) > 1e-9 else 0.0
        return as_float32([min(max(short, self.low), self.high)])[0]


def tuned_item(text: str, calibration: Calibration) -> TunedItem:
    """Read `NAME`, or `NAME=LOW:HIGH` for a range narrower than the item's own."""
    name, _, bounds = (part.strip() for part in text.partition("="))
    items = declared_items(Calibration)
    item = items.get(name.casefold().removeprefix("calibration."))
    if item is None:
        raise InputError(f"--item {name}: no such item{did_you_mean(name, list(items))}")
    before = values_of(calibration)[item.name]
    if why := _why_not(item, before):
        raise InputError(f"--item {name}: {why}")
    try:
        low, high = map(float, bounds.split(":")) if "=" in text else (item.low, item.high)
    except ValueError:
        raise InputError(f"--item {text}: write NAME or NAME=LOW:HIGH") from None
    if not item.low <= low < high <= item.high:
        raise InputError(f"--item {text}: give a rising range within {item.low:g}:{item.high:g}")
    return TunedItem(item, before, low, high)


def _why_not(item: Item, before: list[float]) -> str | None:
    if item.structural:
        return "this is how the gearbox is built; change the design"
    if item.name in _RATED:
        return "the ratings set this limit; change the design"
    if item.kind == "map":
        return "`shiftbench tune DESIGN energy --program NAME` tunes a program's shift lines"
    if item.kind == "axis" or item.integer:
        return "only values and curves of real numbers can be tuned"
    if item.kind == "curve" and not any(before):
        return "this car doesn't use it"
    return None
