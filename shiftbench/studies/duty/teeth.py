"""The damage that a spectrum does to roots and flanks, by Palmgren-Miner as in ISO 6336-6."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from shiftbench.design.elements.flank import FlankRating, iso_flank
from shiftbench.design.elements.load_factors import LoadFactors, load_factors
from shiftbench.design.elements.mesh import Mesh
from shiftbench.design.elements.root import LONGEST_CYCLES, LONGEST_SHARE, RootRating, iso_root
from shiftbench.design.stages import Drive
from shiftbench.studies.duty.spectrum import Floats, Level

_METHODS: dict[str, Callable[[Mesh, LoadFactors, int], RootRating | FlankRating]] = {
    "root": iso_root,
    "flank": iso_flank,
}
_LEAST_NM = 1e-3
_SAFETIES = (1e-3, 1e3)


@dataclass(frozen=True)
class Wear:
    """`safety` is the factor on all stresses at which the damage would be just 1."""

    damage: float
    safety: float


def wear(mesh: Mesh, rated: Drive, levels: Sequence[Level]) -> dict[tuple[int, str], Wear]:
    """Rate the `root` and `flank` of each side, for levels that all load the same flanks.

    `mesh` is loaded by `rated`, which like the levels is at the input of its train.
    """
    rows: dict[tuple[int, str], list[tuple[float, ...]]] = {}
    for level in levels:
        torque_nm = mesh.torque_nm * max(abs(level.torque_nm), _LEAST_NM) / rated.torque_nm
        speed_rpm = mesh.speed_rpm * level.speed_rpm / rated.speed_rpm
        loaded = replace(mesh, torque_nm=torque_nm, speed_rpm=speed_rpm)
        factors = load_factors(loaded)
        for side in (0, 1):
            cycles = level.turns * loaded.wheel_rpm(side) / level.speed_rpm
            for what, method in _METHODS.items():
                if line := (rating := method(loaded, factors, side)).line:
                    row = cycles, rating.stress_mpa, *line.static, *line.endurance
                    rows.setdefault((side, what), []).append(row)
    return {key: _wear(np.array(each).T) for key, each in rows.items()}


def _wear(columns: Floats) -> Wear:
    low, high = _SAFETIES
    while high > 1.00001 * low:
        middle = (low * high) ** 0.5
        low, high = (middle, high) if _damage(columns, middle) < 1 else (low, middle)
    return Wear(_damage(columns, 1), low)


def _damage(columns: Floats, factor: float) -> float:
    """Above the static strength one cycle is enough. Below the line's end, none counts."""
    cycles, stress, static_cycles, static, knee_cycles, knee = columns
    above = np.log(factor * stress / knee)
    limited = np.log(static_cycles / knee_cycles) / np.log(static / knee)
    long = np.log(LONGEST_CYCLES / knee_cycles) / np.log(LONGEST_SHARE)
    shares = np.exp(-above * np.where(above > 0, limited, long)) / knee_cycles
    shares = np.where(factor * stress > static, 1, shares * (above >= np.log(LONGEST_SHARE)))
    return float(np.sum(cycles * shares))
