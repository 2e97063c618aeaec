"""Learns the torques on the engine or motor from how fast they change its speed.

Whenever no clutch is locked, or the motor is out of gear, the torques must add up to its inertia
times its acceleration. One Kalman filter shares what is left over among the reported torque's gain
and offset, the drag of the open clutches, and each clutch's gain and kiss point.
"""

from dataclasses import dataclass

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.calibration import STEP_S, Calibration
from shiftbench.controller.learned import Learned
from shiftbench.controller.signals import Signals, film_share, touch_nm
from shiftbench.dbc.values import SHAFTS
from shiftbench.portable.kalman import MAX_VALUES, Kalman
from shiftbench.portable.maths import clamp, sign
from shiftbench.portable.records import array, record

# The places of the values. Each clutch has a gain and a kiss point.
TORQUE_GAIN = 0
TORQUE_OFFSET = 1
DRAG = 2
FIRST_GAIN = 3
FIRST_KISS = FIRST_GAIN + SHAFTS
# How far off each may be at a start: as a share of itself, or else of the peak torque.
TORQUE_SPREAD = 0.055
OFFSET_SPREAD = 0.012
DRAG_SPREAD = 0.006
CLUTCH_SPREAD = 0.13
DRIFT_SHARE = 1e-4
# How far the first three may go.
TORQUE_BAND = 0.2
OFFSET_BAND = 0.05
DRAG_BAND = 0.04
# The speed's noise cancels over consecutive steps, so this many make one sample.
SAMPLE_STEPS = 3
# A sample is uncertain by a share of the peak torque, of the torques, and of their changes.
NOISE_SHARE = 0.007
LOAD_SHARE = 0.02
CHANGE_SHARE = 0.08
# The model is straight only near the truth, so a large error is believed less.
SURPRISE_SHARE = 0.7
SLIPPING_RPM = 60.0
# A clutch carries nothing below this share of its kiss pressure, even a mislearned one.
OPEN_SHARE = 0.87
# A clutch that carries less than this share of its curve, less a margin, has faded.
FADED_SHARE = 0.62
FADED_S = 0.15


