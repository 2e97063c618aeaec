"""Whether the parts of a car suit each other."""

from math import pi, sqrt

from shiftbench.design.car import Engine, Motor
from shiftbench.design.derive.powertrain import Powertrain
from shiftbench.design.layout import missing_sections
from shiftbench.design.ratings.sheet import Sheet, gear_name
from shiftbench.design.schema import Design
from shiftbench.design.synchronising import LEAST_TOUCH_N, Gearbox
from shiftbench.plant.fork import CLASH_RPM, FULL_SPEED_N
from shiftbench.portable.maths import GRAVITY_M_S2

_TABLE = "How the parts suit each other"
_CLUTCH_RESERVE = (1.3, 4.0)
_SHUFFLE_HZ = (1.5, 12.0)
_LEAST_DAMPING_RATIO = 0.03
# Five launches in a row must not burn a lining.
_LAUNCHES = 5
_OIL_C = 80.0
_FASTEST_IDLE_KMH = 20.0
# A step of this size, through the 10 Hz filter of the measure, is a jerk of 10 m/s³.
_GENTLE_STEP_M_S2 = 0.45


def rate(design: Design, sheet: Sheet) -> None:
    """Enter the figures that tie two parts together."""
    if missing_sections(design):
        return
    car = Powertrain.of(design)
    _driveshaft(car, sheet)
    if isinstance(car.source, Engine):
        _clutches(car, car.source, sheet)
        _engine(car, car.source, sheet)
        _flings(Gearbox(design), sheet)
    else:
        _regeneration(car, car.source, sheet)
    if len(car.layout.gears) > 1:
        _cones(car, sheet)


def _driveshaft(car: Powertrain, sheet: Sheet) -> None:
    """The engine in first gear and the car swing against each other."""
    line, vehicle, part = car.driveline, car.vehicle, "driveshaft"
    input_kg_m2 = car.source.inertia_kg_m2 + car.shaft_inertia_kg_m2(car.layout.gears[1].shaft)
    ahead_kg_m2 = input_kg_m2 * car.layout.gears[1].ratio ** 2 + line.output_inertia_kg_m2
    behind_kg_m2 = vehicle.mass_kg * vehicle.wheel_radius_m**2 + vehicle.driven_wheel_inertia_kg_m2
    mobility = 1 / (ahead_kg_m2 * car.layout.final_ratio**2) + 1 / behind_kg_m2
    rad_s = sqrt(line.stiffness_nm_rad * mobility)
    ratio = line.damping_nm_s_rad * mobility / (2 * rad_s)
    sheet.add(_TABLE, part, ("shuffle", rad_s / (2 * pi), "Hz"), ("damping ratio", ratio, ""))
    why = "driveline.stiffness_nm_rad is too {} for this car in first gear"
    sheet.at_least(part, "shuffle", _SHUFFLE_HZ[0], why.format("low"))
    sheet.at_most(part, "shuffle", _SHUFFLE_HZ[1], why.format("high"))
    why = "the car will rock after every shift; raise driveline.damping_nm_s_rad"
    sheet.at_least(part, "damping ratio", _LEAST_DAMPING_RATIO, why)


def _clutches(car: Powertrain, engine: Engine, sheet: Sheet) -> None:
    clutch, part = car.clutches, "clutches"
    sheet.add(
        _TABLE,
        part,
        ("capacity", clutch.full_torque_nm, "Nm"),
        ("reserve", clutch.full_torque_nm / max(engine.torque_nm), ""),
        ("warming in a launch", car.launch_heat_j / clutch.heat_capacity_j_k, "K"),
    )
    why = "a worn or hot clutch will slip at the engine's peak torque; raise capacity_nm"
    sheet.at_least(part, "reserve", _CLUTCH_RESERVE[0], why)
    why = "the engine uses too little of the pressure range for fine control; lower capacity_nm"
    sheet.at_most(part, "reserve", _CLUTCH_RESERVE[1], why)
    why = f"{_LAUNCHES} launches in a row burn it; raise heat_capacity_j_k or first gear's ratio"
    sheet.at_most(part, "warming in a launch", (clutch.max_temperature_c - _OIL_C) / _LAUNCHES, why)


def _engine(car: Powertrain, engine: Engine, sheet: Sheet) -> None:
    sheet.add(_TABLE, "engine", ("first gear at idle", car.idle_rpm / car.rpm_per_kmh(1), "km/h"))
    why = "any slower, the clutch must slip; check first gear's ratio and the final drive's"
    sheet.at_most("engine", "first gear at idle", _FASTEST_IDLE_KMH, why)
    first_rpm, last_rpm = engine.speed_rpm[0], engine.speed_rpm[-1]
    if first_rpm > 1.3 * engine.idle_rpm or last_rpm < 0.95 * engine.max_rpm:
        sheet.notes.append(
            f"the torque curve covers only {first_rpm:g} to {last_rpm:g} rpm, and is taken as "
            "level beyond; add points at idle_rpm and max_rpm"
        )


def _regeneration(car: Powertrain, motor: Motor, sheet: Sheet) -> None:
    vehicle, braking_nm = car.vehicle, min(motor.regeneration_nm, motor.torque_nm)
    slowing_m_s2 = braking_nm * car.radians_per_m(1) / vehicle.mass_kg
    sheet.add(_TABLE, "motor", ("slowing by regeneration", slowing_m_s2, "m/s2"))
    grip_m_s2 = vehicle.adhesion * vehicle.driven_axle_share * GRAVITY_M_S2
    why = "lifting the pedal takes over half of the driven tyres' grip; lower regeneration_nm"
    sheet.at_most("motor", "slowing by regeneration", grip_m_s2 / 2, why)


def _cones(car: Powertrain, sheet: Sheet) -> None:
    """What a cone gives to the input shaft, it takes from the car."""
    for number, gear in car.layout.gears.items():
        fork, part = car.layout.forks[gear.fork], gear_name(number)
        per_m = car.radians_per_m(number) / (abs(gear.ratio) if fork.on_output_shaft else 1)
        tug_m_s2 = fork.cone_nm_per_n * FULL_SPEED_N * per_m / car.vehicle.mass_kg
        sheet.add("Vehicle in each gear", part, ("tug of its cone", tug_m_s2, "m/s2"))
        why = f"even at {FULL_SPEED_N:g} N, selecting it jerks the car; use smaller or fewer cones"
        sheet.at_most(part, "tug of its cone", _GENTLE_STEP_M_S2, why)


def _flings(gearbox: Gearbox, sheet: Sheet) -> None:
    """With no drive, a cone throws the output across its play, and the dogs meet as it returns."""
    for number in gearbox.layout.gears:
        part, fling_rpm = gear_name(number), gearbox.flung_rpm(number, LEAST_TOUCH_N)
        sheet.add("Vehicle in each gear", part, ("fling of its cone", fling_rpm, "rpm"))
        why = "its dogs may clash when it is selected with no drive; use smaller or steeper cones"
        sheet.at_most(part, "fling of its cone", CLASH_RPM, why)
