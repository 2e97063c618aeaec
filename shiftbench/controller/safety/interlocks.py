"""The safety rules, applied after the strategy so that it can't override them."""

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.calibration import Calibration
from shiftbench.controller.signals import TORQUE_ERROR_SHARE, Signals, pace_input_nm
from shiftbench.dbc.values import SHAFTS, Lever, TorqueMode

# No clutch closes on a shaft that turns faster than this share of the engine's top speed.
OVER_SPEED_SHARE = 1.005
# Two clutches may fight with this share of the clamping margin.
FIGHT_MARGINS = 0.6
# A slip whose direction is beyond doubt.
CLEAR_RPM = 20.0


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
    """With the engine between two gears' speeds, the higher gear pushes and the lower one brakes.

    A driving engine feeds the first and a dragging one the second. They fight with the lesser of
    what each can hold beyond that. Both are limited, since either may be stuck.
    """
    low = int(box.shafts[1].gear < box.shafts[0].gear)
    low_gear = box.shafts[low].gear
    high_gear = box.shafts[1 - low].gear
    if low_gear <= 0:
        return
    above = sig.slip_rpm_ahead(cal, low_gear) > CLEAR_RPM
    below = sig.slip_rpm_ahead(cal, high_gear) < -CLEAR_RPM
    # The forecast counts on clutches that follow their requests.
    lingering = box.clutches[0].lingering or box.clutches[1].lingering
    if (above or below) and sig.engine_rpm_measured and not lingering:
        return
    # While the driveline unwinds, the engine spends less on its own speed than the car suggests.
    pace_nm = pace_input_nm(cal, sig, cal.gear_ratio[low_gear])
    pace_nm = min(pace_nm, max(sig.engine_mean_nm - sig.engine_load_nm, 0.0))
    # The limiter may keep it from the torque that is foretold, and a pedal may go on falling.
    seen_nm = sig.engine_torque_nm if sig.engine_obeys else sig.engine_trend_nm()
    driving_nm = min(max(seen_nm, sig.engine_trend_nm()), sig.engine_torque_nm_ahead) - pace_nm
    dragging_nm = pace_nm - max(min(seen_nm, sig.engine_trend_nm()), sig.engine_torque_nm_ahead)
    fight_nm = FIGHT_MARGINS * cal.clamp_margin_nm
    high_nm = fight_nm + max(driving_nm, 0.0)
    low_nm = fight_nm + max(dragging_nm, 0.0)
    if box.clutches[low].coming_nm > low_nm:
        # With one that lingers the fight would last, and the errors of the torques add to it.
        sure_nm = (1.0 - TORQUE_ERROR_SHARE) * max(driving_nm, 0.0)
        box.clutches[1 - low].limit(cal, sure_nm if box.clutches[low].lingering else high_nm)
    # A clutch that is held at its limit takes all that the engine gives, so the other isn't needed.
    if box.clutches[1 - low].coming_nm > high_nm - (fight_nm if driving_nm > fight_nm else 0.0):
        box.clutches[low].limit(cal, low_nm)
