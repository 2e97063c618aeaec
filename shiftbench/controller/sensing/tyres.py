"""Learns the tyres' rolling radius, and how they slip, from the gearbox's speed and the car's."""

from dataclasses import dataclass

from shiftbench.controller.calibration import STEP_S, Calibration
from shiftbench.controller.learned import Learned
from shiftbench.controller.signals import ACCEL_LAG_S, Signals
from shiftbench.portable.maths import clamp, follow, lag

RADIUS_BAND = 0.05
LEAST_DOUBT_SHARE = 0.01
MOST_CREEP_S2_M = 0.05
# Both are learned above this speed, and below this share of the tyres' grip.
FROM_KMH = 20.0
GRIPPING_SHARE = 0.7
RADIUS_LAG_S = 2.0
CREEP_LAG_S = 2.0
# With less drive than this, what is left over is mostly put down to the radius.
ROLLING_M_S2 = 0.7


@dataclass(slots=True)
class Tyres:
    """A tyre's slip grows faster than its torque, the more so the nearer it is to its grip."""

    # With the lag of the drive that it is compared with.
    slip: float = 0.0
    # How far off the radius may still be.
    doubt_share: float = RADIUS_BAND

    def update(
        self, cal: Calibration, sig: Signals, learned: Learned, drive_m_s2: float, sound: bool
    ) -> None:
        """Fill in `creep_s2_m`, and learn if both speeds are sound."""
        drive_nm = abs(drive_m_s2) * sig.output_nm_per_m_s2 * cal.final_ratio
        used = min(drive_nm / max(sig.traction_limit_nm, 1.0), 1.0)
        sig.creep_s2_m = learned.creep_s2_m * (1.0 + 2.0 * used * used)
        effort_m_s2 = drive_m_s2 * (1.0 + 0.5 * used * used)
        if not sound or sig.vehicle_kmh < FROM_KMH or used > GRIPPING_SHARE:
            self.slip = learned.creep_s2_m * effort_m_s2
            return
        self.slip = lag(self.slip, sig.speed_kmh / sig.vehicle_kmh - 1.0, ACCEL_LAG_S, STEP_S)
        error = self.slip - learned.creep_s2_m * effort_m_s2
        inverse = 1.0 / (ROLLING_M_S2 * ROLLING_M_S2 + effort_m_s2 * effort_m_s2)
        taken_share = inverse * (ROLLING_M_S2 * ROLLING_M_S2 * STEP_S / RADIUS_LAG_S)
        self.doubt_share = follow(self.doubt_share, LEAST_DOUBT_SHARE, taken_share)
        radius_share = learned.radius_share - taken_share * error
        creep_s2_m = learned.creep_s2_m + inverse * effort_m_s2 * (STEP_S / CREEP_LAG_S) * error
        learned.radius_share = clamp(radius_share, 1.0 - RADIUS_BAND, 1.0 + RADIUS_BAND)
        learned.creep_s2_m = clamp(creep_s2_m, 0.0, MOST_CREEP_S2_M)
