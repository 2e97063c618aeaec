"""Steers the engine's speed by its torque while the clutches slip."""

from dataclasses import dataclass

from shiftbench.controller.calibration import STEP_S, Calibration
from shiftbench.controller.signals import Signals
from shiftbench.portable.maths import RPM_PER_RAD_S, clamp, lag
from shiftbench.portable.tables import lookup

OFFSET_LAG_S = 0.04
# A request makes up for this share of the air path's lag.
AIR_LEAD_SHARE = 0.6
# The rate and the time constant at which an engine is steered where nothing hurries it.
GENTLE_RPM_S = 2500.0
GENTLE_TIME_CONSTANT_S = 0.15


@dataclass(slots=True)
class EngineSync:
    """A proportional controller with a Smith predictor for the bus and the engine's lag."""

    # The change of slip that was last asked for, and how much of it the engine has taken up.
    rate_rpm_s: float = 0.0
    taken_rpm_s: float = 0.0
    # The load on the engine beyond what the clutch curves predict.
    offset_nm: float = 0.0
    known: bool = False
    # The clutch is to lift the engine to its new speed, so that no fuel is spent on it.
    unfired: bool = False
    # What the engine can be made to give in this step.
    least_nm: float = 0.0
    most_nm: float = 0.0
    # What it could give at once, with the air that it has.
    air_nm: float = 0.0

    def reset(self) -> None:
        """Forget the last slip."""
        self.rate_rpm_s = 0.0
        self.taken_rpm_s = 0.0
        self.offset_nm = 0.0
        self.known = False

    def follow_air(self, cal: Calibration, sig: Signals, request_nm: float) -> None:
        """Model the air path, which heads for the greater of the pedal's torque and the request."""
        goal_nm = max(sig.driver_torque_nm, min(request_nm, self.most_nm))
        self.air_nm = lag(self.air_nm, goal_nm, cal.air_lag_s, STEP_S)

    def observe(self, cal: Calibration, sig: Signals, clutch_load_nm: float, known: bool) -> None:
        """Compare the engine's load with that of the clutches, if `known` says that they slip."""
        self.least_nm = sig.engine_torque_nm
        self.most_nm = sig.engine_torque_nm
        if sig.engine_obeys:
            self.least_nm = -lookup(cal.speed_axis_rpm, cal.drag_nm, sig.engine_rpm)
            self.most_nm = lookup(cal.speed_axis_rpm, cal.full_load_nm, sig.engine_rpm)
        if self.unfired:
            self.most_nm = min(self.most_nm, max(sig.driver_torque_nm, self.least_nm))
        was_known = self.known
        self.known = known
        if known and was_known and sig.fresh and sig.engine_rpm_measured:
            error_nm = sig.engine_load_nm - clutch_load_nm
            self.offset_nm = lag(self.offset_nm, error_nm, OFFSET_LAG_S, STEP_S)
        bound_nm = cal.learning_band * abs(clutch_load_nm) + 0.3 * cal.clamp_margin_nm
        self.offset_nm = clamp(self.offset_nm, -bound_nm, bound_nm)

    def error_ahead_rpm(self, cal: Calibration, error_rpm: float) -> float:
        """The error that will be left once the requests already sent have acted."""
        return error_rpm + STEP_S * self.rate_rpm_s + cal.engine_delay_s * self.taken_rpm_s

    def torque_nm(self, cal: Calibration, sig: Signals, load_nm: float, rate_rpm_s: float) -> float:
        """Torque that carries a load and changes the slip at a rate, as far as the engine can."""
        held_nm = load_nm + self.offset_nm
        wanted_nm = held_nm + inertia_nm(cal, rate_rpm_s)
        possible_nm = clamp(wanted_nm, self.least_nm, self.most_nm)
        self.taken_rpm_s = lag(self.taken_rpm_s, self.rate_rpm_s, cal.engine_delay_s, STEP_S)
        self.rate_rpm_s = (possible_nm - held_nm) * RPM_PER_RAD_S / cal.engine_inertia_kg_m2
        # Beyond what the air can give, asking for more only opens the throttle sooner.
        short_nm = max(possible_nm - self.air_nm, 0.0)
        if not sig.engine_obeys:
            # It is still asked, so that it can show when it obeys again.
            return wanted_nm
        return possible_nm + short_nm * AIR_LEAD_SHARE * cal.air_lag_s / STEP_S


def inertia_nm(cal: Calibration, rate_rpm_s: float) -> float:
    """Torque that changes the engine's speed at a rate."""
    return cal.engine_inertia_kg_m2 * rate_rpm_s / RPM_PER_RAD_S
