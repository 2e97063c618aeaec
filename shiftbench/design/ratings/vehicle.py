"""The car's performance, and the duty of its synchronisers."""

from shiftbench.design.layout import missing_sections
from shiftbench.design.performance import Performance
from shiftbench.design.ratings.sheet import Sheet, gear_name
from shiftbench.design.schema import Design
from shiftbench.design.synchronising import Gearbox

_LEAST_GRADE_PCT = 15.0


def rate(design: Design, sheet: Sheet) -> None:
    """Enter the figures of a design that is a whole car."""
    if missing := missing_sections(design):
        if design.vehicle or design.kind:
            sheet.notes.append(f"the car is not rated: add {', '.join(missing)}")
        return
    car = Performance(design)
    sheet.add(
        "Vehicle",
        "vehicle",
        ("top speed", max(map(car.top_speed_kmh, car.gearbox.forward_gears)), "km/h"),
        ("time to 50 km/h", car.time_to_s(50), "s"),
        ("time to 100 km/h", car.time_to_s(100), "s"),
        ("adhesion limit", car.adhesion_n, "N"),
    )
    for gear in car.gearbox.layout.gears:
        _gear(car, gear, sheet)
    why = "first gear is too high for this car, or its driven tyres have too little grip"
    sheet.at_least(gear_name(1), "gradeability", _LEAST_GRADE_PCT, why)
    for gear in car.gearbox.layout.gears if len(design.gears) > 1 else ():
        _changes(car.gearbox, gear, sheet)


def _gear(car: Performance, gear: int, sheet: Sheet) -> None:
    part, speed_kmh = gear_name(gear), car.speeds_kmh(gear)
    sheet.add(
        "Vehicle in each gear",
        part,
        ("top speed", car.top_speed_kmh(gear), "km/h"),
        ("traction", car.traction_n(gear, speed_kmh).max(), "N"),
        ("gradeability", car.gradeability_pct(gear), "%"),
        ("acceleration", car.acceleration_m_s2(gear, speed_kmh).max(), "m/s2"),
        ("selection window", car.gearbox.window_kmh(gear), "km/h"),
    )
    why = "its synchroniser is too small to select it at this speed; add a cone or enlarge it"
    sheet.at_least(part, "top speed", 1, "it is too high to hold any speed; check its ratio")
    sheet.at_least(part, "selection window", car.gearbox.highest_use_kmh(gear), why)


def _changes(gearbox: Gearbox, gear: int, sheet: Sheet) -> None:
    """Enter each change into a gear from its neighbours, at the highest speed that both allow."""
    table = "Synchronising, at the highest speed of each change"
    if gearbox.layout.kind == "ev":
        table += ", if the motor gave no help"
    for before in [n for n in gearbox.neighbours(gear) if n] or [0]:
        speed_kmh = min(gearbox.highest_use_kmh(n) for n in (before, gear) if n)
        duty = gearbox.synchronise(before, gear, speed_kmh)
        sheet.add(
            table,
            f"{gear_name(before) if before else 'rest'} to {gear_name(gear)}",
            ("road speed", speed_kmh, "km/h"),
            ("slip", duty.slip_rpm, "rpm"),
            ("time at full force", duty.time_s, "s"),
            ("least force", duty.force_n, "N"),
            ("friction work", duty.work_j, "J"),
            ("specific work", duty.work_j_mm2, "J/mm2"),
        )
