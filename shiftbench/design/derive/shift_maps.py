"""Shift lines from the traction curves and, for a motor, from its efficiency."""

from dataclasses import dataclass

import numpy as np

from shiftbench.design.car import Motor
from shiftbench.design.derive.powertrain import Powertrain
from shiftbench.design.derive.shift_times import OUT_OF_GEAR_S, matchable_kmh
from shiftbench.design.energy import Floats, battery_power_w
from shiftbench.portable.maths import GRAVITY_M_S2, KMH_PER_M_S

PEDAL_PCT = np.array([0.0, 10.0, 25.0, 40.0, 55.0, 70.0, 90.0, 100.0])
# The last upshift speed leaves room below the limiter for the shift itself. Where the speed rises
# fast, that is the limiter's band and what the car gains until the old gear has let go.
_ENGINE_TOP_SHARE = 0.93
_MOTOR_TOP_SHARE = 0.96
_LIMITER_SHARE = 0.03
_LETTING_GO_S = 0.2
_KICKDOWN_SHARE = 0.88
# This much of the time out of gear is kept in hand, since the car gains speed before the shift.
_SPARE_S = 0.045
# A downshift must leave this much time in the gear, its own second half included, at the
# acceleration that the engine or one driven axle can give.
_LASTING_S = 2.75
_GRIP_SHARE = 0.6
# A driver overshoots a little when making up for a shift.
_PEDAL_SLACK = 0.9
_HYSTERESIS_SHARE = 0.12
# At least this, or in a crawling gear this share of its last upshift speed.
_HYSTERESIS_KMH = 4.0
_CRAWLER_HYSTERESIS_SHARE = 0.08


@dataclass(frozen=True)
class Character:
    """What sets one program apart."""

    # Engine speed after an upshift and before a downshift at light pedal, over idle speed.
    cruise_over_idle: float
    lug_over_idle: float
    # Above 1, the lines stay low until the pedal is well down.
    pedal_exponent: float
    # Torque that a motor must have to spare in the higher gear.
    motor_reserve: float
    # It keeps its gear up to this share of the last upshift speed, so town traffic shifts little.
    motor_floor_share: float


PROGRAMS = {
    "normal": Character(1.65, 1.33, 1.7, 1.25, 0.45),
    "eco": Character(1.48, 1.25, 2.6, 1.05, 0.35),
    "sport": Character(2.9, 2.1, 0.9, 2.0, 0.75),
}


def shift_lines(car: Powertrain, program: str, first_upshift_kmh: float) -> tuple[Floats, Floats]:
    """Return upshift and downshift speeds: a row for each pair of gears, along `PEDAL_PCT`."""
    character = PROGRAMS[program]
    up, down = np.zeros((2, car.gear_count - 1, PEDAL_PCT.size))
    for row, gear in enumerate(range(1, car.gear_count)):
        if isinstance(car.source, Motor):
            up[row], down[row] = _motor_lines(car, car.source, gear, character)
        else:
            up[row], down[row] = _engine_lines(car, gear, character, first_upshift_kmh)
        down[row] = np.minimum(down[row], max(_lasting_kmh(car, gear), down[row, 0]))
        # The lines above are drawn over the load. Kickdown stays at the end of the pedal's travel.
        load_pct = car.load_pct(PEDAL_PCT[:-1])
        up[row, :-1] = np.interp(load_pct, PEDAL_PCT, up[row])
        down[row, :-1] = np.interp(load_pct, PEDAL_PCT[:-1], down[row, :-1])
    up, down = (np.maximum.accumulate(lines).round(1) for lines in (up, down))
    return up, down


def _top_kmh(car: Powertrain, gear: int) -> float:
    share = _MOTOR_TOP_SHARE if isinstance(car.source, Motor) else _ENGINE_TOP_SHARE
    red_line_kmh = car.source.max_rpm / car.rpm_per_kmh(gear)
    gain_kmh = KMH_PER_M_S * _LETTING_GO_S * car.acceleration_m_s2(gear, 0.9 * red_line_kmh, 100)
    return red_line_kmh * float(np.clip(1 - _LIMITER_SHARE - gain_kmh / red_line_kmh, 0.7, share))


def eased_pct(car: Powertrain, gear: int, speed_kmh: Floats | float, pedal_pct: Floats) -> Floats:
    """For each pedal in the next higher gear, the one that pulls as hard in this gear."""
    low_rpm, high_rpm = (speed_kmh * car.rpm_per_kmh(g) for g in (gear, gear + 1))
    low_span_nm, high_span_nm = (car.full_load_nm(n) + car.drag_nm(n) for n in (low_rpm, high_rpm))
    high_nm = 0.01 * pedal_pct * high_span_nm - car.drag_nm(high_rpm)
    eased = 100.0 * (high_nm * high_rpm / low_rpm + car.drag_nm(low_rpm)) / low_span_nm
    return np.asarray(np.minimum(eased, pedal_pct))


