"""Tooth forces, load factors, and the safety of roots and flanks."""

from shiftbench.design.elements import flank, root
from shiftbench.design.elements.load_factors import RESONANCE, contact_ratio_factor, load_factors
from shiftbench.design.elements.mesh import Mesh
from shiftbench.design.limits import flank_load_share, root_load_share, torque_limits_nm
from shiftbench.design.ratings.sheet import NamedTrain, Sheet, figure, gear_name, trains
from shiftbench.design.schema import Design
from shiftbench.design.stages import loaded_meshes, rated_drive

_TORQUES = "Input torque that the teeth allow"


def rate(design: Design, sheet: Sheet) -> None:
    """Enter the strength of each train that has a module, a width and a load."""
    drive = rated_drive(design)
    for named in trains(design):
        if named.train.module_mm is None or not named.train.teeth:
            continue
        if drive is None or named.drive is None:
            sheet.notes.append("[rating] gives no torque_nm and speed_rpm, so nothing is loaded")
            continue
        for key in ("width_mm", "root_limit_mpa", "flank_limit_mpa"):
            if getattr(named.train, key) is None:
                what = "strength" if key == "width_mm" else f"{key.partition('_')[0]} safety"
                sheet.notes.append(f"{what} is rated only for trains that give {key}")
        meshes = loaded_meshes(design, named.train, named.drive)
        for index, mesh in enumerate(meshes):
            _loads(named.mesh_name(index), mesh, sheet)
            _flanks(named.mesh_name(index), mesh, drive.torque_nm, sheet)
        _roots(named, meshes, drive.torque_nm, sheet)
    for number, limit_nm in torque_limits_nm(design).items():
        sheet.add(_TORQUES, gear_name(number), ("torque limit", limit_nm, "Nm"))


def _loads(part: str, mesh: Mesh, sheet: Sheet) -> None:
    tangential_n, radial_n, axial_n = mesh.pair.forces_n(mesh.torque_nm)
    least_mm, factors = root.least_module_mm(mesh), load_factors(mesh)
    sheet.add(
        "Tooth forces and modules",
        part,
        ("tangential force", tangential_n, "N"),
        ("radial force", radial_n, "N"),
        ("axial force", axial_n, "N"),
        ("pitch line speed", mesh.velocity_m_s, "m/s"),
        ("least module", least_mm, "mm"),
        ("DIN 780 module", least_mm and root.standard_module_mm(least_mm), "mm"),
    )
    sheet.add(
        "Load factors (ISO 6336-1:2006)",
        part,
        ("K_A", factors.application, ""),
        ("K_V", factors.dynamic, ""),
        ("K_Hbeta", factors.flank_face, ""),
        ("K_Fbeta", factors.root_face, ""),
        ("K_Halpha", factors.flank_transverse, ""),
        ("K_Falpha", factors.root_transverse, ""),
        ("resonance ratio", factors.resonance_ratio, ""),
    )
    judged = mesh.rating.root_method == "iso6336" and not mesh.toothing.dynamic_factor
    if judged and factors.resonance_ratio <= RESONANCE[1]:
        sheet.at_most(part, "resonance ratio", RESONANCE[0], "the mesh runs at its resonance")


def _flanks(part: str, mesh: Mesh, input_nm: float, sheet: Sheet) -> None:
    factors, needed = load_factors(mesh), mesh.rating.min_flank_safety
    both = [flank.iso_flank(mesh, factors, side) for side in (0, 1)]
    worse = min(both, key=lambda each: each.safety or -each.stress_mpa)
    sheet.add(
        "Flank (ISO 6336-2:2006 method B), the weaker wheel",
        part,
        ("Z_H", flank.zone_factor(mesh.pair), ""),
        ("Z_eps", contact_ratio_factor(mesh.pair), ""),
        ("flank stress", worse.stress_mpa, "MPa"),
        ("allowed flank stress", worse.strength_mpa and worse.strength_mpa / needed, "MPa"),
        ("flank safety", worse.safety, ""),
    )
    if share := flank_load_share(mesh):
        sheet.add(_TORQUES, part, ("torque by flank", share * input_nm, "Nm"))
        why = (
            f"{figure(worse.stress_mpa)} MPa will pit the flanks; the required safety holds only "
            f"up to {figure(share * input_nm)} Nm at the input"
        )
        sheet.at_least(part, "flank safety", needed, why)


def _roots(named: NamedTrain, meshes: list[Mesh], input_nm: float, sheet: Sheet) -> None:
    for index, mesh in enumerate(meshes):
        if share := root_load_share(mesh):
            sheet.add(_TORQUES, named.mesh_name(index), ("torque by root", share * input_nm, "Nm"))
    for wheel in range(len(named.train.wheels) if meshes else 0):
        sides = [(mesh, mesh.indices.index(wheel)) for mesh in meshes if wheel in mesh.indices]
        _root(named.wheel_name(wheel), sides, sheet)


def _root(part: str, sides: list[tuple[Mesh, int]], sheet: Sheet) -> None:
    """Rate a wheel in the worse of its meshes. The design's method gives the plain names."""
    rating = sides[0][0].rating
    is_simple, needed = rating.root_method == "simple", rating.min_root_safety
    why = "the root is too weak for the rated torque; widen the wheel or raise module_mm"
    if is_simple:
        simple = max((root.simple_root(*side) for side in sides), key=lambda r: r.stress_mpa)
        allowed_mpa = simple.strength_mpa and simple.strength_mpa / needed
        sheet.add(
            "Root (simple check)",
            part,
            ("Y_Fa", simple.form_factor, ""),
            ("root stress", simple.stress_mpa, "MPa"),
            ("allowed root stress", allowed_mpa, "MPa"),
            ("root safety", simple.safety, ""),
        )
        sheet.at_most(part, "root stress", allowed_mpa, why)
    roots = (root.iso_root(mesh, load_factors(mesh), side) for mesh, side in sides)
    iso = min(roots, key=lambda each: each.safety or -each.stress_mpa)
    by, use = (" (ISO)", ", for comparison") if is_simple else ("", "")
    sheet.add(
        f"Root (ISO 6336-3:2006 method B){use}",
        part,
        ("Y_F", iso.form_factor, ""),
        ("Y_S", iso.stress_correction, ""),
        (f"root stress{by}", iso.stress_mpa, "MPa"),
        (f"allowed root stress{by}", iso.strength_mpa and iso.strength_mpa / needed, "MPa"),
        (f"root safety{by}", iso.safety, ""),
    )
    if not is_simple:
        sheet.at_least(part, "root safety", needed, why)
