"""Tooth forces, load factors, and the safety of roots and flanks."""

from shiftbench.design.elements import flank, root
from shiftbench.design.elements.load_factors import RESONANCE, contact_ratio_factor, load_factors
from shiftbench.design.elements.load_line import resonant_point, worst_point
from shiftbench.design.elements.mesh import Mesh
from shiftbench.design.limits import flank_load_share, root_load_share, torque_limits_nm
from shiftbench.design.ratings.sheet import NamedTrain, Sheet, figure, gear_name, trains
from shiftbench.design.schema import Design
from shiftbench.design.scope import beyond_the_method
from shiftbench.design.stages import Drive, loaded_meshes, rated_drive

_TORQUES = "Input torque that the teeth allow"
_FACTORS = "Load factors (ISO 6336-1:2006), where the torque curve loads the mesh most"
_WEAK_ROOT = "the root is too weak for the rated torque; widen the wheel or raise module_mm"
_EDITION = (
    "teeth are rated by the 2006 edition of ISO 6336; that of 2019 can differ by about 15 % in "
    "root stress, either way"
)


def rate(design: Design, sheet: Sheet) -> None:
    """Enter the strength of each train that has a module, a width and a load."""
    drive = rated_drive(design)
    for named in trains(design):
        if named.train.module_mm is None or not named.train.is_cylindrical:
            continue
        if drive is None or named.drive is None:
            if drive is None:
                sheet.notes.append(
                    "[rating] gives no torque_nm and speed_rpm, so nothing is loaded"
                )
            continue
        for key in ("width_mm", "root_limit_mpa", "flank_limit_mpa"):
            if getattr(named.train, key) is None:
                what = "strength" if key == "width_mm" else f"{key.partition('_')[0]} safety"
                sheet.notes.append(f"{what} is rated only for trains that give {key}")
        _train(design, named, loaded_meshes(design, named.train, named.drive), drive, sheet)
    for number, limit_nm in torque_limits_nm(design).items():
        sheet.add(_TORQUES, gear_name(number), ("torque limit", limit_nm, "Nm"))


def _train(
    design: Design, named: NamedTrain, meshes: list[Mesh], drive: Drive, sheet: Sheet
) -> None:
    for index, mesh in enumerate(meshes):
        _forces(named.mesh_name(index), mesh, sheet)
    # The simple check is a rule of thumb with no stated range, but it needs a rim under its teeth.
    by_iso = _within_the_method(design, named, meshes, sheet)
    rims = (mesh.rim_depths(side) for mesh in meshes for side in (0, 1))
    simply = design.rating.root_method == "simple" and min(rims, default=0) >= root.THINNEST_RIM
    for index, mesh in enumerate(meshes):
        part = named.mesh_name(index)
        if by_iso:
            _factors(part, mesh, drive, sheet)
            _flanks(part, mesh, drive.torque_nm, sheet)
        if by_iso or simply:
            _resonance(part, mesh, drive, sheet)
            if share := root_load_share(mesh):
                sheet.add(_TORQUES, part, ("torque by root", share * drive.torque_nm, "Nm"))
    for wheel in range(len(named.train.wheels) if meshes else 0):
        sides = [(mesh, mesh.indices.index(wheel)) for mesh in meshes if wheel in mesh.indices]
        if simply:
            _simple_root(named.wheel_name(wheel), sides, sheet)
        if by_iso:
            _iso_root(named.wheel_name(wheel), sides, sheet)


def _within_the_method(design: Design, named: NamedTrain, meshes: list[Mesh], sheet: Sheet) -> bool:
    within = True
    for index, mesh in enumerate(meshes):
        part = named.mesh_name(index)
        for excess in beyond_the_method(design, named.key, mesh):
            within = False
            sheet.add("Outside ISO 6336", part, (excess.quantity, excess.value, excess.unit))
            why = f"that lies outside ISO 6336, so its stresses are not given; {excess.mend}"
            sheet.flag(part, excess.quantity, excess.limit, why)
    if not within and design.rating.root_method == "iso6336":
        sheet.notes.append("a torque limit that rests on a mesh outside ISO 6336 is only a guess")
    elif within and meshes:
        sheet.notes.append(_EDITION)
    return within


def _forces(part: str, mesh: Mesh, sheet: Sheet) -> None:
    tangential_n, radial_n, axial_n = mesh.pair.forces_n(mesh.torque_nm)
    least_mm = root.least_module_mm(mesh)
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


