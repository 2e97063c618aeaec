"""Brakes the car where the gearbox alone can't keep it safe."""

from dataclasses import dataclass

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.calibration import STEP_S, Calibration, slot
from shiftbench.controller.signals import ACCEL_LAG_S, Signals
from shiftbench.dbc.values import SHAFTS
from shiftbench.portable.maths import KMH_PER_M_S, lag, sign

# The car is held at this share of the gear's top speed, and brought back to it at this rate.
HELD_SHARE = 0.995
GAIN_1_S = 4.0
# The most that the brakes add to what just holds the speed.
MOST_M_S2 = 1.2
BRAKE_LAG_S = 0.1


@dataclass(slots=True)
class Guard:
    """It brakes where gravity alone would over-speed a gear that can't be left."""

    # Its own braking as the measured acceleration shows it, so that it needn't know the mass.
    applied_m_s2: float = 0.0
    felt_m_s2: float = 0.0

    def brake_nm(self, cal: Calibration, sig: Signals, box: Actuators) -> float:
        """The braking at the wheels for this step."""
        ratio = _tied_ratio(cal, sig, box)
        brake_m_s2 = 0.0
        if ratio > 0.0 and sig.speed_known:
            heading = sign(sig.speed_kmh)
            # What the drive adds is left to the limiter of the engine or motor.
            drive_m_s2 = max(heading * (sig.accel_m_s2 + sig.road_m_s2), 0.0)
            pull_m_s2 = max(heading * sig.accel_m_s2 + self.felt_m_s2 - drive_m_s2, 0.0)
            top_kmh = HELD_SHARE * cal.max_rpm / (ratio * sig.output_rpm_per_kmh)
            beyond_m_s = (abs(sig.speed_kmh) - top_kmh) * (1.0 / KMH_PER_M_S)
            brake_m_s2 = max(pull_m_s2 + min(GAIN_1_S * beyond_m_s, MOST_M_S2), 0.0)
        heard_m_s2 = 0.0 if sig.unheard else brake_m_s2
        self.applied_m_s2 = lag(self.applied_m_s2, heard_m_s2, BRAKE_LAG_S, STEP_S)
        self.felt_m_s2 = lag(self.felt_m_s2, self.applied_m_s2, ACCEL_LAG_S, STEP_S)
        return brake_m_s2 * cal.mass_kg * cal.wheel_radius_m


def _tied_ratio(cal: Calibration, sig: Signals, box: Actuators) -> float:
    """The greatest ratio by which the wheels turn something that can't be freed from them."""
    ratio = 0.0
    for s in range(SHAFTS):
        shaft = box.shafts[s]
        clutch = box.clutches[s]
        driving = clutch.gripping(cal) or clutch.request_bar > clutch.kiss_bar
        tied = cal.electric == 1 or shaft.failed or not sig.trusted or driving
        gear = shaft.meshed_gear(cal)
        if tied and gear != 0:
            ratio = max(ratio, abs(cal.gear_ratio[slot(gear)]))
    return ratio
