"""The torque at the gearbox's output: what the driver wants, and the smooth way there."""

from dataclasses import dataclass

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.calibration import STEP_S, STEPS_PER_S, Calibration, slot
from shiftbench.controller.signals import Signals, inertia_nm
from shiftbench.dbc.values import SHAFTS
from shiftbench.portable.maths import (
    GRAVITY_M_S2,
    KMH_PER_M_S,
    RAD_PER_DEG,
    RPM_PER_RAD_S,
    clamp,
    lag,
    sign,
)
from shiftbench.portable.tables import lookup

# With a fork stuck in a low gear, the drive fades over this last share of the shaft's top speed.
LIMITER_SHARE = 0.08
# Near its grip a tyre's slip grows fast, and comes back with a jolt. So the drive stays under it,
# the further the softer the tyre is.
TRACTION_SHARE = 0.965
SOFT_TYRE_M_S2 = 0.3
# The backlash is crossed at this share of the jerk, and the full jerk returns with this lag.
PLAY_JERK_SHARE = 0.6
PLAY_LAG_S = 0.1
# While it is crossed, the torque changes by this share of what the twist alone would give.
PLAY_TORQUE_SHARE = 0.03
# A push of this share of the peak torque, more than its error, sees that the far flank is reached.
PUSH_SHARE = 0.016
# Beyond this pedal, the driver cares ever less for comfort.
FIRM_PEDAL_PCT = 55.0
# The most drive that the engine's inertia is let to give while the car slows.
COASTING_M_S2 = 0.8
# In reverse, the drive fades by this much for each km/h toward the limit.
REVERSE_FADE_M_S2_KMH = 0.5


@dataclass(slots=True)
class Drive:
    """Torques are at the output shaft, positive forwards, unless they say `input`.

    It plans the twist of the driveline, backlash included. Whatever is locked to the driveline
    is given the torque to follow that twist, so it neither shuffles nor strikes the other flank.
    """

    torque_nm: float = 0.0
    # The twist's rate and acceleration, counted in the torque that it gives outside the backlash.
    rate_nm_s: float = 0.0
    swing_nm_s2: float = 0.0
    torque_rate_nm_s: float = 0.0
    # Which way it is going through the backlash or out of it, from -1 to 1.
    crossing: float = 0.0

    def ramp(
        self, cal: Calibration, sig: Signals, goal_nm: float, jerk_m_s3: float, smoothing_s: float
    ) -> None:
        """Move toward a goal within a jerk limit, with the corners rounded."""
        play_nm = _play_nm(cal)
        limit_nm_s = jerk_m_s3 * sig.output_nm_per_m_s2
        gentle_nm_s = PLAY_JERK_SHARE * limit_nm_s + abs(self.torque_nm) * (1.0 / PLAY_LAG_S)
        limit_nm_s = min(limit_nm_s, gentle_nm_s)
        twist_nm = _twist_nm(self.torque_nm, play_nm)
        rate_nm_s = (_twist_nm(goal_nm, play_nm) - twist_nm) / (2.0 * smoothing_s + STEP_S)
        rate_nm_s = clamp(rate_nm_s, -limit_nm_s, limit_nm_s)
        rate_nm_s = lag(self.rate_nm_s, rate_nm_s, 0.5 * smoothing_s, STEP_S)
        self.swing_nm_s2 = (rate_nm_s - self.rate_nm_s) * STEPS_PER_S
        self.rate_nm_s = rate_nm_s
        twist_nm += rate_nm_s * STEP_S
        torque_nm = twist_nm - clamp((1.0 - PLAY_TORQUE_SHARE) * twist_nm, -play_nm, play_nm)
        self.torque_rate_nm_s = (torque_nm - self.torque_nm) * STEPS_PER_S
        self.torque_nm = torque_nm
        self.crossing = 0.0
        if (
            abs(twist_nm) < play_nm * (1.0 / (1.0 - PLAY_TORQUE_SHARE))
            or twist_nm * rate_nm_s > 0.0
        ):
            self.crossing = clamp(2.0 * rate_nm_s / limit_nm_s, -1.0, 1.0)

    def stop(self) -> None:
        """Drop the torque at once."""
        self.torque_nm = 0.0
        self.rate_nm_s = 0.0
        self.swing_nm_s2 = 0.0
        self.torque_rate_nm_s = 0.0
        self.crossing = 0.0

    def swing_input_nm(self, cal: Calibration, sig: Signals, ratio: float) -> float:
        """Torque that a locked engine or a motor needs to follow the twist, and the tyres' slip."""
        swing_rad_s2 = self.swing_nm_s2 * cal.final_ratio * cal.final_ratio / cal.stiffness_nm_rad
        jerk_m_s3 = self.torque_rate_nm_s / sig.output_nm_per_m_s2
        creep_rpm_s = abs(sig.output_rpm) * sig.creep_s2_m * jerk_m_s3
        swing_nm = inertia_nm(cal, ratio * (RPM_PER_RAD_S * swing_rad_s2 + creep_rpm_s))
        return swing_nm + self.push_nm(cal, ratio)

    def push_nm(self, cal: Calibration, ratio: float) -> float:
        """Input torque that takes the driveline to its far flank. The planned one takes over."""
        push_nm = max(PUSH_SHARE * cal.peak_torque_nm - abs(self.torque_nm / ratio), 0.0)
        return sign(ratio) * self.crossing * push_nm


