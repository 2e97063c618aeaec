"""The limits that the ratings set for the controller."""

from collections.abc import Callable
from dataclasses import replace

from shiftbench.design.arrangement import numbered
from shiftbench.design.elements.flank import iso_flank
from shiftbench.design.elements.load_factors import load_factors
from shiftbench.design.elements.mesh import Mesh
from shiftbench.design.elements.root import iso_root, simple_root
from shiftbench.design.schema import Design
from shiftbench.design.stages import loaded_meshes, rated_drive
from shiftbench.design.synchronising import Gearbox

_LEAST_TORQUE_NM = 1e-3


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

    def margin(trial: Mesh) -> float:
        if mesh.rating.root_method == "simple":
            roots = [simple_root(trial, side) for side in (0, 1)]
        else:
            roots = [iso_root(trial, load_factors(trial), side) for side in (0, 1)]
        return min(root.safety or 0 for root in roots) / mesh.rating.min_root_safety

    return _share(mesh, margin) if mesh.toothing.root_limit_mpa else None


def flank_load_share(mesh: Mesh) -> float | None:
    """Return the multiple of its load at which the weaker flank has just the required safety."""

    def margin(trial: Mesh) -> float:
        flanks = [iso_flank(trial, load_factors(trial), side) for side in (0, 1)]
        return (min(flank.safety or 0 for flank in flanks) / mesh.rating.min_flank_safety) ** 2

    return _share(mesh, margin) if mesh.toothing.flank_limit_mpa else None


def _share(mesh: Mesh, margin: Callable[[Mesh], float]) -> float:
    """Scale the load until the margin is 1. Computed load factors rise as the load falls."""
    torque_nm = mesh.torque_nm
    for _ in range(100):
        step = margin(replace(mesh, torque_nm=torque_nm))
        torque_nm = max(torque_nm * step, _LEAST_TORQUE_NM)
        if abs(step - 1) < 1e-6:
            break
    return torque_nm / mesh.torque_nm
