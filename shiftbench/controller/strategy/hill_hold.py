"""Brakes a car that moves, or would move, where the lever doesn't send it."""

from dataclasses import dataclass

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.calibration import STEP_S, Calibration
from shiftbench.controller.signals import Signals
from shiftbench.controller.strategy.drive import uphill_m_s2
from shiftbench.dbc.values import Lever
from shiftbench.portable.maths import KMH_PER_M_S, approach, clamp, lag, sign

# The brakes hold while the car is slower than this in the chosen direction, from a slope on which
# its rolling resistance may not.
HOLD_BELOW_KMH = 0.5
HOLD_FROM_M_S2 = 0.06
# They hold this many times the slope, less this many times the drive. So they keep a reserve for
# a trailer, and have let go when the drive is a quarter more than the slope.
HOLD_RESERVE = 2.0
DRIVE_CREDIT = 1.6
# Faster than this the wrong way, the car rolls. It is then slowed this much: firmly while it is
# slow, and gently where the lever may have slipped. A pedal that is pressed adds to that.
ROLLING_KMH = 0.15
FIRM_M_S2 = 1.2
GENTLE_M_S2 = 0.5
PEDAL_M_S2_PCT = 0.05
MOST_M_S2 = 3.5
# Where that doesn't show with this lag, the car is heavier or the hill steeper than is thought.
# What is missing is added in haste while the car is slow, and with care beyond walking pace.
ANSWER_S = 0.3
HASTY_GAIN_1_S = 10.0
CAREFUL_GAIN_1_S = 2.5
MOST_MISSING_M_S2 = 7.0
UNEXPLAINED_M_S2 = 0.8
FORGETTING_M_S3 = 10.0
# Faster than this, R is taken for a slip of the hand.
SHUNTING_KMH = 15.0
RINGING_KMH = 3.0
# This holds a car that stands when all word of its speed ends, on the steepest hill. It also
# stops one that has rolled unbraked, and has no room left.
HARD_M_S2 = 6.0
# The last word on the grade holds for this long. Then the road may as well go down.
RECKONING_S = 5.0


