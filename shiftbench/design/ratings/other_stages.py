"""Planetary, bevel and worm stages: their ratio and direction, and whether they go together."""

from math import pi, sin

from shiftbench.design.elements.mesh import of_wheel
from shiftbench.design.gearbox import Train
from shiftbench.design.ratings.sheet import Sheet, trains
from shiftbench.design.schema import Design

# Profile shift makes up for this many teeth between the ring and what sun and planets need.
_SHIFTED_TEETH = 4
_PLANET_GAP_MODULES = 0.5


def rate(design: Design, sheet: Sheet) -> None:
    """Enter each stage that is not one of external cylindrical wheels."""
    for named in trains(design):
        train, part = named.train, named.name
        if train.kind == "cylindrical":
            _say_how_it_is_read(part, train, sheet)
            continue
        sheet.notes.append(f"{part} is a {train.kind} stage, whose strength is not rated")
        sheet.add(
            "Planetary, bevel and worm stages; a direction of -1 reverses, as a spur pair does",
            part,
            ("stage ratio", abs(train.signed_ratio), ""),
            ("direction", 1 if train.signed_ratio > 0 else -1, ""),
        )
        if train.kind == "planetary":
            _assembly(part, train, sheet)


def _say_how_it_is_read(part: str, train: Train, sheet: Sheet) -> None:
    if len(train.wheels) != 3:
        return
    first, middle, last = train.wheels
    note = f"{part} is read as three external wheels: input {first}, idler {middle}, output {last}"
    if abs(abs(last - first) - 2 * middle) <= _SHIFTED_TEETH:
        note += '; if they are a sun, a planet and a ring, add kind = "planetary"'
    sheet.notes.append(note)


def _assembly(part: str, train: Train, sheet: Sheet) -> None:
    sun, planet, ring = train.wheels
    count, shifts = train.planets, [of_wheel(train.profile_shift, i) for i in range(3)]
    # Between the tips of two neighbours, with their centres halfway from the sun to the ring.
    gap = (sun + ring) / 2 * sin(pi / count) - planet - 2 * (train.rack_addendum + shifts[1])
    sheet.add(
        "Assembly of planetary sets",
        part,
        ("teeth off coaxial", abs(ring - sun - 2 * planet), ""),
        ("teeth left over", (sun + ring) % count, ""),
        ("gap between planets", gap if count > 1 else None, "modules"),
    )
    why = (
        f"the planets can't mesh with both; without profile shift the ring needs {sun + 2 * planet}"
    )
    sheet.at_most(part, "teeth off coaxial", _SHIFTED_TEETH * any(shifts), f"{why} teeth")
    why = f"{count} planets can't be evenly spaced: sun and ring add up to {sun + ring} teeth"
    sheet.at_most(part, "teeth left over", 0, f"{why}, which must be a multiple of {count}")
    why = "neighbouring planets touch; use fewer planets or a larger sun"
    sheet.at_least(part, "gap between planets", _PLANET_GAP_MODULES, why)
