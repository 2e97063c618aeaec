"""Finds where along a torque curve a mesh is loaded most, and where it resonates."""

from dataclasses import replace

import numpy as np

from shiftbench.design.elements.load_factors import RESONANCE, load_factors
from shiftbench.design.elements.mesh import Mesh

_POINTS_PAST_THE_PEAK = 6
# The dynamic factor steps up at the start of the resonance, so these lie just inside it.
_IN_RESONANCE = (1.001 * RESONANCE[0], 1.0, RESONANCE[1])


def worst_point(mesh: Mesh, most_nm: float = np.inf) -> Mesh:
    """Return the mesh where load times load factors is greatest, with its torque held to a cap."""
    speeds, torques = np.array(mesh.load_line).T
    if len(speeds) == 1:
        return replace(mesh, torque_nm=min(mesh.torque_nm, most_nm))
    # Outside the resonance, no speed below the last of the peak torque is worse than that one.
    top = min(torques.max(), most_nm / mesh.torque_nm)
    last = np.flatnonzero(torques >= top)[-1]
    peak = np.interp(top, torques[last : last + 2][::-1], speeds[last : last + 2][::-1])
    shares = {*np.linspace(peak, 1, _POINTS_PAST_THE_PEAK).tolist(), *_resonant_shares(mesh)}
    points = (_at(mesh, share, most_nm) for share in sorted(shares, reverse=True))
    return max(points, key=lambda point: point.torque_nm * load_factors(point).root)


def resonant_point(mesh: Mesh, most_nm: float = np.inf) -> Mesh | None:
    """Return the mesh at its highest torque within the resonance, if it ever runs there."""
    points = [_at(mesh, share, most_nm) for share in _resonant_shares(mesh)]
    return max(points, key=lambda point: point.torque_nm, default=None)


def _resonant_shares(mesh: Mesh) -> list[float]:
    """Speeds within the resonance, as shares of the rated one."""
    at_rated, slowest = load_factors(mesh).resonance_ratio, mesh.load_line[0][0]
    if at_rated < RESONANCE[0] or slowest * at_rated > RESONANCE[1]:
        return []
    shares = [min(max(ratio / at_rated, slowest), 1) for ratio in _IN_RESONANCE]
    corners = [point for point in mesh.load_line if shares[0] < point[0] < shares[-1]]
    return [*shares, max(corners, key=lambda point: point[1])[0]] if corners else shares


def _at(mesh: Mesh, speed_share: float, most_nm: float) -> Mesh:
    speeds, torques = np.array(mesh.load_line).T
    torque_nm = mesh.torque_nm * float(np.interp(speed_share, speeds, torques))
    return replace(mesh, torque_nm=min(torque_nm, most_nm), speed_rpm=speed_share * mesh.speed_rpm)