def wanted_input_nm(
    cal: Calibration, sig: Signals, gear: int, ratio: float, source_nm: float
) -> float:
    """What is left for a gear of the engine's `source_nm`, or creep, within all limits.

    `ratio` is negative in reverse, and the result positive in the direction of travel.
    """
    per_m_s2_nm = sig.output_nm_per_m_s2 / abs(ratio)
    # The engine's inertia takes its part, which itself depends on the result.
    turning_nm = inertia_nm(cal, abs(ratio) * KMH_PER_M_S * sig.output_rpm_per_kmh)
    input_nm = source_nm + turning_nm * sign(ratio) * sig.road_m_s2
    input_nm *= per_m_s2_nm / (per_m_s2_nm + turning_nm)
    # Under the brakes, that inertia is no reason to drive.
    input_nm = min(input_nm, max(source_nm, 0.0) + COASTING_M_S2 * per_m_s2_nm)
    input_nm = max(input_nm, _creep_m_s2(cal, sig, ratio) * per_m_s2_nm)
    if ratio < 0.0:
        allowed_m_s2 = REVERSE_FADE_M_S2_KMH * (cal.reverse_limit_kmh + sig.speed_kmh)
        input_nm = min(input_nm, max(allowed_m_s2 * per_m_s2_nm, sig.released_nm))
    traction_share = TRACTION_SHARE - SOFT_TYRE_M_S2 * sig.creep_s2_m
    traction_nm = (
        traction_share * sig.traction_limit_nm / (cal.final_ratio * cal.efficiency * abs(ratio))
    )
    limit_nm = min(cal.torque_limit_nm[slot(gear)], traction_nm)
    return clamp(input_nm, -limit_nm * cal.efficiency * cal.efficiency, limit_nm)


def shift_jerk_m_s3(cal: Calibration, sig: Signals) -> float:
    """The jerk that a shift may cause at this pedal."""
    return lookup(cal.pedal_axis_pct, cal.shift_jerk_m_s3, sig.pedal_pct)


def drive_jerk_m_s3(cal: Calibration, sig: Signals) -> float:
    """The jerk between shifts."""
    firm_share = max(sig.pedal_pct - FIRM_PEDAL_PCT, 0.0) * (1.0 / (100.0 - FIRM_PEDAL_PCT))
    return cal.drive_jerk_m_s3 * (1.0 + firm_share * (cal.firm_jerk_factor - 1.0))


def uphill_m_s2(sig: Signals, direction: float) -> float:
    """What it takes to hold the car against the grade, in the direction of travel."""
    return direction * (0.01 * GRAVITY_M_S2) * sig.grade_pct


def spare_speed_share(cal: Calibration, sig: Signals, box: Actuators) -> float:
    """Return 1 normally, 0 where a shaft with a stuck fork reaches its top speed, less beyond."""
    share = 1.0
    for s in range(SHAFTS):
        shaft = box.shafts[s]
        if shaft.failed and shaft.meshed_gear(cal) != 0:
            used = abs(sig.gear_rpm(cal, shaft.meshed_gear(cal))) / cal.max_rpm
            share = min(share, (1.0 - used) / LIMITER_SHARE)
    return share


def _play_nm(cal: Calibration) -> float:
    """Half the backlash, counted in the torque that as much twist would give."""
    return (0.5 * RAD_PER_DEG) * cal.backlash_deg * cal.stiffness_nm_rad / cal.final_ratio


def _twist_nm(torque_nm: float, play_nm: float) -> float:
    crossed_nm = torque_nm * (1.0 / PLAY_TORQUE_SHARE - 1.0)
    return torque_nm + clamp(crossed_nm, -play_nm, play_nm)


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
