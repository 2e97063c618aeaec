"""How the engine or motor answers requests, and from that, how late the bus is."""

from dataclasses import dataclass

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.actuators.history import MAX_DELAY_STEPS
from shiftbench.controller.calibration import STEP_S, STEPS_PER_S, Calibration
from shiftbench.controller.learned import Learned
from shiftbench.controller.signals import Signals
from shiftbench.portable.maths import clamp, step_share
from shiftbench.portable.records import array, record, records

# Within these shares of idle and of top speed, an engine may overrule a request.
GOVERNED_SHARE = 1.15
LIMITED_SHARE = 0.93
# Requests that differ by less than this share of the peak torque tell no delay from another.
TELLING_SHARE = 0.004
# One step counts for no more than this many such differences, and the past fades by this share.
MOST_DIFFERENCES = 3.0
MEMORY_SHARE = 0.95
# Another delay is believed once it misses by this share of what the present one does.
BETTER_SHARE = 0.7


@dataclass(slots=True)
class Lags:
    """The share of its gap that each path closes in a step."""

    air_share: float = 0.0
    torque_share: float = 0.0


@dataclass(slots=True)
class Source:
    """Torque can be cut at once, but rises only with the air. A motor needs none."""

    torque_nm: float = 0.0
    air_nm: float = 0.0

    def follow(self, cal: Calibration, sig: Signals, lags: Lags, request_nm: float) -> None:
        """Let a request act for one step."""
        wanted_nm = clamp(request_nm, sig.least_nm, sig.most_nm)
        if cal.electric == 0:
            gain_nm = lags.air_share * (max(wanted_nm, sig.pedal_torque_nm) - self.air_nm)
            wanted_nm = min(wanted_nm, self.air_nm + 0.5 * gain_nm)
            self.air_nm += gain_nm
        self.torque_nm += lags.torque_share * (wanted_nm - self.torque_nm)


@dataclass(slots=True)
class Delay:
    """Runs one model for each delay, and believes the one that foretells the torque best."""

    lags: Lags = record(Lags)
    models: list[Source] = records(Source, MAX_DELAY_STEPS + 1)
    missed_nm: list[float] = array(0.0, MAX_DELAY_STEPS + 1)
    # The model of the present delay, at the latest sample.
    source: Source = record(Source)
    comparing: bool = False

    def update(self, cal: Calibration, sig: Signals, box: Actuators, learned: Learned) -> None:
        """Fill in `delay_steps`."""
        self.lags.air_share = step_share(cal.air_lag_s, STEP_S)
        self.lags.torque_share = step_share(cal.engine_delay_s, STEP_S)
        steps = min(max(round(learned.delay_s * STEPS_PER_S), 0), MAX_DELAY_STEPS)
        telling_nm = TELLING_SHARE * cal.peak_torque_nm
        speed_rpm = abs(sig.engine_rpm)
        free = GOVERNED_SHARE * cal.idle_rpm <= speed_rpm < LIMITED_SHARE * cal.max_rpm
        sound = sig.fresh and sig.engine_obeys and sig.engine_rpm_measured and free
        torque_only = box.spun_steps == 0
        if sound and torque_only and box.torques.most() - box.torques.least() > telling_nm:
            steps = self._compare(cal, sig, box, steps, telling_nm)
        else:
            self.comparing = False
        self.source.follow(cal, sig, self.lags, box.torques.sent[steps + 1])
        self.source.torque_nm = sig.engine_torque_nm
        self.source.air_nm = max(self.source.air_nm, sig.engine_torque_nm)
        sig.delay_steps = steps
        learned.delay_s = float(steps) * STEP_S

    def _compare(
        self, cal: Calibration, sig: Signals, box: Actuators, steps: int, telling_nm: float
    ) -> int:
        best = steps
        for k in range(MAX_DELAY_STEPS + 1):
            model = self.models[k]
            model.torque_nm = self.source.torque_nm
            if not self.comparing:
                model.air_nm = self.source.air_nm
            model.follow(cal, sig, self.lags, box.torques.sent[k + 1])
            missed_nm = min(
                abs(model.torque_nm - sig.engine_torque_nm), MOST_DIFFERENCES * telling_nm
            )
            self.missed_nm[k] = MEMORY_SHARE * self.missed_nm[k] + missed_nm
        self.comparing = True
        for k in range(MAX_DELAY_STEPS + 1):
            if self.missed_nm[k] < self.missed_nm[best]:
                best = k
        better = self.missed_nm[best] + telling_nm < BETTER_SHARE * self.missed_nm[steps]
        return best if better else steps
