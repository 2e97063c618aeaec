"""Brakes the car where the gearbox alone can't keep it safe."""

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.calibration import Calibration
from shiftbench.controller.signals import Signals
from shiftbench.dbc.values import SHAFTS
from shiftbench.portable.maths import GRAVITY_M_S2, clamp, sign

# The brakes come in over this band of the top speed, up to a limit.
RUNAWAY_FROM_SHARE = 0.99
RUNAWAY_BAND_SHARE = 0.025
GUARD_M_S2 = 1.2


def guard_brake_nm(cal: Calibration, sig: Signals, box: Actuators) -> float:
    """Braking at the wheels where gravity alone would over-speed a gear that can't be left."""
    used = 0.0
    for s in range(SHAFTS):
        shaft = box.shafts[s]
        tied = cal.electric == 1 or shaft.failed or not sig.trusted or box.clutches[s].gripping(cal)
        gear = shaft.left if shaft.clinging(cal) else shaft.gear
        if tied and gear != 0:
            used = max(used, abs(sig.gear_rpm(cal, gear)) / cal.max_rpm)
    share = clamp((used - RUNAWAY_FROM_SHARE) / RUNAWAY_BAND_SHARE, 0.0, 1.0)
    downhill_m_s2 = max(-sign(sig.speed_kmh) * 0.01 * GRAVITY_M_S2 * sig.grade_pct, 0.0)
    return share * (GUARD_M_S2 + downhill_m_s2) * cal.mass_kg * cal.wheel_radius_m
