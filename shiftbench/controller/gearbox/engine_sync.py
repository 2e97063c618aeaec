"""Steers the engine by its torque, from where it will be when the request arrives."""

from dataclasses import dataclass

from shiftbench.controller.calibration import STEPS_PER_S, Calibration
from shiftbench.controller.signals import Signals
from shiftbench.portable.maths import clamp

# A request makes up for this share of the air path's lag.
AIR_LEAD_SHARE = 0.6
# Slip that keeps a clutch's torque known.
MICRO_SLIP_RPM = 25.0
# The rate and the time constant at which an engine is steered where nothing hurries it.
GENTLE_RPM_S = 2500.0
GENTLE_TIME_CONSTANT_S = 0.15


@dataclass(slots=True)
class EngineSync:
    """What the engine can be made to give in this step."""

    least_nm: float = 0.0
    most_nm: float = 0.0

    def update(self, sig: Signals, unfired: bool) -> None:
        """If `unfired`, the clutch is to lift the engine, so that no fuel is spent on it."""
        self.least_nm = sig.least_nm if sig.engine_obeys else sig.engine_torque_nm_ahead
        self.most_nm = sig.most_nm if sig.engine_obeys else sig.engine_torque_nm_ahead
        if unfired:
            self.most_nm = min(self.most_nm, max(sig.driver_torque_nm, self.least_nm))

    def request_nm(self, cal: Calibration, sig: Signals, wanted_nm: float) -> float:
        """What to ask for so as to get a torque."""
        if not sig.engine_obeys:
            # It is still asked, so that it can show when it obeys again.
            return wanted_nm
        possible_nm = clamp(wanted_nm, self.least_nm, self.most_nm)
        # Beyond what the air can give, asking for more only opens the throttle sooner.
        short_nm = max(possible_nm - sig.air_nm_ahead, 0.0)
        return possible_nm + short_nm * AIR_LEAD_SHARE * cal.air_lag_s * STEPS_PER_S


def unplanned_nm(sig: Signals) -> float:
    """The load on the engine beyond the capacities of its clutches."""
    return sig.load_offset_nm + sig.film_nm


def error_ahead_rpm(cal: Calibration, sig: Signals, goal_rpm: float, pace_ratio: float) -> float:
    """By how much the engine will pass a goal that moves with a gear, if its torque ends now."""
    gaining_rpm = sig.engine_change_rpm_ahead - pace_ratio * sig.output_change_rpm
    return sig.engine_rpm_ahead + cal.engine_delay_s * STEPS_PER_S * gaining_rpm - goal_rpm
