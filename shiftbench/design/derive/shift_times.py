"""The least time in which a car can shift, whatever its controller does."""

from dataclasses import dataclass

import numpy as np

from shiftbench.design.derive.powertrain import Powertrain
from shiftbench.plant.fork import DOG_SHARE
from shiftbench.portable.maths import RPM_PER_RAD_S

# The limits that runs are judged by.
OUT_OF_GEAR_S = 0.25
KICKDOWN_S = 0.9
GENTLE_PEDAL_PCT = 50.0
GENTLE_JERK_M_S3 = 10
JERK_M_S3 = 20
# A command crosses the bus one way, and its effect the other.
_ROUND_TRIP_S = 0.02
# An inverter takes this long to land a motor's speed, and the controller to see that it has.
_LANDING_S = 0.045


def upshift_limit_s(pedal_pct: float) -> float:
    """Return the time that a preselected power-on upshift may take."""
    # A real dual-clutch car takes 0.6 to 1.1 s at light pedal, and about 0.4 s at full pedal.
    return float(np.interp(pedal_pct, (30, 80), (1.0, 0.5)))


def jerk_limit_m_s3(pedal_pct: float) -> float:
    """Return the jerk that a shift may have."""
    return GENTLE_JERK_M_S3 if pedal_pct <= GENTLE_PEDAL_PCT else JERK_M_S3


@dataclass(frozen=True)
class ClutchShift:
    """`other_s` is what the shift takes besides changing the acceleration by `step_m_s2`."""

    step_m_s2: float
    other_s: float

    def time_s(self, jerk_m_s3: float) -> float:
        """Return its duration at a jerk."""
        return self.other_s + self.step_m_s2 / jerk_m_s3

    def jerk_m_s3(self, time_s: float) -> float | None:
        """Return the jerk that fits it into a time, if any does."""
        return self.step_m_s2 / (time_s - self.other_s) if time_s > self.other_s else None


def upshift(car: Powertrain, gear: int, speed_kmh: float, pedal_pct: float) -> ClutchShift:
    """The clutches hand over. Then the engine slows with no fuel, at a level wheel torque."""
    before, after = (car.acceleration_m_s2(g, speed_kmh, pedal_pct) for g in (gear, gear + 1))
    high_rpm, low_rpm = (speed_kmh * car.rpm_per_kmh(g) for g in (gear, gear + 1))
    slowing_nm = car.pedal_nm(low_rpm, pedal_pct) + car.drag_nm((high_rpm + low_rpm) / 2)
    impulse_nm_s = car.source.inertia_kg_m2 * (high_rpm - low_rpm) / RPM_PER_RAD_S
    waiting_s = _ROUND_TRIP_S + car.clutches.pressure_lag_s
    return ClutchShift(abs(before - after), waiting_s + impulse_nm_s / max(float(slowing_nm), 1e-3))


def kickdown(car: Powertrain, gear: int, speed_kmh: float) -> ClutchShift:
    """From a steady speed two gears up, the free engine speeds up. Then the drive builds."""
    waiting_s = _ROUND_TRIP_S + getattr(car.source, "air_lag_s", 0.0)
    speeding_s = _matching_s(car, gear, gear + 2, speed_kmh, car.source.inertia_kg_m2)
    return ClutchShift(max(car.acceleration_m_s2(gear, speed_kmh, 100), 0), waiting_s + speeding_s)


def out_of_gear_s(car: Powertrain, gear: int, speed_kmh: float) -> float:
    """Between a gear and the next, the sleeve crosses over and the motor finds its new speed."""
    forks, inertia_kg_m2 = car.forks, car.source.inertia_kg_m2 + car.shaft_inertia_kg_m2(0)
    travel_s = 2 * DOG_SHARE * forks.stroke_mm / forks.speed_mm_s + forks.lag_s
    matching_s = _matching_s(car, gear, gear + 1, speed_kmh, inertia_kg_m2)
    return _ROUND_TRIP_S + travel_s + matching_s + _LANDING_S


def matchable_kmh(car: Powertrain, gear: int, within_s: float) -> float:
    """Return the highest speed at which a motor changes between a gear and the next in time."""
    speeds_kmh = np.linspace(0, car.source.max_rpm / car.rpm_per_kmh(gear), 25)
    return float(np.interp(within_s, [out_of_gear_s(car, gear, v) for v in speeds_kmh], speeds_kmh))


def _matching_s(
    car: Powertrain, low: int, high: int, speed_kmh: float, inertia_kg_m2: float
) -> float:
    """The time for full torque to take an inertia from one gear's speed to another's."""
    speeds_rpm = np.linspace(car.rpm_per_kmh(high), car.rpm_per_kmh(low), 21) * speed_kmh
    slowness = np.mean(1 / car.full_load_nm((speeds_rpm[1:] + speeds_rpm[:-1]) / 2))
    return float(inertia_kg_m2 * np.ptp(speeds_rpm) / RPM_PER_RAD_S * slowness)
