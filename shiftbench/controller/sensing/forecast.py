"""Foretells the engine's speed for the moment when this step's requests start to act.

One model of the torques on the engine does three jobs. Corrected by the sensor, it takes the noise
out. Run on through the requests that are still on their way, it takes the delay out. And left to
itself, it stands in for a sensor that has failed.
"""

from dataclasses import dataclass

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.calibration import STEP_S, Calibration
from shiftbench.controller.learned import Learned
from shiftbench.controller.sensing.source import GOVERNED_SHARE, Delay, Source
from shiftbench.controller.signals import STUCK_RPM, Signals, film_share, touch_nm
from shiftbench.dbc.values import SHAFTS
from shiftbench.portable.maths import KMH_PER_M_S, RPM_PER_RAD_S, clamp, lag
from shiftbench.portable.records import array, record

# A reading moves the speed by the first share of their difference, and the load by the second.
SPEED_SHARE = 0.6
LOAD_SHARE = 0.2
# While a clutch sticks, the unexplained load can't be seen, and is forgotten with this lag.
FORGETTING_S = 0.25


@dataclass(slots=True)
class Forecast:
    """Call `observe` with each reading, and then `look_ahead`."""

    rpm_per_nm: float = 0.0
    film_nm: float = 0.0
    # Each clutch's capacity at the last two moments that the model has seen.
    before_nm: list[float] = array(0.0, SHAFTS)
    after_nm: list[float] = array(0.0, SHAFTS)
    sampled_nm: list[float] = array(0.0, SHAFTS)
    source: Source = record(Source)

    def observe(
        self, cal: Calibration, sig: Signals, box: Actuators, learned: Learned, reading_rpm: float
    ) -> None:
        """Bring `engine_rpm` and `load_offset_nm` up to the latest sample."""
        if cal.electric == 1:
            sig.engine_rpm = reading_rpm
            return
        self.rpm_per_nm = RPM_PER_RAD_S * STEP_S / cal.engine_inertia_kg_m2
        self.film_nm = 0.0
        load_nm = 0.0
        slipping = True
        believed_rpm = reading_rpm if sig.engine_rpm_measured else sig.engine_rpm
        for s in range(SHAFTS):
            clutch = box.clutches[s]
            self.before_nm[s] = self.sampled_nm[s]
            self.after_nm[s] = clutch.capacity_at(cal, clutch.valve.pressure_bar)
            if clutch.pressure_fault.doubted():
                self.after_nm[s] = clutch.capacity_nm
            self.sampled_nm[s] = self.after_nm[s]
            if box.shafts[s].engaged():
                slip_rpm = believed_rpm - sig.gear_rpm(cal, box.shafts[s].gear)
                self.film_nm += learned.clutch_drag_nm * film_share(sig, slip_rpm)
                load_nm += self.after_nm[s]
                light = self.after_nm[s] < 3.0 * touch_nm(cal)
                slipping = slipping and (light or abs(slip_rpm) > STUCK_RPM)
        sig.film_nm = self.film_nm
        sig.clutch_drag_nm = learned.clutch_drag_nm
        speed_rpm = self._advance(cal, sig, box, sig.engine_rpm, sig.engine_mean_nm, sig.output_rpm)
        error_rpm = reading_rpm - speed_rpm if sig.engine_rpm_measured else 0.0
        sig.engine_rpm = speed_rpm + (SPEED_SHARE if sig.fresh else 1.0) * error_rpm
        if slipping and sig.fresh and sig.engine_rpm_measured:
            sig.load_offset_nm -= LOAD_SHARE * error_rpm / self.rpm_per_nm
        else:
            sig.load_offset_nm = lag(sig.load_offset_nm, 0.0, FORGETTING_S, STEP_S)
        bound_nm = cal.learning_band * load_nm + 0.5 * cal.clamp_margin_nm
        sig.load_offset_nm = clamp(sig.load_offset_nm, -bound_nm, bound_nm)

    def look_ahead(self, cal: Calibration, sig: Signals, box: Actuators, delay: Delay) -> None:
        """Fill in the signals that end in `ahead`."""
        source = self.source
        source.torque_nm = delay.source.torque_nm
        source.air_nm = delay.source.air_nm
        speed_rpm = sig.engine_rpm
        output_rpm = sig.output_rpm
        gain_rpm = sig.coming_m_s2 * KMH_PER_M_S * STEP_S * sig.output_rpm_per_kmh
        sig.output_change_rpm = gain_rpm
        sig.output_rpm_ahead = output_rpm + float(sig.delay_steps + 1) * gain_rpm
        if cal.electric == 1:
            # Its inverter closes the loop on its speed, so nothing about it need be foretold.
            return
        floor_nm = sig.least_nm
        if speed_rpm < GOVERNED_SHARE * cal.idle_rpm and sig.engine_torque_nm > box.torques.most():
            floor_nm = sig.engine_torque_nm
        change_rpm = 0.0
        for k in range(sig.delay_steps + 1):
            age = sig.delay_steps - k
            was_nm = source.torque_nm
            was_rpm = speed_rpm
            output_rpm += gain_rpm
            request_nm = box.torques.sent[age] if sig.engine_obeys else sig.pedal_torque_nm
            source.follow(cal, sig, delay.lags, max(request_nm, floor_nm))
            for s in range(SHAFTS):
                clutch = box.clutches[s]
                self.before_nm[s] = self.after_nm[s]
                self.after_nm[s] = clutch.capacity_at(
                    cal, clutch.valve.ahead_bar[min(k, box.oil.delay_steps)]
                )
            torque_nm = 0.5 * (was_nm + source.torque_nm)
            speed_rpm = self._advance(cal, sig, box, speed_rpm, torque_nm, output_rpm)
            change_rpm = speed_rpm - was_rpm
            if abs(change_rpm) > STUCK_RPM:
                change_rpm += (source.torque_nm - torque_nm) * self.rpm_per_nm
        sig.engine_rpm_ahead = speed_rpm
        sig.engine_change_rpm_ahead = change_rpm
        sig.engine_torque_nm_ahead = source.torque_nm
        sig.air_nm_ahead = source.air_nm

    def _advance(
        self,
        cal: Calibration,
        sig: Signals,
        box: Actuators,
        speed_rpm: float,
        torque_nm: float,
        output_rpm: float,
    ) -> float:
        """One step. Each clutch pulls the engine toward its shaft, as far as its capacity goes."""
        speed_rpm += (torque_nm - self.film_nm - sig.load_offset_nm) * self.rpm_per_nm
        first_rpm = abs(speed_rpm - cal.gear_ratio[max(box.shafts[0].gear, 0)] * output_rpm)
        second_rpm = abs(speed_rpm - cal.gear_ratio[max(box.shafts[1].gear, 0)] * output_rpm)
        # The clutch that may stick comes last, so that it sees the other's torque.
        last = int(second_rpm < first_rpm)
        for i in range(SHAFTS):
            s = last if i == 1 else 1 - last
            if box.shafts[s].engaged():
                slip_rpm = speed_rpm - cal.gear_ratio[max(box.shafts[s].gear, 0)] * output_rpm
                pull_rpm = 0.5 * (self.before_nm[s] + self.after_nm[s]) * self.rpm_per_nm
                speed_rpm -= clamp(slip_rpm, -pull_rpm, pull_rpm)
        return speed_rpm
