"""Adds to a design's ratings what a duty does to its teeth, bearings, cones and clutches."""

from dataclasses import replace

from shiftbench.design.arrangement import gear_key
from shiftbench.design.elements.bearing import equivalent_load_n, life_h
from shiftbench.design.layout import layout
from shiftbench.design.parts import Bearing
from shiftbench.design.ratings import Ratings
from shiftbench.design.ratings.bearings import idler_loads_n
from shiftbench.design.ratings.sheet import NamedTrain, Sheet, figure, gear_name, trains
from shiftbench.design.schema import Design
from shiftbench.design.scope import beyond_the_method
from shiftbench.design.shaft_loads import load_case
from shiftbench.design.stages import Drive, loaded_meshes
from shiftbench.design.synchronising import Gearbox
from shiftbench.studies.duty.sources import Duty
from shiftbench.studies.duty.spectrum import OUTPUT, Level, Spectrum
from shiftbench.studies.duty.teeth import Wear, wear

_LEAST_NM = 1e-3
# Beyond this, a life says only that the part does not fail by fatigue.
_ENDLESS_KM = 1e9


def with_duty(ratings: Ratings, design: Design, duty: Duty) -> Ratings:
    """Return the ratings with the results, findings and notes of a duty."""
    sheet, spectrum = Sheet(), duty.spectrum
    sheet.notes += duty.notes
    for name, share in duty.shares:
        sheet.add("Duty", f"drive {name}", ("distance", share * spectrum.distance_km, "km"))
    sheet.add(
        "Duty", "duty", ("distance", spectrum.distance_km, "km"), ("time", spectrum.hours, "h")
    )
    damages: dict[str, float] = {}
    # The final drive comes last, if there is one.
    for named, gear in zip(trains(design), [*layout(design).gears, OUTPUT], strict=False):
        damages |= _teeth(design, named, spectrum.levels(gear), spectrum.distance_km, sheet)
    for name, bearing in design.bearings.items():
        damages |= _shaft_bearing(design, f"bearing {name}", bearing, spectrum, sheet)
    damages |= _idler_bearings(design, spectrum, sheet)
    _friction(design, spectrum, sheet)
    added = sheet.close(ratings.name)
    return replace(
        ratings,
        results=ratings.results + added.results,
        findings=ratings.findings + added.findings,
        notes=ratings.notes + added.notes,
        first_to_fail=_first(damages, spectrum.distance_km),
    )


def _first(damages: dict[str, float], distance_km: float) -> str:
    if not damages:
        return "no wheel or bearing has the data for a life"
    part = max(damages, key=lambda name: damages[name])
    life_km = _life_km(distance_km, damages[part])
    return f"{part}, after {figure(life_km)} km" if life_km else "no rated part fails by fatigue"


def _life_km(distance_km: float, damage: float) -> float | None:
    return distance_km / damage if damage * _ENDLESS_KM > distance_km else None


def _teeth(
    design: Design, named: NamedTrain, levels: list[Level], distance_km: float, sheet: Sheet
) -> dict[str, float]:
    if named.drive is None:
        return {}
    meshes = loaded_meshes(design, named.train, named.drive)
    if any(beyond_the_method(design, named.key, mesh) for mesh in meshes):
        sheet.notes.append(f"{named.name} lies outside ISO 6336, so it is given no life")
        return {}
    if meshes and not levels:
        sheet.notes.append(f"the duty never uses {named.name}")
    wheels: dict[int, dict[str, Wear]] = {}
    for mesh in meshes:
        for way, coasting in (("", False), ("coast ", True)):
            alike = [level for level in levels if (level.torque_nm < 0) == coasting]
            for (side, what), found in wear(mesh, named.drive, alike).items():
                # An idler counts with the worse of its two meshes.
                known = wheels.setdefault(mesh.indices[side], {})
                known[way + what] = min(found, known.get(way + what, found), key=lambda w: w.safety)
    damages: dict[str, float] = {}
    for index, found_at in wheels.items():
        part = named.wheel_name(index)
        _wheel(design, part, found_at, distance_km, sheet)
        damages |= {f"the {what}s of {part}": each.damage for what, each in found_at.items()}
    return damages


def _wheel(
    design: Design, part: str, found: dict[str, Wear], distance_km: float, sheet: Sheet
) -> None:
    table, rating = "Teeth over the duty (ISO 6336-6)", design.rating
    for what in ("root", "coast root", "flank", "coast flank"):
        sheet.add(
            table, part, (f"{what} damage", found[what].damage if what in found else None, "")
        )
    for what, needed in (("root", rating.min_root_safety), ("flank", rating.min_flank_safety)):
        if both := [each for name, each in found.items() if name.endswith(what)]:
            life_km = _life_km(distance_km, max(each.damage for each in both))
            safety = (f"{what} safety on duty", min(each.safety for each in both), "")
            sheet.add(table, part, safety, (f"{what} life", life_km, "km"))
            why = f"the {what}s keep too little reserve over {figure(distance_km)} km"
            if life_km and life_km < distance_km:
                why = f"the {what}s last {figure(life_km)} km of {figure(distance_km)}"
            sheet.at_least(part, safety[0], needed, why)