def _crossing_kmh(car: Powertrain, gear: int, share: float) -> float:
    """Where the next gear's traction passes a share of this one's, or else near the limiter."""
    speeds_kmh = np.linspace(0.5, 1.0, 200) * _top_kmh(car, gear)
    here, above = (
        car.full_load_nm(speeds_kmh * car.rpm_per_kmh(g)) * car.rpm_per_kmh(g)
        for g in (gear, gear + 1)
    )
    stronger = speeds_kmh[above > share * here]
    return float(min(stronger[0] if stronger.size else speeds_kmh[-1], 590.0))


def _lasting_kmh(car: Powertrain, gear: int) -> float:
    """The speed from which a gear lasts long enough, at full pedal, to be worth a downshift."""
    vehicle = car.vehicle
    top_kmh = _top_kmh(car, gear)
    per_m = car.radians_per_m(gear)
    torque_nm = car.full_load_nm(0.7 * car.source.max_rpm)
    air_n = 0.5 * vehicle.air_density_kg_m3 * vehicle.drag_area_m2 * (top_kmh / KMH_PER_M_S) ** 2
    force_n = torque_nm * per_m * car.driveline.efficiency - air_n
    accel_m_s2 = force_n / (vehicle.mass_kg + car.source.inertia_kg_m2 * per_m**2)
    accel_m_s2 = np.clip(accel_m_s2, 0.0, _GRIP_SHARE * vehicle.adhesion * GRAVITY_M_S2)
    return float(top_kmh - KMH_PER_M_S * accel_m_s2 * _LASTING_S)


def _engine_lines(
    car: Powertrain, gear: int, character: Character, first_upshift_kmh: float
) -> tuple[Floats, Floats]:
    high_kmh = _crossing_kmh(car, gear, 1.001)
    idle_kmh = car.idle_rpm / car.rpm_per_kmh(gear + 1)
    low_kmh = min(max(character.cruise_over_idle * idle_kmh, first_upshift_kmh), 0.8 * high_kmh)
    travel = np.clip((PEDAL_PCT - 10.0) / 90.0, 0.0, 1.0)
    up = low_kmh + (high_kmh - low_kmh) * travel**character.pedal_exponent
    # Holding speed takes more pedal after an upshift. That must not call the lower gear back, so
    # each downshift lies below the upshift of the pedal that pulls as hard in the lower gear.
    down = np.full_like(up, low_kmh)
    for _ in range(3):
        down = _below(
            np.interp(_PEDAL_SLACK * eased_pct(car, gear, down, PEDAL_PCT), PEDAL_PCT, up), high_kmh
        )
    down = np.maximum(down, min(character.lug_over_idle * idle_kmh, _below(up, high_kmh)[0]))
    down[:2] = np.minimum(down[:2], character.lug_over_idle * idle_kmh)
    down[-1] = _KICKDOWN_SHARE * high_kmh
    return up, down


def _motor_lines(
    car: Powertrain, motor: Motor, gear: int, character: Character
) -> tuple[Floats, Floats]:
    """Shift up from where the higher gear gives the same force for less battery power."""
    # At constant power both gears pull alike. The lower then stays only while its rotor can
    # still be matched in time, and is not worth going back to.
    alike_kmh = _crossing_kmh(car, gear, 0.97)
    in_time_kmh = matchable_kmh(car, gear, OUT_OF_GEAR_S - _SPARE_S)
    high_kmh = min(max(alike_kmh, in_time_kmh), _crossing_kmh(car, gear, 1.001))
    speeds_kmh = np.linspace(character.motor_floor_share, 1.0, 200) * high_kmh
    low_rpm, high_rpm = speeds_kmh * car.rpm_per_kmh(gear), speeds_kmh * car.rpm_per_kmh(gear + 1)

    def crossing_kmh(pedal_pct: float) -> float:
        braking_nm = motor.regeneration_nm
        low_nm = 0.01 * pedal_pct * (car.full_load_nm(low_rpm) + braking_nm) - braking_nm
        high_nm = np.maximum(low_nm, 0.0) * low_rpm / high_rpm
        low_w = battery_power_w(motor, low_rpm, np.maximum(low_nm, 0.0))
        better = battery_power_w(motor, high_rpm, high_nm) < low_w
        able = high_nm * character.motor_reserve <= car.full_load_nm(high_rpm)
        return float(np.min(speeds_kmh[better & able], initial=high_kmh))

    up = np.maximum.accumulate([crossing_kmh(pedal) for pedal in PEDAL_PCT])
    # A shift interrupts the drive, so a small saving, or a small move of the pedal, earns none.
    down = np.minimum(0.7 * np.interp(PEDAL_PCT - 10.0, PEDAL_PCT, up), _below(up, high_kmh))
    down[-2:] = 0.8 * up[-2:]
    return up, np.minimum(down, 0.85 * alike_kmh)


def _below(up_kmh: Floats, high_kmh: float) -> Floats:
    least_kmh = min(_HYSTERESIS_KMH, _CRAWLER_HYSTERESIS_SHARE * high_kmh)
    gap_kmh = np.maximum(least_kmh, _HYSTERESIS_SHARE * up_kmh)
    return np.asarray(np.maximum(up_kmh - gap_kmh, 0.5 * up_kmh))
