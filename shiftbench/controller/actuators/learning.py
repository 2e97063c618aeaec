"""Learns a clutch's kiss point and gain from the load that it puts on the engine while slipping.

A Kalman filter with two states does it. Launches give the small torques that fix the kiss point,
and the inertia phases of shifts the large ones that fix the gain.
"""

from dataclasses import dataclass

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.actuators.clutch import TOUCH_NM
from shiftbench.controller.calibration import Calibration
from shiftbench.controller.learned import Learned
from shiftbench.controller.signals import Signals
from shiftbench.portable.maths import clamp, sign

SLIPPING_RPM = 50.0
# The other clutch carries nothing below this share of its kiss pressure, even a mislearned one.
ALONE_SHARE = 0.87
# Variances of the two shares: at a start, and what each sample adds so that wear is followed.
START_VARIANCE = 0.01
DRIFT_VARIANCE = 2e-7
# The load is uncertain by this much, and by a share of whatever changed during the step.
NOISE_NM = 4.0
CHANGE_SHARE = 1.0
# A clutch that carries less than this share of its curve, less a margin, has faded.
FADED_SHARE = 0.62
FADED_S = 0.15


@dataclass(slots=True)
class Learner:
    """The filter of one clutch."""

    gain_variance: float = START_VARIANCE
    kiss_variance: float = START_VARIANCE
    covariance: float = 0.0
    engine_rpm: float = 0.0
    slip_rpm: float = 0.0
    capacity_nm: float = 0.0

    def update(
        self, cal: Calibration, sig: Signals, box: Actuators, learned: Learned, s: int
    ) -> None:
        """Take one sample, if clutch `s` alone is slipping and every signal is sound."""
        clutch = box.clutches[s]
        slip_rpm = sig.slip_rpm(cal, box.shafts[s].gear)
        slipping = min(abs(slip_rpm), sign(slip_rpm) * self.slip_rpm) > SLIPPING_RPM
        # A mere touch can't tell how far off the kiss point is, and there are very many of them.
        touching = min(clutch.capacity_nm, self.capacity_nm) > 2.0 * TOUCH_NM
        expected_nm = clutch.mean_capacity_nm
        change_nm = abs(clutch.capacity_nm - self.capacity_nm) + abs(sig.engine_torque_step_nm)
        self.slip_rpm = slip_rpm
        self.capacity_nm = clutch.capacity_nm
        other = box.clutches[1 - s]
        alone = other.pressure_bar < ALONE_SHARE * other.kiss_bar
        # A sensor that has frozen, and isn't yet found out, would teach nonsense.
        alive = sig.engine_rpm != self.engine_rpm
        self.engine_rpm = sig.engine_rpm
        sound = alive and sig.fresh and sig.engine_rpm_measured and sig.engine_running
        if not (slipping and touching and alone and sound and box.shafts[s].engaged()):
            return
        if clutch.pressure_fault.doubted():
            return
        carried_nm = sign(slip_rpm) * sig.engine_load_nm
        curve_nm = expected_nm / clutch.gain_share
        faded = carried_nm < FADED_SHARE * curve_nm - 0.4 * cal.clamp_margin_nm - change_nm
        clutch.slip_fault.judge(faded, False, FADED_S, 0.0)
        if not faded:
            noise_nm = NOISE_NM + CHANGE_SHARE * change_nm
            self._correct(cal, learned, s, curve_nm, carried_nm - expected_nm, noise_nm)

    def _correct(
        self,
        cal: Calibration,
        learned: Learned,
        s: int,
        curve_nm: float,
        error_nm: float,
        noise_nm: float,
    ) -> None:
        kiss_bar = cal.clutch_pressure_bar[0]
        slope_nm_bar = cal.clutch_axis_nm[1] / (cal.clutch_pressure_bar[1] - kiss_bar)
        # How the torque changes with the kiss share; with the gain share it changes by `curve_nm`.
        kiss_nm = -learned.gain_share[s] * slope_nm_bar * kiss_bar
        gain_spread = self.gain_variance * curve_nm + self.covariance * kiss_nm
        kiss_spread = self.covariance * curve_nm + self.kiss_variance * kiss_nm
        variance = curve_nm * gain_spread + kiss_nm * kiss_spread + noise_nm * noise_nm
        low = 1.0 - cal.learning_band
        high = 1.0 + cal.learning_band
        gain_share = learned.gain_share[s] + gain_spread / variance * error_nm
        kiss_share = learned.kiss_share[s] + kiss_spread / variance * error_nm
        learned.gain_share[s] = clamp(gain_share, low, high)
        learned.kiss_share[s] = clamp(kiss_share, low, high)
        self.gain_variance -= gain_spread * gain_spread / variance
        self.kiss_variance -= kiss_spread * kiss_spread / variance
        self.covariance -= gain_spread * kiss_spread / variance
        if self.gain_variance < START_VARIANCE:
            self.gain_variance += DRIFT_VARIANCE
        if self.kiss_variance < START_VARIANCE:
            self.kiss_variance += DRIFT_VARIANCE