@dataclass(slots=True)
class Learner:
    """Sums what each step shows, and corrects the values after every few."""

    kalman: Kalman = record(Kalman)
    steps: int = 0
    slopes: list[float] = array(0.0, MAX_VALUES)
    error_nm: float = 0.0
    noise_nm: float = 0.0
    # Of the step before.
    was_known: bool = False
    capacity_nm: list[float] = array(0.0, SHAFTS)

    def update(self, cal: Calibration, sig: Signals, box: Actuators, learned: Learned) -> None:
        """Take in one step, if every torque on the engine or motor is known in it."""
        known = sig.fresh and sig.engine_rpm_measured and sig.engine_running and sig.trusted
        if cal.electric == 1:
            known = known and box.shafts[0].free(cal, sig)
        else:
            known = known and sig.output_rpm_measured
            # A reading that is stuck would show a slip too.
            moving = sig.engine_load_nm != sig.engine_mean_nm
            for s in range(SHAFTS):
                if known and moving:
                    self._judge_grip(cal, sig, box, s)
            known = known and _is_known(cal, sig, box, 0) and _is_known(cal, sig, box, 1)
        if known and self.was_known:
            self._add_step(cal, sig, box, learned)
        else:
            self._finish(cal, learned)
        self.was_known = known
        for s in range(SHAFTS):
            self.capacity_nm[s] = box.clutches[s].capacity_nm
        if self.steps == SAMPLE_STEPS:
            self._finish(cal, learned)

    def _judge_grip(self, cal: Calibration, sig: Signals, box: Actuators, s: int) -> None:
        """A clutch that slips with far less torque than its curve gives has faded."""
        clutch = box.clutches[s]
        slip_rpm = sig.slip_rpm(cal, box.shafts[s].gear)
        slipping = box.shafts[s].engaged() and abs(slip_rpm) > SLIPPING_RPM
        if not slipping or clutch.pressure_fault.doubted() or box.clutches[1 - s].gripping(cal):
            return
        curve_nm = min(clutch.capacity_nm, self.capacity_nm[s]) / clutch.gain_share
        least_nm = FADED_SHARE * curve_nm - 0.5 * cal.clamp_margin_nm
        carried_nm = sign(slip_rpm) * sig.engine_load_nm + 0.5 * abs(sig.engine_torque_step_nm)
        clutch.slip_fault.judge(carried_nm < least_nm and clutch.gripping(cal), False, FADED_S, 0.0)

    def _add_step(self, cal: Calibration, sig: Signals, box: Actuators, learned: Learned) -> None:
        self.slopes[TORQUE_GAIN] += learned.request_nm(sig.engine_mean_nm)
        self.slopes[TORQUE_OFFSET] += 1.0
        error_nm = -sig.engine_load_nm
        change_nm = abs(sig.engine_torque_step_nm)
        slope_nm_bar = cal.clutch_axis_nm[1] / (
            cal.clutch_pressure_bar[1] - cal.clutch_pressure_bar[0]
        )
        for s in range(SHAFTS - cal.electric * SHAFTS):
            clutch = box.clutches[s]
            if not box.shafts[s].engaged():
                continue
            slip_rpm = sig.slip_rpm(cal, box.shafts[s].gear)
            film = film_share(sig, slip_rpm)
            self.slopes[DRAG] -= film
            error_nm += film * learned.clutch_drag_nm
            mean_nm = 0.5 * (clutch.capacity_nm + self.capacity_nm[s])
            if mean_nm > 0.0:
                way = sign(slip_rpm)
                curve_nm = mean_nm / clutch.gain_share
                self.slopes[FIRST_GAIN + s] -= way * curve_nm
                kiss_nm = clutch.gain_share * slope_nm_bar * cal.clutch_pressure_bar[0]
                self.slopes[FIRST_KISS + s] += way * kiss_nm
                error_nm += way * mean_nm
                change_nm += abs(clutch.capacity_nm - self.capacity_nm[s])
                self.noise_nm += LOAD_SHARE * mean_nm
        self.error_nm += error_nm
        self.noise_nm += CHANGE_SHARE * change_nm
        self.steps += 1

    def _finish(self, cal: Calibration, learned: Learned) -> None:
        if self.steps == 0:
            return
        kalman = self.kalman
        peak_nm = cal.peak_torque_nm
        if kalman.count == 0:
            kalman.add_value(TORQUE_SPREAD)
            kalman.add_value(OFFSET_SPREAD * peak_nm)
            kalman.add_value(DRAG_SPREAD * peak_nm)
            for _ in range(2 * SHAFTS):
                kalman.add_value(CLUTCH_SPREAD)
        for i in range(MAX_VALUES):
            kalman.slopes[i] = self.slopes[i]
            self.slopes[i] = 0.0
        noise_nm = (
            self.noise_nm
            + NOISE_SHARE * SAMPLE_STEPS * peak_nm
            + SURPRISE_SHARE * abs(self.error_nm)
        )
        kalman.correct(self.error_nm, noise_nm, DRIFT_SHARE)
        self.steps = 0
        self.error_nm = 0.0
        self.noise_nm = 0.0
        changes = kalman.changes
        learned.torque_share = _within(learned.torque_share + changes[TORQUE_GAIN], TORQUE_BAND)
        offset_nm = learned.torque_offset_nm + changes[TORQUE_OFFSET]
        learned.torque_offset_nm = clamp(offset_nm, -OFFSET_BAND * peak_nm, OFFSET_BAND * peak_nm)
        drag_nm = learned.clutch_drag_nm + changes[DRAG]
        learned.clutch_drag_nm = clamp(drag_nm, 0.0, DRAG_BAND * peak_nm)
        for s in range(SHAFTS):
            gain_share = learned.gain_share[s] + changes[FIRST_GAIN + s]
            kiss_share = learned.kiss_share[s] + changes[FIRST_KISS + s]
            learned.gain_share[s] = _within(gain_share, cal.learning_band)
            learned.kiss_share[s] = _within(kiss_share, cal.learning_band)


def _is_known(cal: Calibration, sig: Signals, box: Actuators, s: int) -> bool:
    """Say whether a clutch is surely open, or surely slips with more than a touch."""
    clutch = box.clutches[s]
    shaft = box.shafts[s]
    if clutch.pressure_fault.doubted() or clutch.slip_fault.bad_s > STEP_S or not shaft.resting():
        return False
    if clutch.valve.pressure_bar < OPEN_SHARE * clutch.kiss_bar:
        return clutch.capacity_nm == 0.0
    # A mere touch can't tell how far off the kiss point is, and there are very many of them.
    pressed = clutch.capacity_at(cal, clutch.valve.pressure_bar) > 2.0 * touch_nm(cal)
    return pressed and shaft.engaged() and abs(sig.slip_rpm(cal, shaft.gear)) > SLIPPING_RPM


def _within(share: float, band: float) -> float:
    return clamp(share, 1.0 - band, 1.0 + band)
