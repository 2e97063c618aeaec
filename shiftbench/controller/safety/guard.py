"""Brakes the car where the gearbox alone can't keep it safe."""

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.calibration import Calibration
from shiftbench.controller.signals import Signals
from shiftbench.dbc.values import SHAFTS, Lever
from shiftbench.portable.maths import clamp

# The brakes come in over this band of the top speed, or this travel of the pedal, up to a limit.
RUNAWAY_FROM_SHARE = 0.998
RUNAWAY_BAND_SHARE = 0.02
FIRM_PEDAL_PCT = 60.0
GUARD_M_S2 = 3.5
# Faster than this, R is taken for a slip of the hand.
SHUNTING_KMH = 15.0


def guard_brake_nm(cal: Calibration, sig: Signals, box: Actuators) -> float:
    """Braking at the wheels where gravity alone would over-speed a gear that can't be left.

    Also where the pedal is pressed while the car still rolls against the lever.
    """
    used = 0.0
    for s in range(SHAFTS):
        shaft = box.shafts[s]
        tied = (
            cal.electric == 1
            or shaft.failed
            or not sig.trusted
            or box.clutches[s].capacity_nm > 0.0
        )
        gear = shaft.left if shaft.clinging(cal) else shaft.gear
        if tied and gear != 0:
            used = max(used, abs(sig.gear_rpm(cal, gear)) / cal.max_rpm)
    share = (used - RUNAWAY_FROM_SHARE) / RUNAWAY_BAND_SHARE
    forward = sig.lever_forward()
    against_kmh = -sig.speed_kmh if forward else sig.speed_kmh
    shunting = forward or (sig.lever == Lever.R and against_kmh < SHUNTING_KMH)
    if shunting and against_kmh > cal.direction_change_kmh:
        share = max(share, sig.pedal_pct / FIRM_PEDAL_PCT)
    return clamp(share, 0.0, 1.0) * GUARD_M_S2 * cal.mass_kg * cal.wheel_radius_m
