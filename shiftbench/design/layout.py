"""A design seen as a drivable car: its ratios, shafts and forks."""

from dataclasses import dataclass
from typing import Literal

from shiftbench.design.arrangement import Gear, Synchroniser
from shiftbench.design.schema import Design
from shiftbench.errors import InputError

__all__ = ["Gear", "Layout", "Synchroniser", "layout", "missing_sections"]


@dataclass(frozen=True)
class Layout:
    """`gears` holds 1 to n, and -1 for a reverse gear."""

    kind: Literal["dct", "ev"]
    final_ratio: float
    gears: dict[int, Gear]
    forks: tuple[Synchroniser, ...]


def missing_sections(design: Design) -> list[str]:
    """Name what the design lacks to be a car. The other car sections are estimated."""
    needed = {
        "[gears.1]": design.gears,
        "[final_drive]": design.final_drive or any(g.final_ratio for g in design.gears.values()),
        "[vehicle]": design.vehicle,
        "[engine] or [motor]": design.kind,
    }
    return [name for name, section in needed.items() if not section]


def layout(design: Design) -> Layout:
    """Return the car's layout, or raise an InputError that names the missing sections."""
    if missing := missing_sections(design):
        raise InputError(f"{design.name} is not a car that can be driven: add {', '.join(missing)}")
    return Layout("dct" if design.engine else "ev", design.final_ratio, *design.arranged())
