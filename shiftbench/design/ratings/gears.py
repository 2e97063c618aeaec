"""Ratios, relative speeds, and the geometry of wheels and meshes."""

from contextlib import suppress
from dataclasses import replace
from math import degrees, pi
from statistics import median_low

from shiftbench.design.arrangement import Gear, gear_key
from shiftbench.design.elements.geometry import MeshError, Pair, Wheel, tight_distance_mm
from shiftbench.design.elements.mesh import of_wheel
from shiftbench.design.elements.root import THINNEST_RIM
from shiftbench.design.ratings.sheet import NamedTrain, Sheet, figure, gear_name, trains
from shiftbench.design.schema import Design
from shiftbench.design.stages import fits, pairs, rated_drive

_UNDERCUT_ALLOWANCE = 0.02  # In modules: less than finishing takes off the flank.
_FILLET_ALLOWANCE = 0.02  # In modules: less than the edge of a tip is broken by.
_LEAST_CLEARANCE = 0.1  # In modules: the least of the usual racks.
_THINNEST_TIP = 0.2  # In modules: a thinner tip hardens right through, and chips.


def rate(design: Design, sheet: Sheet) -> None:
    """Enter the ratios, and the geometry of each train that has a module."""
    if not design.gears:
        return
    gears, forks = design.arranged()
    _ratios(design, gears, sheet)
    for name in sorted(design.synchronisers.keys() - {fork.name for fork in forks}):
        sheet.notes.append(f"no gear names synchroniser {name}, so it is not used")
    cylindrical = [named for named in trains(design) if named.train.kind == "cylindrical"]
    for key, among in (
        ("teeth", cylindrical),
        ("module_mm", [n for n in cylindrical if n.train.teeth]),
    ):
        if lacking := [named.name for named in among if not getattr(named.train, key)]:
            what = "tooth counts" if key == "teeth" else key
            sheet.notes.append(f"without {what}, no teeth are rated for {', '.join(lacking)}")
    for named in trains(design):
        try:
            _geometry(named, housing_distance_mm(design, named), sheet)
        except MeshError as error:
            sheet.add("Meshes", named.name, ("contact ratio", 0, ""))
            sheet.flag(named.name, "contact ratio", 1, f"{error}; change teeth or profile_shift")


def housing_distance_mm(design: Design, named: NamedTrain) -> float | None:
    """Return the distance from input to output: as given, or else that of the other gears."""
    if named.train.centre_distance_mm or named.train is design.final_drive:
        return named.train.centre_distance_mm
    distances = []
    for gear in design.gears.values():
        with suppress(MeshError):
            if len(gear.wheels) == 2 and not gear.centre_distance_mm:
                distances += [pair.centre_distance_mm for pair in pairs(gear)]
    return median_low(distances) if distances else None


def _ratios(design: Design, gears: dict[int, Gear], sheet: Sheet) -> None:
    final, drive = design.final_ratio, rated_drive(design)
    for number, gear in gears.items():
        part, higher = gear_name(number), gears.get(number + 1)
        own_final = design.gears[gear_key(number)].final_ratio
        sheet.add("Ratios", part, ("ratio", gear.ratio * final / (own_final or final), ""))
        step = gear.ratio / higher.ratio if higher else None
        sheet.add("Ratios", part, ("step to next", step, ""))
        if design.final_drive or own_final:
            sheet.add("Ratios", part, ("overall ratio", gear.ratio * final, ""))
        if drive:
            out = drive.after(gear.ratio * final)
            torque = ("output torque", out.torque_nm * design.rating.efficiency, "Nm")
            sheet.add("Ratios", part, ("output speed", out.speed_rpm, "rpm"), torque)
        for other in gears if len(gears) > 1 else ():
            slip = 1 / gear.ratio - 1 / gears[other].ratio
            table = "Relative speeds at the output shaft, over input speed"
            sheet.add(table, part, (f"against {gear_name(other)}", slip, ""))
    if design.final_drive:
        sheet.add("Ratios", "final drive", ("ratio", final, ""))
    if max(gears) > 1:
        sheet.add("Gearbox", "gearbox", ("spread", gears[1].ratio / gears[max(gears)].ratio, ""))
    if drive:
        power_kw = drive.torque_nm * drive.speed_rpm * pi / 30_000 * design.rating.efficiency
        sheet.add(
            "Gearbox",
            "gearbox",
            ("input torque", drive.torque_nm, "Nm"),
            ("input speed", drive.speed_rpm, "rpm"),
            ("output power", None if design.engine or design.motor else power_kw, "kW"),
        )


def _geometry(named: NamedTrain, housing_mm: float | None, sheet: Sheet) -> None:
    geometry = pairs(named.train)
    wheels: dict[int, Wheel] = {}
    for index, (pair, places) in enumerate(zip(geometry, named.train.meshes, strict=False)):
        wheels.update(zip(places, pair.wheels, strict=True))
        _mesh(named.mesh_name(index), pair, bool(named.train.width_mm), sheet)
    for index, wheel in wheels.items():
        _wheel(named.wheel_name(index), wheel, sheet)
        _rim(named.wheel_name(index), wheel, of_wheel(named.train.bore_mm, index), sheet)
    if housing_mm and len(geometry) == 1:
        _pair_in_housing(named.name, geometry[0], housing_mm, bool(named.train.width_mm), sheet)
    elif housing_mm and len(geometry) == 2:
        _idler_in_housing(named.name, geometry, housing_mm, sheet)


