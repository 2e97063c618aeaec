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
_NO_THRUST_N = 50.0


def rate(design: Design, sheet: Sheet) -> None:
    """Enter each bearing under the worst load that it meets."""
    for name, item in design.bearings.items():
        if duties := _duties(design, item):
            worst = min(duties, key=lambda duty: bearing.life_h(item.kind, 1, *duty))
            _life(f"bearing {name}", item.kind, item.rating_kn, item.life_h, worst, sheet)
    for name in design.shafts:
        _thrust(design, name, sheet)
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
        if gear.idler_bearing and (loads_n := idler_loads_n(design, named)):
            rpm = mean_rpm * gear.wheels[0] / gear.wheels[1]
            _idler(f"{named.name} idler bearing", gear.idler_bearing, loads_n, rpm, sheet)
        elif gear.idler_bearing and len(gear.wheels) != 3:
            sheet.notes.append(f"{named.name}: idler_bearing is rated only for a single idler")


def _thrust(design: Design, shaft: str, sheet: Sheet) -> None:
    thrust_n = max((abs(c.thrust_n) for c in load_cases(design, design.shafts[shaft])), default=0)
    if thrust_n < _NO_THRUST_N:
        return
    ends = [[b for b in design.bearings.values() if f"{shaft}.{e}" in b.supports] for e in "AB"]
    if any(item.thrust_factors for end in ends for item in end):
        return
    force = f"{figure(round(thrust_n / 1000, 1))} kN of thrust"
    if any(item.locating for end in ends for item in end):
        sheet.notes.append(f"without thrust_factors, no life on shaft {shaft} counts its {force}")
    elif not all(ends):
        sheet.notes.append(
            f"shaft {shaft} needs a bearing for its {force}, which none of those given takes"
        )
    else:
        sheet.add("Thrust", f"shaft {shaft}", ("thrust that no bearing takes", thrust_n, "N"))
        why = f"no bearing takes the {force}; give one its thrust_factors, or locating = true"
        sheet.flag(f"shaft {shaft}", "thrust that no bearing takes", 0, why)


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


def idler_loads_n(design: Design, named: NamedTrain) -> tuple[float, float] | None:
    """Return the rated load on a single idler, on the better and the worse side of the shafts."""
    meshes = loaded_meshes(design, named.train, named.drive) if named.drive else []
    if not meshes or len(named.train.wheels) != 3:
        return None
    a, b = (mesh.pair.centre_distance_mm for mesh in meshes)
    housing_mm = housing_distance_mm(design, named) or a + b
    between = acos(min(max((a**2 + b**2 - housing_mm**2) / (2 * a * b), -1), 1))
    angle = sum(mesh.pair.working_angle for mesh in meshes) / 2
    return bearing.idler_loads_n(_mesh_force_n(meshes[0]), angle, between)


def _idler(
    part: str, item: IdlerBearing, loads_n: tuple[float, float], speed_rpm: float, sheet: Sheet
) -> None:
    """Judge the idler on the better of the two sides where it could stand."""
    better_n, worse_n = loads_n
    _life(part, "roller", item.rating_kn, item.life_h, (better_n, speed_rpm), sheet)
    worse_h = bearing.life_h("roller", 1000 * item.rating_kn, worse_n, speed_rpm)
    sheet.add(_TABLE, part, ("life on the worse side", worse_h, "h"))
    _static(_TABLE, part, item, better_n, sheet)
