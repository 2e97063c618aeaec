"""The limits that the ratings set for the controller."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from math import inf

from shiftbench.design.arrangement import numbered
from shiftbench.design.elements.flank import iso_flank
from shiftbench.design.elements.load_factors import load_factors
from shiftbench.design.elements.load_line import resonant_point, worst_point
from shiftbench.design.elements.mesh import Mesh
from shiftbench.design.elements.root import RootRating, iso_root, simple_root
from shiftbench.design.schema import Design
from shiftbench.design.stages import loaded_meshes, rated_drive
from shiftbench.design.synchronising import Gearbox

_LEAST_TORQUE_NM = 1e-3
_MOST_CAPS = 5


def torque_limits_nm(design: Design) -> dict[int, float]:
    """Return the input torque that each gear and the final drive behind it may carry.

    A gear that has no rating data, nor a rated final drive, is left out.
    """
    drive = rated_drive(design)
    if drive is None or not design.gears:
        return {}
    limits = {}
    for number, gear in numbered(design.gears).items():
        meshes = loaded_meshes(design, gear, drive)
        if design.final_drive and not gear.final_ratio:
            meshes += loaded_meshes(design, design.final_drive, drive.after(gear.signed_ratio))
        shares = [root_load_share(mesh) for mesh in meshes]
        if design.rating.limit_torque_by_flank:
            shares += [flank_load_share(mesh) for mesh in meshes]
        if known := [share for share in shares if share is not None]:
            limits[number] = drive.torque_nm * min(known)
    return limits


def selection_windows_kmh(design: Design) -> dict[int, float]:
    """Return the highest road speed, either way, at which each gear may be selected."""
    gearbox = Gearbox(design)
    return {gear: gearbox.window_kmh(gear) for gear in gearbox.layout.gears}


def root_load_share(mesh: Mesh) -> float | None:
    """Return the multiple of its load at which the weaker root has just the required safety."""

    def margin(roots: Iterable[RootRating]) -> float:
        return min(root.safety or 0 for root in roots) / mesh.rating.min_root_safety

    def iso(trial: Mesh) -> float:
        factors = load_factors(trial)
        return margin(iso_root(trial, factors, side) for side in (0, 1))

    def resonating(trial: Mesh) -> float:
        return margin(simple_root(trial, side, resonating=True) for side in (0, 1))

    if not mesh.toothing.root_limit_mpa:
        return None
    if mesh.rating.root_method == "iso6336":
        return _share(mesh, iso, worst_point)
    plain = margin(simple_root(mesh, side) for side in (0, 1))
    return min(plain, _share(mesh, resonating, resonant_point) or plain)


def flank_load_share(mesh: Mesh) -> float | None:
    """Return the multiple of its load at which the weaker flank has just the required safety."""

    def margin(trial: Mesh) -> float:
        factors = load_factors(trial)
        flanks = [iso_flank(trial, factors, side) for side in (0, 1)]
        return (min(flank.safety or 0 for flank in flanks) / mesh.rating.min_flank_safety) ** 2

    return _share(mesh, margin, worst_point) if mesh.toothing.flank_limit_mpa else None


def _share(
    mesh: Mesh, margin: Callable[[Mesh], float], worst: Callable[[Mesh, float], Mesh | None]
) -> float | None:
    """Cap the torque curve until it is safe at every speed, or else say how far it could grow."""
    cap_nm = inf
    for _ in range(_MOST_CAPS):
        if (point := worst(mesh, cap_nm)) is None:
            return None
        allowed_nm = _allowed_nm(point, margin)
        if cap_nm == inf and allowed_nm >= point.torque_nm:
            return allowed_nm / point.torque_nm
        if allowed_nm > (1 - 1e-4) * point.torque_nm:
            break
        cap_nm = allowed_nm
    return min(cap_nm, mesh.torque_nm) / mesh.torque_nm


def _allowed_nm(mesh: Mesh, margin: Callable[[Mesh], float]) -> float:
    """Scale the load until the margin is 1. Computed load factors rise as the load falls."""
    torque_nm = mesh.torque_nm
    for _ in range(100):
        step = margin(replace(mesh, torque_nm=torque_nm))
        torque_nm = max(torque_nm * step, _LEAST_TORQUE_NM)
        if abs(step - 1) < 1e-6:
            break
    return torque_nm