def _shaft_bearing(
    design: Design, part: str, item: Bearing, spectrum: Spectrum, sheet: Sheet
) -> dict[str, float]:
    if item.load_n and item.speed_rpm:
        hours = life_h(item.kind, 1000 * item.rating_kn, item.load_n, item.speed_rpm)
        return _bearing(part, spectrum.hours / hours, spectrum, sheet)
    damages = [_at_support(design, item, support, spectrum, sheet) for support in item.supports]
    known = [damage for damage in damages if damage is not None]
    return _bearing(part, max(known), spectrum, sheet) if known else {}


def _at_support(
    design: Design, item: Bearing, support: str, spectrum: Spectrum, sheet: Sheet
) -> float | None:
    name, _, end = support.rpartition(".")
    shaft, gears, damages = design.shafts[name], layout(design).gears, dict[int, float]()
    for gear in gears:
        for level in spectrum.levels(gear):
            drive = Drive(max(abs(level.torque_nm), _LEAST_NM), level.speed_rpm)
            if not (case := load_case(design, shaft, gear, drive, level.torque_nm < 0)):
                break
            radial_n = abs(case.beam.reactions_n["AB".index(end)])
            load_n = equivalent_load_n(radial_n, abs(case.thrust_n), item.thrust_factors)
            used = _used_up(item.kind, item.rating_kn, load_n, level.turns / case.ratio)
            damages[gear] = damages.get(gear, 0) + used
    clutches = {gears[gear].shaft for gear in damages} if shaft.role == "input" else {0, 1}
    loading = [n for n, gear in gears.items() if gear.shaft in clutches and spectrum.levels(n)]
    if damages and (missed := [gear_key(gear) for gear in loading if gear not in damages]):
        sheet.notes.append(
            f"the bearings of shaft {name} last less than is shown: it places no rated wheel for "
            f"gear{'s' * (len(missed) > 1)} {', '.join(missed)}, whose loads are left out"
        )
    return sum(damages.values()) if damages else None


def _idler_bearings(design: Design, spectrum: Spectrum, sheet: Sheet) -> dict[str, float]:
    """Driving loads an idler as on its better side, and coasting as on its worse."""
    damages: dict[str, float] = {}
    for named, number in zip(trains(design), layout(design).gears, strict=False):
        gear, levels = design.gears[gear_key(number)], spectrum.levels(number)
        if (
            gear.idler_bearing
            and named.drive
            and levels
            and (sides := idler_loads_n(design, named))
        ):
            damage = sum(
                _used_up(
                    "roller",
                    gear.idler_bearing.rating_kn,
                    sides[level.torque_nm < 0] * abs(level.torque_nm) / named.drive.torque_nm,
                    level.turns * gear.wheels[0] / gear.wheels[1],
                )
                for level in levels
            )
            damages |= _bearing(f"{named.name} idler bearing", damage, spectrum, sheet)
    return damages


def _used_up(kind: str, rating_kn: float, load_n: float, turns: float) -> float:
    return turns / (60 * life_h(kind, 1000 * rating_kn, load_n, 1))


def _bearing(part: str, damage: float, spectrum: Spectrum, sheet: Sheet) -> dict[str, float]:
    life = ("life on duty", _life_km(spectrum.distance_km, damage), "km")
    sheet.add("Bearings over the duty (L10, ISO 281)", part, ("damage", damage, ""), life)
    sheet.at_least(part, life[0], spectrum.distance_km, "choose one with a higher rating_kn")
    return {part: damage}


def _friction(design: Design, spectrum: Spectrum, sheet: Sheet) -> None:
    table, totals = "Friction work over the duty", spectrum.totals
    for (what, which), work_j in totals.items():
        if what == "clutch":
            sheet.add(table, f"clutch {which + 1}", ("work", work_j / 1e6, "MJ"))
    gearbox = Gearbox(design)
    for gear in gearbox.layout.gears:
        work_j = totals.get(("cone", gear), 0.0)
        sheet.add(
            table,
            f"synchroniser of {gear_name(gear)}",
            ("work", work_j / 1e6, "MJ"),
            ("engagements", round(totals.get(("engagements", gear), 0.0)), ""),
            ("work on its cones", work_j / gearbox.cones(gear).friction_area_mm2, "J/mm2"),
        )
