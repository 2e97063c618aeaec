"""A design while its gaps are being filled."""

from dataclasses import dataclass
from math import inf
from typing import Any

from shiftbench.design.car import Clutches, Driveline, Forks
from shiftbench.design.gearbox import SynchroniserSection
from shiftbench.design.schema import Design
from shiftbench.design.section import Section

_OPTIONAL: dict[str, type[Section]] = {"driveline": Driveline, "clutches": Clutches, "forks": Forks}
_SYNCHRONISERS = "synchronisers"
_FIXED = "fixed in format 1; with format = 2 it is estimated"
_USUAL = "usual value"


@dataclass(frozen=True)
class Assumption:
    """A value that the file does not give. `key` is the one that would, with its section."""

    key: str
    value: float | str | tuple[float, ...]
    rule: str


class Draft:
    """Estimates never count as given, so that estimating a design again changes nothing."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self._rules: dict[str, dict[str, str]] = {}

    @property
    def torque_nm(self) -> float:
        """The peak torque of the engine or motor, by which most parts are sized."""
        if self.design.motor:
            return self.design.motor.torque_nm
        assert self.design.engine
        return max(self.design.engine.torque_nm)

    def section(self, place: str) -> Any:
        """Return a section such as `engine` or `synchronisers.1-3`, empty if the file has none."""
        head, _, name = place.partition(".")
        if head == _SYNCHRONISERS:
            return self.design.synchronisers.get(name) or SynchroniserSection()
        return getattr(self.design, head) or _OPTIONAL[head]()

    def assume(self, place: str, key: str, value: Any, rule: str, *, always: bool = False) -> None:
        """Give a key a value, unless the file does. Format 1 keeps its default, unless `always`."""
        section, rules = self.section(place), self._rules.setdefault(place, {})
        if key in section.model_fields_set:
            return
        if self.design.format == 1 and not always:
            rules[key] = _FIXED
            return
        rules[key] = rule
        values = dict(section) | {key: _within_range(section, key, _rounded(value))}
        self.put(place, type(section).model_construct(set(section.model_fields_set), **values))

    def put(self, place: str, section: Section) -> None:
        """Replace a section."""
        head, _, name = place.partition(".")
        new = self.design.synchronisers | {name: section} if head == _SYNCHRONISERS else section
        self.design = self.design.model_copy(update={head: new})

    def assumptions(self) -> list[Assumption]:
        """List the estimates, and the defaults that stand beside them."""
        return [
            Assumption(f"{place}.{key}", value, rules.get(key, _USUAL))
            for place, rules in self._rules.items()
            for key, value in self.section(place)
            if value and key not in self.section(place).model_fields_set
        ]


def _rounded(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_rounded, value))
    return float(f"{value:.3g}") if isinstance(value, float) else value


def _within_range(section: Section, key: str, value: Any) -> Any:
    if isinstance(value, float):
        for bound in type(section).model_fields[key].metadata:
            value = float(min(max(value, getattr(bound, "ge", -inf)), getattr(bound, "le", inf)))
    return value