def _mesh(part: str, pair: Pair, has_width: bool, sheet: Sheet) -> None:
    sheet.add(
        "Meshes",
        part,
        ("reference centre distance", pair.reference_distance_mm, "mm"),
        ("working centre distance", pair.centre_distance_mm, "mm"),
        ("working pressure angle", degrees(pair.working_angle), "deg"),
        ("needed shift sum", pair.needed_shift_sum, ""),
        ("contact ratio", pair.transverse_contact_ratio, ""),
        ("overlap ratio", pair.overlap_ratio if has_width else None, ""),
    )
    sheet.at_least(part, "contact ratio", 1, _short_contact(pair, has_width))
    sheet.add(
        "Clearances",
        part,
        ("tip clearance", pair.tip_clearance_mm, "mm"),
        ("fillet clearance", pair.fillet_clearance_mm, "mm"),
    )
    mend = "set shorten_tips = true, or lower the sum of profile_shift or rack_addendum"
    trouble = "hit" if pair.tip_clearance_mm < 0 else "come too close to"
    why = f"the tips {trouble} their mate's root; {mend}"
    sheet.at_least(part, "tip clearance", _LEAST_CLEARANCE * pair.rack.module_mm, why)
    if pair.fillet_clearance_mm < -_FILLET_ALLOWANCE * pair.rack.module_mm:
        mend = "raise the smaller wheel's profile_shift, or lower rack_root_radius or rack_addendum"
        sheet.flag(part, "fillet clearance", 0, f"a tip cuts into its mate's root fillet; {mend}")


def _short_contact(pair: Pair, has_width: bool) -> str:
    if has_width and pair.total_contact_ratio >= 1:
        return (
            f"with the helix the total is {pair.total_contact_ratio:.2f}, so it runs, but each "
            "tooth bears on only a part of its width; lower profile_shift"
        )
    return "one pair of teeth leaves before the next meets"


def _rim(part: str, wheel: Wheel, bore_mm: float, sheet: Sheet) -> None:
    if not bore_mm:
        return
    sheet.add("Rims", part, ("bore", bore_mm, "mm"))
    sheet.at_most(part, "bore", wheel.root_mm, "the bore is wider than the root circle")
    if bore_mm <= wheel.root_mm:
        sheet.add("Rims", part, ("rim thickness", (wheel.root_mm - bore_mm) / 2, "mm"))
        least_mm = THINNEST_RIM * (wheel.tip_mm - wheel.root_mm) / 2
        why = "a rim of less than half a tooth's depth cracks through; lower bore_mm"
        sheet.at_least(part, "rim thickness", least_mm, why)


def _wheel(part: str, wheel: Wheel, sheet: Sheet) -> None:
    sheet.add(
        "Wheels",
        part,
        ("teeth", wheel.teeth, ""),
        ("reference diameter", wheel.reference_mm, "mm"),
        ("base diameter", wheel.base_mm, "mm"),
        ("tip diameter", wheel.tip_mm, "mm"),
        ("root diameter", wheel.root_mm, "mm"),
    )
    sheet.add(
        "Tooth shape",
        part,
        ("profile shift", wheel.shift, ""),
        ("undercut below", wheel.least_shift, ""),
        ("tip shortening", wheel.tip_shortening_mm, "mm"),
        ("tip thickness", wheel.tip_thickness_mm, "mm"),
    )
    if wheel.shift < wheel.least_shift - _UNDERCUT_ALLOWANCE:
        why = "the teeth are undercut; raise profile_shift or add teeth"
        sheet.flag(part, "profile shift", wheel.least_shift, why)
    thinnest_mm = _THINNEST_TIP * wheel.rack.module_mm
    sheet.at_least(part, "tip thickness", thinnest_mm, "the tips are pointed; lower profile_shift")


def _pair_in_housing(
    part: str, pair: Pair, housing_mm: float, has_width: bool, sheet: Sheet
) -> None:
    if fits(pair, housing_mm):
        return
    table, tight_mm = "Meshes that do not fit the housing", tight_distance_mm(*pair.wheels)
    sheet.add(table, part, ("centre distance", housing_mm, "mm"))
    trouble = "the teeth jam" if housing_mm < tight_mm else "the backlash is too large"
    mend = "change the teeth or centre_distance_mm"
    built = pair
    with suppress(MeshError):  # Base circles that overlap leave no shift that would do.
        built = replace(pair, centre_distance_mm=housing_mm)
        mend += f", or let the profile shifts add up to {figure(built.needed_shift_sum)}"
        if housing_mm > tight_mm:
            sheet.add(table, part, ("contact ratio as built", built.transverse_contact_ratio, ""))
    sheet.flag(part, "centre distance", tight_mm, f"{trouble}; {mend}")
    why = f"at {figure(housing_mm)} mm {_short_contact(built, has_width)}"
    sheet.at_least(part, "contact ratio as built", 1, why)


def _idler_in_housing(part: str, geometry: list[Pair], housing_mm: float, sheet: Sheet) -> None:
    first, second = (pair.centre_distance_mm for pair in geometry)
    least_mm = abs(first - second)
    if geometry[0].driven is geometry[1].driver:  # All three wheels are in one plane.
        least_mm = max(least_mm, (geometry[0].driver.tip_mm + geometry[1].driven.tip_mm) / 2)
    if not least_mm <= housing_mm <= first + second:
        sheet.add("Meshes that do not fit the housing", part, ("centre distance", housing_mm, "mm"))
        sheet.at_most(part, "centre distance", first + second, "the idler cannot reach both mates")
        sheet.at_least(part, "centre distance", least_mm, "input and output wheel leave no room")
