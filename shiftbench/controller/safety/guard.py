"""Brakes the car where the gearbox alone can't keep it safe."""

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.calibration import Calibration, slot
from shiftbench.controller.signals import Signals
from shiftbench.dbc.values import SHAFTS
from shiftbench.portable.maths import GRAVITY_M_S2, KMH_PER_M_S, clamp, sign

# The brakes come in over this band of the top speed, up to a limit.
RUNAWAY_FROM_SHARE = 0.985
RUNAWAY_BAND_SHARE = 0.03
BRAKE_AHEAD_S = 0.3
GUARD_M_S2 = 1.2


def guard_brake_nm(cal: Calibration, sig: Signals, box: Actuators) -> float:
    """Braking at the wheels where gravity alone would over-speed a gear that can't be left."""
    ratio = 0.0
    downhill_m_s2 = max(-sign(sig.speed_kmh) * 0.01 * GRAVITY_M_S2 * sig.grade_pct, 0.0)
    # The brakes take a while. Speed that the drive adds meanwhile is left to its own limiter.
    gaining_m_s2 = min(sign(sig.speed_kmh) * sig.accel_m_s2, downhill_m_s2)
    coming_kmh = abs(sig.speed_kmh) + KMH_PER_M_S * BRAKE_AHEAD_S * gaining_m_s2
    for s in range(SHAFTS):
        shaft = box.shafts[s]
        tied = cal.electric == 1 or shaft.failed or not sig.trusted or box.clutches[s].gripping(cal)
        gear = shaft.left if shaft.clinging(cal) else shaft.gear
        if tied and gear != 0:
            ratio = max(ratio, abs(cal.gear_ratio[slot(gear)]))
    used = ratio * coming_kmh * sig.output_rpm_per_kmh / cal.max_rpm
    share = clamp((used - RUNAWAY_FROM_SHARE) / RUNAWAY_BAND_SHARE, 0.0, 1.0)
    return share * (GUARD_M_S2 + downhill_m_s2) * cal.mass_kg * cal.wheel_radius_m
