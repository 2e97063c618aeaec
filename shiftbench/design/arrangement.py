"""Which clutch and fork serve each gear, and the refusal of gearboxes that cannot work."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from shiftbench.dbc.values import MAX_FORKS, MAX_GEARS, REVERSE
from shiftbench.design.gearbox import GearSection, SynchroniserSection

_USUAL_FORKS = ("1-3", "2-R", "4-6", "5-7", "8", "9")


@dataclass(frozen=True)
class Gear:
    """`ratio` is signed and leaves out the final drive; `shaft` 0 is that of clutch 1."""

    ratio: float
    shaft: int
    fork: int
    side: int


@dataclass(frozen=True)
class Synchroniser:
    """One fork. Its sleeve turns with the output shaft, or else with an input shaft."""

    name: str
    on_output_shaft: bool
    cone_nm_per_n: float


def gear_key(number: int) -> str:
    """Return a gear's key in the design file."""
    return "R" if number == REVERSE else str(number)


def numbered(sections: Mapping[str, GearSection]) -> dict[int, GearSection]:
    """Return the gears as 1 to n, then reverse."""
    for key in sections:
        if key != "R" and key not in map(str, range(1, MAX_GEARS + 1)):
            raise ValueError(f"gears.{key}: a gear is named 1 to {MAX_GEARS}, or R for reverse")
    numbers = list(range(1, max(len(sections) - ("R" in sections), 1) + 1))
    for number in numbers:
        if str(number) not in sections:
            raise ValueError(f"gears.{number} is missing: number the gears from 1 with no gap")
    return {n: sections[gear_key(n)] for n in [*numbers, REVERSE] if gear_key(n) in sections}


def arrange(
    sections: Mapping[str, GearSection],
    synchronisers: Mapping[str, SynchroniserSection],
    kind: str | None,
) -> tuple[dict[int, Gear], tuple[Synchroniser, ...]]:
    """Place every gear, or raise a ValueError that names the key at fault."""
    gears = numbered(sections)
    ratios = _signed_ratios(gears)
    shafts = _shafts(gears, kind)
    served = _forks(gears, shafts, synchronisers, kind)
    placed = {
        number: Gear(ratios[number], shafts[number], fork, side)
        for fork, numbers in enumerate(served.values())
        for number, side in zip(numbers, (-1, 1), strict=False)
    }
    cones = {name: synchronisers.get(name) or SynchroniserSection() for name in served}
    forks = (Synchroniser(name, s.shaft == "output", s.cone_nm_per_n) for name, s in cones.items())
    return {number: placed[number] for number in gears}, tuple(forks)


def _signed_ratios(gears: dict[int, GearSection]) -> dict[int, float]:
    forwards = 1 if gears[1].ratio > 0 else -1
    ratios = {number: forwards * gear.ratio for number, gear in gears.items()}
    for number, ratio in ratios.items():
        if ratio * number < 0:
            way = "forwards" if ratio > 0 else "backwards"
            raise ValueError(
                f"gears.{gear_key(number)}.teeth drives the output {way}; add or remove an idler"
            )
    for low, high in pairwise(number for number in ratios if number > 0):
        if ratios[high] >= ratios[low]:
            raise ValueError(
                f"gears.{high}.teeth gives the ratio {ratios[high]:.3f}, which must be below "
                f"gear {low}'s {ratios[low]:.3f}; check both, and write the input wheel first"
            )
    return ratios


def _shafts(gears: dict[int, GearSection], kind: str | None) -> dict[int, int]:
    if kind == "ev":
        if REVERSE in gears:
            raise ValueError("gears.R: a motor reverses by turning backwards; remove this gear")
        for number, gear in gears.items():
            if gear.clutch:
                raise ValueError(f"gears.{number}.clutch: a design with a [motor] has no clutch")
        return dict.fromkeys(gears, 0)
    usual = {number: 1 if number > 0 and number % 2 else 2 for number in gears}
    shafts = {number: (gear.clutch or usual[number]) - 1 for number, gear in gears.items()}
    if kind == "dct":
        for needed in (2, REVERSE):
            if needed not in gears:
                raise ValueError(f"gears.{gear_key(needed)} is missing: a dual-clutch box needs it")
        for low, high in pairwise(number for number in gears if number > 0):
            if shafts[low] == shafts[high]:
                raise ValueError(
                    f"gears.{high}.clutch: gears {low} and {high} are both on clutch "
                    f"{shafts[low] + 1}; neighbouring gears need different clutches"
                )
    return shafts


def _forks(
    gears: dict[int, GearSection],
    shafts: dict[int, int],
    described: Mapping[str, SynchroniserSection],
    kind: str | None,
) -> dict[str, list[int]]:
    """Return the gears that each synchroniser serves."""
    served: dict[str, list[int]] = {}
    for number, gear in gears.items():
        key = f"gears.{gear_key(number)}.synchroniser"
        usual = "1-2" if kind == "ev" else next(f for f in _USUAL_FORKS if gear_key(number) in f)
        name = gear.synchroniser or usual
        if gear.synchroniser and described and name not in described:
            raise ValueError(f"{key}: {name!r} is not one of {', '.join(described)}")
        others = served.setdefault(name, [])
        if len(others) == 2:
            raise ValueError(f"{key}: {name!r} already serves two gears, one on each side")
        if kind == "dct" and others and shafts[others[0]] != shafts[number]:
            raise ValueError(
                f"{key}: {name!r} also serves gear {others[0]}, which is on the other clutch"
            )
        if kind == "ev" and len(served) > 1:
            raise ValueError(f"{key}: a design with a [motor] has one synchroniser for two gears")
        if kind == "dct" and len(served) > MAX_FORKS:
            raise ValueError(f"{key}: at most {MAX_FORKS} synchronisers; put two gears on each")
        others.append(number)
    return served
