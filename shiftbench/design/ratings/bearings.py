"""The life of the bearings of shafts, idlers and loose wheels."""

from math import acos, hypot

from shiftbench.design.arrangement import gear_key
from shiftbench.design.elements import bearing
from shiftbench.design.elements.mesh import Mesh
from shiftbench.design.gearbox import IdlerBearing, WheelBearing
from shiftbench.design.parts import Bearing
from shiftbench.design.ratings.gears import housing_distance_mm
from shiftbench.design.ratings.sheet import NamedTrain, Sheet, figure, gear_name
from shiftbench.design.schema import Design
from shiftbench.design.shaft_loads import load_cases
from shiftbench.design.stages import loaded_meshes, rated_drive

_TABLE = "Bearings (L10h at constant rated torque)"


def rate(design: Design, sheet: Sheet) -> None:
    """Enter each bearing under the worst load that it meets."""
    for name, item in design.bearings.items():
        if duties := _duties(design, item):
            worst = min(duties, key=lambda duty: bearing.life_h(item.kind, 1, *duty))
            _life(f"bearing {name}", item.kind, item.rating_kn, item.life_h, worst, sheet)
    drive = rated_drive(design)
    if drive is None or not design.gears:
        return
    gears, forks = design.arranged()
    mean_rpm = design.rating.mean_speed_rpm or drive.speed_rpm
    for number, placed in gears.items():
        gear = design.gears[gear_key(number)]
        named = NamedTrain(gear_name(number), gear, drive)
        meshes = loaded_meshes(design, gear, drive)
        if meshes and gear.wheel_bearing:
            side = int(forks[placed.fork].on_output_shaft)
            duty = _mesh_force_n(meshes[-side]), mean_rpm / abs(gear.signed_ratio) ** side
            _loose_wheel(f"{named.name} wheel bearing", gear.wheel_bearing, duty, sheet)
        if meshes and gear.idler_bearing and len(gear.wheels) == 3:
            housing_mm = housing_distance_mm(design, named)
            rpm = mean_rpm * gear.wheels[0] / gear.wheels[1]
            _idler(
                f"{named.name} idler bearing", gear.idler_bearing, meshes, housing_mm, rpm, sheet
            )
        elif gear.idler_bearing and len(gear.wheels) != 3:
            sheet.notes.append(f"{named.name}: idler_bearing is rated only for a single idler")


def _duties(design: Design, item: Bearing) -> list[tuple[float, float]]:
    """Return the equivalent load and the speed in each gear, at each support."""
    if item.load_n and item.speed_rpm:
        return [(item.load_n, item.speed_rpm)]
    duties = []
    for support in item.supports:
        shaft, _, end = support.rpartition(".")
        for case in load_cases(design, design.shafts[shaft]):
            radial_n = abs(case.beam.reactions_n["AB".index(end)])
            load_n = bearing.equivalent_load_n(radial_n, abs(case.thrust_n), item.thrust_factors)
            duties.append((load_n, item.speed_rpm or case.speed_rpm))
    return duties


def _life(
    part: str,
    kind: str,
    rating_kn: float,
    needed_h: float | None,
    duty: tuple[float, float],
    sheet: Sheet,
) -> None:
    needed_n = bearing.needed_rating_n(kind, needed_h, *duty) if needed_h else None
    sheet.add(
        _TABLE,
        part,
        ("load", duty[0], "N"),
        ("speed", duty[1], "rpm"),
        ("life", bearing.life_h(kind, 1000 * rating_kn, *duty), "h"),
        ("needed rating", needed_n, "N"),
    )
    if needed_n:
        why = f"at {figure(duty[0])} N it needs a rating of {figure(needed_n / 1000)} kN"
        sheet.at_least(part, "life", needed_h, f"{why} and has {figure(rating_kn)} kN")


def _mesh_force_n(mesh: Mesh) -> float:
    return hypot(*mesh.pair.forces_n(mesh.torque_nm)[:2])


def _loose_wheel(part: str, item: WheelBearing, duty: tuple[float, float], sheet: Sheet) -> None:
    """An engaged wheel turns with its shaft, so only a static load rating can be failed."""
    table = "Bearings of loose wheels (they stand still under load, so life is nominal)"
    life_h = bearing.life_h("roller", 1000 * item.rating_kn, *duty)
    sheet.add(table, part, ("load", duty[0], "N"), ("nominal life", life_h, "h"))
    _static(table, part, item, duty[0], sheet)


def _static(table: str, part: str, item: WheelBearing, load_n: float, sheet: Sheet) -> None:
    if item.static_rating_kn:
        sheet.add(table, part, ("static safety", 1000 * item.static_rating_kn / max(load_n, 1), ""))
        sheet.at_least(part, "static safety", 1, "the rollers will dent their raceways")


def _idler(
    part: str,
    item: IdlerBearing,
    meshes: list[Mesh],
    housing_mm: float | None,
    speed_rpm: float,
    sheet: Sheet,
) -> None:
    """Judge the idler on the better of the two sides where it could stand."""
    a, b = (mesh.pair.centre_distance_mm for mesh in meshes)
    between = acos(min(max((a**2 + b**2 - (housing_mm or a + b) ** 2) / (2 * a * b), -1), 1))
    angle = sum(mesh.pair.working_angle for mesh in meshes) / 2
    better_n, worse_n = bearing.idler_loads_n(_mesh_force_n(meshes[0]), angle, between)
    _life(part, "roller", item.rating_kn, item.life_h, (better_n, speed_rpm), sheet)
    worse_h = bearing.life_h("roller", 1000 * item.rating_kn, worse_n, speed_rpm)
    sheet.add(_TABLE, part, ("life on the worse side", worse_h, "h"))
    _static(_TABLE, part, item, better_n, sheet)