def _factors(part: str, mesh: Mesh, drive: Drive, sheet: Sheet) -> None:
    point, given = worst_point(mesh), mesh.toothing
    factors = load_factors(point)
    sheet.add(
        _FACTORS,
        part,
        ("worst input speed", drive.speed_rpm * point.speed_rpm / mesh.speed_rpm, "rpm"),
        ("worst input torque", drive.torque_nm * point.torque_nm / mesh.torque_nm, "Nm"),
    )
    stated = "application_factor" in mesh.rating.model_fields_set
    sheet.add_factors(
        _FACTORS,
        part,
        ("K_A", factors.application, stated or "default"),
        ("K_V", factors.dynamic, given.dynamic_factor),
        ("K_Hbeta", factors.flank_face, given.flank_face_load_factor),
        ("K_Fbeta", factors.root_face, given.root_face_load_factor),
        ("K_Halpha", factors.flank_transverse, given.transverse_load_factor),
        ("K_Falpha", factors.root_transverse, given.transverse_load_factor),
    )


def _resonance(part: str, mesh: Mesh, drive: Drive, sheet: Sheet) -> None:
    ratio = load_factors(mesh).resonance_ratio
    sheet.add("Rated speed over that of resonance", part, ("resonance ratio", ratio, ""))
    if resonant_point(mesh):
        low_rpm, high_rpm = (figure(round(n / ratio * drive.speed_rpm, -1)) for n in RESONANCE)
        why = f"the mesh resonates from {low_rpm} to {high_rpm} rpm at the input; use fewer teeth"
        sheet.flag(part, "resonance ratio", RESONANCE[0], why)


def _flanks(part: str, mesh: Mesh, input_nm: float, sheet: Sheet) -> None:
    point, given, needed = worst_point(mesh), mesh.toothing, mesh.rating.min_flank_safety
    both = [flank.iso_flank(point, load_factors(point), side) for side in (0, 1)]
    worse = min(both, key=lambda each: each.safety or -each.stress_mpa)
    table = "Flank (ISO 6336-2:2006 method B), the weaker wheel"
    limits = [mesh.value(given.flank_limit_mpa or (), side) for side in (0, 1) if worse.line]
    sheet.add_factors(
        table,
        part,
        ("Z_H", flank.zone_factor(mesh.pair), None),
        ("Z_eps", contact_ratio_factor(mesh.pair), None),
        (
            "Z_R",
            flank.film_factors(point, min(limits))[2] if limits else None,
            given.flank_roughness_factor,
        ),
        ("Z_NT", _life_factor(worse), given.flank_life_factor),
    )
    sheet.add(
        table,
        part,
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


def _life_factor(rating: root.RootRating | flank.FlankRating) -> float | None:
    if rating.line is None or rating.strength_mpa is None:
        return None
    return rating.strength_mpa / rating.line.strength_mpa(None)


def _simple_root(part: str, sides: list[tuple[Mesh, int]], sheet: Sheet) -> None:
    """Rate a wheel in the worse of its meshes."""
    table, mesh = "Root (simple check)", sides[0][0]
    simple = max((root.simple_root(*side) for side in sides), key=lambda r: r.stress_mpa)
    allowed_mpa = simple.strength_mpa and simple.strength_mpa / mesh.rating.min_root_safety
    points = [(resonant_point(each), side) for each, side in sides]
    resonating = [root.simple_root(p, side, resonating=True).stress_mpa for p, side in points if p]
    sheet.add_factors(table, part, ("Y_Fa", simple.form_factor, mesh.toothing.simple_form_factor))
    sheet.add(
        table,
        part,
        ("root stress", simple.stress_mpa, "MPa"),
        ("allowed root stress", allowed_mpa, "MPa"),
        ("root safety", simple.safety, ""),
        ("root stress at resonance", max(resonating, default=None), "MPa"),
    )
    sheet.at_most(part, "root stress", allowed_mpa, _WEAK_ROOT)
    sheet.at_most(part, "root stress at resonance", allowed_mpa, _WEAK_ROOT)


def _iso_root(part: str, sides: list[tuple[Mesh, int]], sheet: Sheet) -> None:
    """Rate a wheel in the worse of its meshes. The design's method gives the plain names."""
    mesh = sides[0][0]
    is_simple, needed = mesh.rating.root_method == "simple", mesh.rating.min_root_safety
    points = [(worst_point(each), side) for each, side in sides]
    roots = (root.iso_root(point, load_factors(point), side) for point, side in points)
    iso = min(roots, key=lambda each: each.safety or -each.stress_mpa)
    by, use = (" (ISO)", ", for comparison") if is_simple else ("", "")
    table = f"Root (ISO 6336-3:2006 method B){use}"
    sheet.add_factors(
        table,
        part,
        ("Y_F", iso.form_factor, None),
        ("Y_S", iso.stress_correction, None),
        ("Y_B", root.rim_factor(*sides[0]), None),
        ("Y_NT", _life_factor(iso), mesh.toothing.root_life_factor),
    )
    sheet.add(
        table,
        part,
        (f"root stress{by}", iso.stress_mpa, "MPa"),
        (f"allowed root stress{by}", iso.strength_mpa and iso.strength_mpa / needed, "MPa"),
        (f"root safety{by}", iso.safety, ""),
    )
    if not is_simple:
        sheet.at_least(part, "root safety", needed, _WEAK_ROOT)
