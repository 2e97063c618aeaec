"""The safety rules, applied after the strategy so that it can't override them."""

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.calibration import Calibration
from shiftbench.controller.signals import Signals
from shiftbench.dbc.values import SHAFTS, Lever, TorqueMode

# No clutch closes on a shaft that turns faster than this share of the engine's top speed.
OVER_SPEED_SHARE = 1.02
# Two clutches may overlap by no more than the engine gives, and this many clamping margins.
OVERLAP_MARGINS = 2.0


def apply_interlocks(cal: Calibration, sig: Signals, box: Actuators, was_parking: bool) -> None:
    """Take back whatever the strategy asks for that could break the gearbox, or free the car."""
    if was_parking and sig.lever == Lever.P and sig.park_engaged:
        box.park_request = True
    elif not was_parking and not sig.park_engaged and abs(sig.speed_kmh) >= cal.park_below_kmh:
        box.park_request = False
    if not sig.trusted:
        make_safe(box)
        return
    for s in range(SHAFTS):
        shaft = box.shafts[s]
        clutch = box.clutches[s]
        wrong_way = not (sig.lever == Lever.R if shaft.gear < 0 else sig.lever_forward())
        too_fast = abs(sig.gear_rpm(cal, shaft.gear)) > OVER_SPEED_SHARE * cal.max_rpm
        if clutch.request_bar > 0.0 and (wrong_way or too_fast or not shaft.engaged()):
            clutch.park(cal)
    _prevent_tie_up(cal, sig, box)


def make_safe(box: Actuators) -> None:
    """Open the clutches and leave the engine to the driver; a motor then gives no torque."""
    for s in range(SHAFTS):
        box.clutches[s].vent()
    box.torque_mode = TorqueMode.DRIVER
    box.torque_request_nm = 0.0
    box.output_torque_nm = 0.0


def _prevent_tie_up(cal: Calibration, sig: Signals, box: Actuators) -> None:
    """While one clutch grips, the other may take no more than the engine can feed it."""
    margin_nm = OVERLAP_MARGINS * cal.clamp_margin_nm
    for s in range(SHAFTS):
        clutch = box.clutches[s]
        other = box.clutches[1 - s]
        if box.shafts[1 - s].gear == 0 or other.coming_nm <= margin_nm:
            continue
        allowed_nm = abs(sig.engine_torque_nm_ahead) + margin_nm
        if clutch.coming_nm <= other.coming_nm:
            clutch.limit(cal, allowed_nm)
