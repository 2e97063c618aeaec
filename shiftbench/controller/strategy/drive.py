"""The torque at the gearbox's output: what the driver wants, and the smooth way there."""

from dataclasses import dataclass

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.calibration import STEP_S, Calibration, slot
from shiftbench.controller.signals import ACCEL_LAG_S, Signals, output_nm_per_m_s2
from shiftbench.dbc.values import SHAFTS
from shiftbench.portable.maths import GRAVITY_M_S2, clamp, lag
from shiftbench.portable.tables import lookup

# The brakes hold the car while it is slower than this in the chosen direction, with this reserve.
HOLD_BELOW_KMH = 0.5
HOLD_FROM_PCT = 2.0
HOLD_RESERVE = 1.4
# With a fork stuck in a low gear, the drive fades over this last share of the shaft's top speed.
LIMITER_SHARE = 0.08
# Staying just under the traction limit keeps the spin small, and with it the jolt when it ends.
TRACTION_SHARE = 0.985
# Near the traction limit, wheel spin between these two is ended with no more than this jerk.
SPINNING_SHARE = 0.85
SPINNING_KMH = 0.3
WILD_SPIN_KMH = 5.0
REGRIP_M_S3 = 3.0


@dataclass(slots=True)
class Drive:
    """Torques are at the output shaft, positive forwards, unless they say `input`."""

    torque_nm: float = 0.0
    rate_nm_s: float = 0.0
    # The torque with the lag of the measured acceleration, so that the two can be compared.
    settled_nm: float = 0.0

    def settle(self) -> None:
        """Let one step pass."""
        self.settled_nm = lag(self.settled_nm, self.torque_nm, ACCEL_LAG_S, STEP_S)

    def ramp(
        self, cal: Calibration, sig: Signals, goal_nm: float, jerk_m_s3: float, smoothing_s: float
    ) -> None:
        """Move toward a goal within a jerk limit, with the corners rounded."""
        at_limit = self.torque_nm * cal.final_ratio > SPINNING_SHARE * sig.traction_limit_nm
        if at_limit and SPINNING_KMH < sig.spin_kmh < WILD_SPIN_KMH and goal_nm < self.torque_nm:
            # Spinning tyres bite with a jolt as large as the torque has fallen meanwhile.
            jerk_m_s3 = min(jerk_m_s3, REGRIP_M_S3)
        limit_nm_s = jerk_m_s3 * output_nm_per_m_s2(cal)
        rate_nm_s = (goal_nm - self.torque_nm) / (2.0 * smoothing_s + STEP_S)
        rate_nm_s = clamp(rate_nm_s, -limit_nm_s, limit_nm_s)
        self.rate_nm_s = lag(self.rate_nm_s, rate_nm_s, 0.5 * smoothing_s, STEP_S)
        self.torque_nm += self.rate_nm_s * STEP_S

    def stop(self) -> None:
        """Drop the torque at once."""
        self.torque_nm = 0.0
        self.rate_nm_s = 0.0

    def inertia_input_nm(self, cal: Calibration, sig: Signals, ratio: float) -> float:
        """Torque that the engine needs to keep pace with the car in a gear."""
        accel_m_s2 = sig.accel_m_s2 + (self.torque_nm - self.settled_nm) / output_nm_per_m_s2(cal)
        return cal.engine_inertia_kg_m2 * ratio * cal.final_ratio * accel_m_s2 / cal.wheel_radius_m

    def wanted_input_nm(
        self, cal: Calibration, sig: Signals, gear: int, ratio: float, source_nm: float
    ) -> float:
        """What is left for a gear of the engine's `source_nm`, or creep, within all limits.

        `ratio` is negative in reverse, and the result positive in the direction of travel.
        """
        per_m_s2_nm = output_nm_per_m_s2(cal)
        # The engine's inertia takes its part, which itself depends on the result.
        coupling = cal.engine_inertia_kg_m2 * ratio * ratio * cal.final_ratio
        coupling /= cal.wheel_radius_m * per_m_s2_nm
        road_nm = self.settled_nm - per_m_s2_nm * sig.accel_m_s2
        input_nm = (source_nm + coupling * road_nm / ratio) / (1.0 + coupling)
        input_nm = max(input_nm, _creep_m_s2(cal, sig, ratio) * per_m_s2_nm / abs(ratio))
        traction_nm = (
            TRACTION_SHARE * sig.traction_limit_nm / (cal.final_ratio * cal.efficiency * abs(ratio))
        )
        limit_nm = min(cal.torque_limit_nm[slot(gear)], traction_nm)
        return clamp(input_nm, -limit_nm, limit_nm)


def shift_jerk_m_s3(cal: Calibration, sig: Signals) -> float:
    """The jerk that a shift may cause at this pedal."""
    return lookup(cal.pedal_axis_pct, cal.shift_jerk_m_s3, sig.pedal_pct)


def uphill_m_s2(sig: Signals, direction: float) -> float:
    """What it takes to hold the car against the grade, in the direction of travel."""
    return direction * 0.01 * sig.grade_pct * GRAVITY_M_S2


def hill_hold_nm(cal: Calibration, sig: Signals, box: Actuators, direction: float) -> float:
    """Braking at the wheels that keeps the car from rolling back until the drive takes over."""
    if direction * sig.speed_kmh > HOLD_BELOW_KMH or direction * sig.grade_pct < HOLD_FROM_PCT:
        return 0.0
    drive_m_s2 = direction * box.output_torque_nm / output_nm_per_m_s2(cal)
    missing_m_s2 = max(HOLD_RESERVE * (uphill_m_s2(sig, direction) - 0.8 * drive_m_s2), 0.0)
    return missing_m_s2 * cal.mass_kg * cal.wheel_radius_m


def spare_speed_share(cal: Calibration, sig: Signals, box: Actuators) -> float:
    """Return 1 normally, 0 where a shaft with a stuck fork reaches its top speed, less beyond."""
    share = 1.0
    for s in range(SHAFTS):
        shaft = box.shafts[s]
        if shaft.failed and shaft.gear != 0:
            used = abs(sig.gear_rpm(cal, shaft.gear)) / cal.max_rpm
            share = min(share, (1.0 - used) / LIMITER_SHARE)
    return share


def _creep_m_s2(cal: Calibration, sig: Signals, ratio: float) -> float:
    """Creep falls through zero at its speed, so that it hands over to engine braking smoothly."""
    direction = 1.0 if ratio > 0.0 else -1.0
    share = min(2.0 * (cal.creep_kmh - direction * sig.speed_kmh) / max(cal.creep_kmh, 1.0), 1.0)
    if share <= 0.0:
        return share
    if uphill_m_s2(sig, direction) > 0.6 * cal.creep_m_s2:
        # It couldn't climb, and would only heat the clutch. The brakes hold the car.
        return 0.0
    return cal.creep_m_s2 * share * max(1.0 - sig.brake_pct / cal.creep_brake_pct, 0.0)
