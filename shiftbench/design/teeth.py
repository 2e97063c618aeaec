"""Searches the tooth counts, modules, shifts and widths that give a ratio in a housing."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from math import ceil, cos, floor, gcd, radians
from typing import Any

from shiftbench.design.elements.flank import iso_flank
from shiftbench.design.elements.geometry import MeshError, Pair, Rack, Wheel
from shiftbench.design.elements.load_factors import RESONANCE, load_factors
from shiftbench.design.elements.root import STANDARD_MODULES_MM, iso_root
from shiftbench.design.gearbox import GearSection, Rating, Toothing
from shiftbench.design.ratings import rate
from shiftbench.design.schema import Design
from shiftbench.design.stages import Drive, loaded_meshes

# Beside DIN 780's first series, the steps between that gearboxes use.
_MODULES_MM = sorted(
    {*STANDARD_MODULES_MM, 1.75, 2.25, 2.75, 3.25, 3.5, 4.5, 5.5, 7, 9, 11, 14, 18}
)
_TOOTH_SUMS = (28, 170)
_FEWEST_TEETH = 11
_SHIFT_SUMS = (-0.3, 1.2)
# For a gear that the usual rack can't carry: its flanks are less curved.
_STRONG_RACK = {"pressure_angle_deg": 25, "rack_root_radius": 0.3}
_IDLER_SHIFTS = (0.4, 0.25, 0.1)
_WIDTH_MODULES = (5, 25)
# A wider pinion twists too much to bear evenly.
_WIDTH_DIAMETERS = 1.2
# So that the set still passes at the lower speeds of a torque curve, where the oil film is thinner.
_RESERVE = 1.03
_ERROR_WEIGHT = 20


@dataclass(frozen=True)
class Housing:
    """What all gears of a search share. `toothing` holds the centre distance and the steel."""

    toothing: Toothing
    rating: Rating
    tolerance: float
    max_width_mm: float | None = None


@dataclass(frozen=True)
class Choice:
    """`keys` go into the gear's table. `error` is its ratio's, as a share of the wanted one."""

    keys: dict[str, Any]
    ratio: float
    error: float
    root_safety: float
    flank_safety: float

    @property
    def common_factor(self) -> int:
        """With none but 1, every tooth meets every tooth of its mate, and they wear evenly."""
        return int(max(gcd(*mates) for mates in pairwise(self.keys["teeth"])))


def choose(housing: Housing, ratio: float, count: int) -> list[Choice]:
    """Return the best choices that raise no finding. A negative ratio gets an idler."""

    def rank(choice: Choice) -> tuple[bool, float]:
        return choice.common_factor > 1, choice.keys["width_mm"] * (
            1 + _ERROR_WEIGHT * abs(choice.error)
        )

    for rack in ({}, _STRONG_RACK):
        cut = replace(housing, toothing=housing.toothing.model_copy(update=rack))
        sized = (_sized(housing, keys | rack, ratio) for keys in fitting(cut, ratio))
        ranked = sorted(filter(None, sized), key=rank)
        sound = (each for each in ranked if not rate(_design(housing, each.keys)).findings)
        if best := list(islice(sound, count)):
            break
    return best


def fitting(housing: Housing, ratio: float) -> Iterator[dict[str, Any]]:
    """Yield the teeth, module and shifts of each train that has the ratio and fits."""
    given, distance_mm = housing.toothing, housing.toothing.centre_distance_mm or 0
    for module_mm in _MODULES_MM:
        angles = radians(given.pressure_angle_deg), radians(given.helix_deg)
        rack = Rack(module_mm, *angles, root_radius=given.rack_root_radius)
        plain_sum = 2 * distance_mm * cos(rack.helix) / module_mm
        if not _TOOTH_SUMS[0] <= plain_sum <= _TOOTH_SUMS[1]:
            continue
        # Around an idler, the tips of the input and the output wheel must pass each other.
        most = floor(plain_sum - 4 * cos(rack.helix) * 1.1) if ratio < 0 else ceil(plain_sum)
        for total in range(most - 3, most + 1):
            exact = total / (1 + abs(ratio))
            for first in sorted({floor(exact), ceil(exact)}):
                last = total - first
                if (
                    min(first, last) < _FEWEST_TEETH
                    or abs(last / first / abs(ratio) - 1) > housing.tolerance
                ):
                    continue
                if ratio < 0:
                    idler = next(
                        z for z in range(min(first, last) + 2, 999) if gcd(z, first * last) == 1
                    )
                    teeth, shifts = [first, idler, last], list(_IDLER_SHIFTS)
                else:
                    teeth, shifts = [first, last], _shifts(rack, first, last, distance_mm)
                if shifts:
                    yield {"teeth": teeth, "module_mm": module_mm, "profile_shift": shifts}


def _shifts(rack: Rack, first: int, last: int, distance_mm: float) -> list[float]:
    """Share the sum that fits, with more for the smaller wheel, which evens out the sliding."""
    wheels = Wheel(rack, first, 1), Wheel(rack, last, 1)
    with suppress(MeshError):
        total = Pair(*wheels, distance_mm).needed_shift_sum
        if _SHIFT_SUMS[0] <= total <= _SHIFT_SUMS[1]:
            shift = (total * first + 0.5 * (last - first)) / (first + last)
            shift = min(max(shift, wheels[0].least_shift), total - wheels[1].least_shift)
            return [round(shift, 4), round(total - shift, 4)]
    return []


def _design(housing: Housing, keys: dict[str, Any]) -> Design:
    gear = GearSection(**housing.toothing.model_dump(exclude_unset=True) | keys)
    return Design(gears={"1": gear}, rating=housing.rating)


def _sized(housing: Housing, keys: dict[str, Any], wanted: float) -> Choice | None:
    """Widen the wheels until they pass. They must stay below their resonance."""
    rating, module_mm, teeth = housing.rating, keys["module_mm"], keys["teeth"]
    pinion_mm = min(teeth) * module_mm / cos(radians(housing.toothing.helix_deg))
    widest_mm = min(_WIDTH_MODULES[1] * module_mm, _WIDTH_DIAMETERS * pinion_mm)
    widest_mm = min(widest_mm, housing.max_width_mm or widest_mm)
    step_mm = 1 if module_mm >= 1 else 0.25
    width_mm: float = step_mm * ceil(
        min(_WIDTH_MODULES[0] * module_mm, widest_mm - step_mm) / step_mm
    )
    while 0 < width_mm <= widest_mm:
        sized = keys | {"width_mm": width_mm}
        design = _design(housing, sized)
        drive = Drive(rating.torque_nm or 0, rating.speed_rpm or 0)
        meshes = [(m, load_factors(m)) for m in loaded_meshes(design, design.gears["1"], drive)]
        if not meshes or any(factors.resonance_ratio >= RESONANCE[0] for _, factors in meshes):
            return None
        root = min(iso_root(*each, side).safety or 0 for each in meshes for side in (0, 1))
        flank = min(iso_flank(*each, side).safety or 0 for each in meshes for side in (0, 1))
        lack = max(
            _RESERVE * rating.min_root_safety / root,
            (_RESERVE * rating.min_flank_safety / flank) ** 2,
        )
        if lack <= 1:
            ratio = teeth[-1] / teeth[0]
            return Choice(sized, ratio, ratio / abs(wanted) - 1, root, flank)
        # The helix's overlap grows with the width too, so a full step would go too far.
        width_mm = step_mm * ceil(width_mm * lack**0.6 / step_mm)
    return None
