"""Which clutch and fork serve each gear, and the refusal of gearboxes that cannot work."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import copysign

from shiftbench.dbc.values import MAX_FORKS, MAX_GEARS, REVERSE
from shiftbench.design.gearbox import GearSection, SynchroniserSection

_REVERSE_BESIDE_SECOND = ("1-3", "2-R", "4-6", "5-7", "8", "9")
_REVERSE_LAST = ("1-3", "2-4", "5-7", "6-8", "9-R")
_MOTOR_FORKS = ("1-2", "3-4")
_MOTOR_GEARS = 4
_TURNING_ROUND = {"cylindrical": "add or remove an idler", "planetary": "hold another member"}


@dataclass(frozen=True)
class Gear:
    """`ratio` is signed and leaves out the common final drive; `shaft` 0 is that of clutch 1."""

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
    final_ratio: float,
) -> tuple[dict[int, Gear], tuple[Synchroniser, ...]]:
    """Place every gear, or raise a ValueError that names the key at fault."""
    gears = numbered(sections)
    ratios = _signed_ratios(gears, final_ratio)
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


def _signed_ratios(gears: dict[int, GearSection], final_ratio: float) -> dict[int, float]:
    """A gear with a final drive of its own gets the ratio that acts alike before the common one."""
    cut = [gear.signed_ratio for number, gear in gears.items() if gear.teeth and number > 0]
    ratios = {}
    for number, gear in gears.items():
        if gear.teeth and cut and gear.signed_ratio * cut[0] * number < 0:
            way = "forwards" if number < 0 else "backwards"
            mend = _TURNING_ROUND.get(gear.kind, "change `reverses`")
            raise ValueError(f"gears.{gear_key(number)}.teeth drives the output {way}; {mend}")
        if not gear.teeth and gear.signed_ratio < 0 < number:
            raise ValueError(f"gears.{number}.ratio: only that of R may be negative")
        share = gear.final_ratio / final_ratio if gear.final_ratio else 1
        ratios[number] = copysign(gear.signed_ratio * share, number)
    for low, high in pairwise(number for number in ratios if number > 0):
        if ratios[high] >= ratios[low]:
            own = gears[low].final_ratio or gears[high].final_ratio
            what, scale = ("overall ratio", final_ratio) if own else ("ratio", 1)
            key, mend = "ratio", "give each gear on a second final drive its final_ratio"
            if gears[high].teeth:
                key, mend = "teeth", f"write the input wheel first, and {mend}"
            raise ValueError(
                f"gears.{high}.{key} gives the {what} {ratios[high] * scale:.3f}, which must be "
                f"below gear {low}'s {ratios[low] * scale:.3f}; check both, {mend}"
            )
    return ratios


def _shafts(gears: dict[int, GearSection], kind: str | None) -> dict[int, int]:
    if kind == "ev":
        if REVERSE in gears:
            raise ValueError("gears.R: a motor reverses by turning backwards; remove this gear")
        if len(gears) > _MOTOR_GEARS:
            raise ValueError(f"gears.{len(gears)}: a [motor] has {_MOTOR_GEARS} gears at most")
        for number, gear in gears.items():
            if gear.clutch:
                raise ValueError(f"gears.{number}.clutch: a design with a [motor] has no clutch")
        return dict.fromkeys(gears, 0)
    usual = {number: 1 if number > 0 and number % 2 else 2 for number in gears}
    shafts = {number: (gear.clutch or usual[number]) - 1 for number, gear in gears.items()}
    if kind == "dct":
        if 2 not in gears:
            raise ValueError("gears.2 is missing: a dual-clutch box needs it")
        for low, high in pairwise(number for number in gears if number > 0):
            if shafts[low] == shafts[high]:
                raise ValueError(
                    f"gears.{high}.clutch: gears {low} and {high} are both on clutch "
                    f"{shafts[low] + 1}; neighbouring gears need different clutches"
                )
    return shafts


def _usual_forks(
    gears: dict[int, GearSection], shafts: dict[int, int], kind: str | None
) -> Sequence[str]:
    """Name the forks for gears that name none. Each name lists the gears that it serves."""
    if kind == "ev":
        return _MOTOR_FORKS
    named = any(gear.synchroniser for gear in gears.values())
    if kind != "dct" or named or (shafts.get(REVERSE) == shafts[2] and MAX_GEARS not in gears):
        return _REVERSE_BESIDE_SECOND
    keys = set(map(gear_key, gears))
    return ["-".join(key for key in fork.split("-") if key in keys) for fork in _REVERSE_LAST]


def _forks(
    gears: dict[int, GearSection],
    shafts: dict[int, int],
    described: Mapping[str, SynchroniserSection],
    kind: str | None,
) -> dict[str, list[int]]:
    """Return the gears that each synchroniser serves."""
    usual = _usual_forks(gears, shafts, kind)
    names = {
        number: gear.synchroniser or next(fork for fork in usual if gear_key(number) in fork)
        for number, gear in gears.items()
    }
    unused = described.keys() - names.values()
    served: dict[str, list[int]] = {}
    for number, name in names.items():
        key = f"gears.{gear_key(number)}.synchroniser"
        misspelt = unused or name.casefold() in map(str.casefold, described)
        if gears[number].synchroniser and name not in described and misspelt:
            raise ValueError(f"{key}: {name!r} is not one of {', '.join(described)}")
        others = served.setdefault(name, [])
        if len(others) == 2:
            raise ValueError(f"{key}: {name!r} already serves two gears, one on each side")
        if kind == "dct" and number - 1 in others:
            raise ValueError(
                f"{key}: {name!r} also serves gear {number - 1}, and a shift between the two "
                "needs both engaged at once; put them on different forks"
            )
        if kind and len(served) > MAX_FORKS:
            raise ValueError(f"{key}: at most {MAX_FORKS} synchronisers; put two gears on each")
        others.append(number)
    return served
