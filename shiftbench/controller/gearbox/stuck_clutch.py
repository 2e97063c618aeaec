"""Frees the gear of a clutch that is stuck closed. It never opens, so the engine has to let go."""

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.calibration import STEP_S, Calibration, slot
from shiftbench.controller.gearbox.engine_sync import GENTLE_RPM_S
from shiftbench.controller.signals import Signals, inertia_nm, pace_input_nm
from shiftbench.dbc.values import SHAFTS, Lever
from shiftbench.portable.maths import clamp

# A fork may move once the load has stayed under this share of the clamping margin for this long.
LIGHT_SHARE = 0.3
LIGHT_S = 0.16
DAMPING_S = 0.08
# Under hard braking the engine can't take its own inertia off, so the wait must outlast a stop.
PATIENT_FACTOR = 4.0
# Below this share of idle speed the engine is about to stall.
STALLING_SHARE = 0.8


def binding_gear(cal: Calibration, box: Actuators) -> int:
    """The gear of a shaft that is out of service but whose clutch still grips, or 0."""
    for s in range(SHAFTS):
        shaft = box.shafts[s]
        gear = shaft.gear if shaft.resting() else shaft.left
        if box.blocked[s] and gear != 0 and box.clutches[s].gripping(cal):
            return gear
    return 0


def relieve(cal: Calibration, sig: Signals, box: Actuators) -> None:
    """Bring the engine to a binding gear's speed, and give it just the torque to stay there."""
    gear = binding_gear(cal, box)
    if gear != 0:
        # Steering toward the car's own speed also damps the shuffle that the torque's end sets off.
        ringing_rpm = cal.gear_ratio[slot(gear)] * sig.ringing_kmh * sig.output_rpm_per_kmh
        rate_rpm_s = -(sig.slip_rpm(cal, gear) + ringing_rpm) / DAMPING_S
        pace_nm = pace_input_nm(cal, sig, cal.gear_ratio[slot(gear)])
        box.ask_torque(pace_nm + inertia_nm(cal, clamp(rate_rpm_s, -GENTLE_RPM_S, GENTLE_RPM_S)))


def may_pull_gear(cal: Calibration, sig: Signals, box: Actuators, s: int) -> bool:
    """The load is light; or pulling is better than a stall, a burnt clutch or a wrong push."""
    clutch = box.clutches[s]
    # One step's load is as noisy as the limit is wide.
    light = min(clutch.capacity_nm, abs(sig.smooth_load_nm)) < LIGHT_SHARE * cal.clamp_margin_nm
    clutch.light_s = min(clutch.light_s + STEP_S, LIGHT_S) if light else 0.0
    stalling = sig.engine_rpm < STALLING_SHARE * cal.idle_rpm
    overdue = box.shafts[s].phase_s > PATIENT_FACTOR * cal.phase_timeout_s
    gear = box.shafts[s].gear
    allowed = sig.lever == Lever.R if gear < 0 else sig.lever_forward()
    # Below idle speed the engine can't take the load off, so there is nothing to wait for.
    pushing = not allowed and sig.gear_rpm(cal, gear) < cal.idle_rpm
    return clutch.released or clutch.light_s >= LIGHT_S or stalling or overdue or pushing