@dataclass(slots=True)
class HillHold:
    """It needs only the lever and a speed, so it goes on while other messages are lost."""

    speed_kmh: float = 0.0
    expected_m_s2: float = 0.0
    missing_m_s2: float = 0.0
    blind_s: float = 0.0
    # The lever was in P at walking pace, so it is meant even if the car has since run faster.
    parking: bool = False
    # The car has rolled while the brakes were out of reach, as before a start.
    late: bool = False

    def brake_nm(self, cal: Calibration, sig: Signals, box: Actuators) -> float:
        """The braking at the wheels for this step."""
        self._follow_speed(sig)
        heading = self._heading(sig)
        walking = abs(self.speed_kmh) < cal.walking_kmh
        self.parking = sig.lever == Lever.P and (self.parking or walking)
        walking = walking or (self.parking and abs(self.speed_kmh) < SHUNTING_KMH)
        away_kmh = -heading * self.speed_kmh
        slope_m_s2 = max(uphill_m_s2(sig, heading), 0.0)
        drive_m_s2 = max(heading * box.output_torque_nm / sig.output_nm_per_m_s2, 0.0)
        if cal.electric == 1 and not sig.engine_obeys:
            drive_m_s2 = 0.0
        brake_m_s2 = 0.0
        self.late = away_kmh > ROLLING_KMH and (self.late or sig.unheard)
        if away_kmh <= ROLLING_KMH:
            self.expected_m_s2 = sig.accel_m_s2 if abs(self.speed_kmh) > HOLD_BELOW_KMH else 0.0
        free = heading == 0.0 or away_kmh < -HOLD_BELOW_KMH
        if free or (away_kmh <= ROLLING_KMH and sig.brake_pct > cal.brake_override_pct):
            self.missing_m_s2 = approach(self.missing_m_s2, 0.0, FORGETTING_M_S3 * STEP_S)
        if free:
            return 0.0
        if not sig.speed_known and away_kmh < cal.direction_change_kmh:
            brake_m_s2 = HARD_M_S2
        elif away_kmh > ROLLING_KMH:
            wanted_m_s2 = _slowing_m_s2(cal, sig, away_kmh, slope_m_s2 + self.missing_m_s2, walking)
            if self.late and walking:
                wanted_m_s2 = HARD_M_S2
            self._find_missing(cal, sig, heading, wanted_m_s2)
            if not walking:
                # At speed one wrong signal would be a hazard itself. So only what is felt counts,
                # and only as far as the grade could explain it.
                sure_m_s2 = max(slope_m_s2 - sig.slope_doubt_m_s2, 0.0)
                most_m_s2 = UNEXPLAINED_M_S2 + HOLD_RESERVE * sure_m_s2
                self.missing_m_s2 = min(self.missing_m_s2, most_m_s2)
                slope_m_s2 = 0.0
            brake_m_s2 = slope_m_s2 + self.missing_m_s2 + wanted_m_s2 - drive_m_s2
        elif sig.lever == Lever.P:
            brake_m_s2 = HOLD_RESERVE * slope_m_s2 + self.missing_m_s2 + FIRM_M_S2
        elif slope_m_s2 + self.missing_m_s2 > HOLD_FROM_M_S2:
            brake_m_s2 = HOLD_RESERVE * (slope_m_s2 + self.missing_m_s2) - DRIVE_CREDIT * drive_m_s2
        return max(brake_m_s2, 0.0) * cal.mass_kg * cal.wheel_radius_m

    def _heading(self, sig: Signals) -> float:
        """The way that the car may go, or 0 for any. Until the pawl is in, P allows none."""
        if sig.lever_forward():
            return 1.0
        if sig.lever == Lever.R and self.speed_kmh < SHUNTING_KMH:
            return -1.0
        if sig.lever != Lever.P or sig.park_engaged:
            return 0.0
        return -sign(self.speed_kmh) if abs(self.speed_kmh) > ROLLING_KMH else sign(sig.grade_pct)

    def _find_missing(
        self, cal: Calibration, sig: Signals, heading: float, wanted_m_s2: float
    ) -> None:
        if sig.unheard:
            # Braking that never arrives says nothing. What the car does meanwhile is the hill's.
            self.expected_m_s2 = sig.accel_m_s2
            self.missing_m_s2 = max(-heading * sig.accel_m_s2, 0.0)
            return
        self.expected_m_s2 = lag(self.expected_m_s2, heading * wanted_m_s2, ANSWER_S, STEP_S)
        short_m_s2 = heading * (self.expected_m_s2 - sig.accel_m_s2) if sig.speed_known else 0.0
        gain_1_s = HASTY_GAIN_1_S if abs(self.speed_kmh) < cal.walking_kmh else CAREFUL_GAIN_1_S
        missing_m_s2 = self.missing_m_s2 + gain_1_s * STEP_S * short_m_s2
        self.missing_m_s2 = clamp(missing_m_s2, 0.0, MOST_MISSING_M_S2)

    def _follow_speed(self, sig: Signals) -> None:
        """With no word of its speed, a car that climbs with no drive is reckoned to a stop."""
        self.blind_s = 0.0 if sig.speed_known else self.blind_s + STEP_S
        if sig.speed_known:
            # The driveline rings when a clutch opens, but the car doesn't.
            self.speed_kmh = sig.speed_kmh - clamp(sig.ringing_kmh, -RINGING_KMH, RINGING_KMH)
        elif self.blind_s < RECKONING_S:
            climb_m_s2 = max(uphill_m_s2(sig, sign(self.speed_kmh)), 0.0)
            self.speed_kmh = approach(self.speed_kmh, 0.0, KMH_PER_M_S * STEP_S * climb_m_s2)


def _slowing_m_s2(
    cal: Calibration, sig: Signals, away_kmh: float, slope_m_s2: float, walking: bool
) -> float:
    """Against D or R, a car on the level may roll out by itself."""
    if sig.lever == Lever.P:
        return FIRM_M_S2 if walking else GENTLE_M_S2
    if away_kmh < cal.direction_change_kmh:
        return FIRM_M_S2
    return min(clamp(slope_m_s2, 0.0, GENTLE_M_S2) + PEDAL_M_S2_PCT * sig.pedal_pct, MOST_M_S2)
