"""The speed of the engine or motor, checked against physics."""

from dataclasses import dataclass

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.calibration import STEP_S, STEPS_PER_S, Calibration
from shiftbench.controller.codes import Code
from shiftbench.controller.debounce import Debounce
from shiftbench.controller.learned import Learned
from shiftbench.controller.link import ControllerLink
from shiftbench.controller.signals import STUCK_RPM, TORQUE_ERROR_SHARE, Signals, inertia_nm
from shiftbench.dbc.values import SHAFTS
from shiftbench.portable.maths import clamp, lag
from shiftbench.portable.records import record

# Shares of idle: a running engine is never slower than the first, its governor pulls hard below
# the second, and rests above the third.
SLOWEST_SHARE = 0.35
ROUSING_SHARE = 0.7
GOVERNED_SHARE = 1.6
GOVERNED_TORQUE_SHARE = 0.022
PASSING_MARGINS = 4.0
# Slip whose direction is beyond doubt, and torque that is beyond the errors of measuring it.
CLEAR_SLIP_RPM = 100.0
CLEAR_TORQUE_SHARE = 0.06
# A reading is frozen if it stays the same while the torque's change would have moved it this far.
FROZEN_RPM = 50.0
# Noise shows as a rate of change that swings back and forth by more than this each step.
ROUGH_RPM = 60.0
AGREE_RPM = 40.0
LOAD_LAG_S = 0.03
# A wrong engine speed can stall a launch, so it is condemned sooner than other sensors.
HASTE_SHARE = 0.4


@dataclass(slots=True)
class EngineSpeed:
    """The sensor's reading, and the verdict on it."""

    sensor: Debounce = record(Debounce)
    started: bool = False
    reading_rpm: float = 0.0
    change_rpm: float = 0.0
    was_change_rpm: float = 0.0
    bend_rpm: float = 0.0
    frozen_at_nm: float = 0.0
    missed_rpm: float = 0.0
    was_fresh: bool = False

    def read(self, cal: Calibration, link: ControllerLink, learned: Learned, sig: Signals) -> None:
        """Fill in the engine's torque and the load on it."""
        unit = link.power_unit
        fresh = link.fresh[Code.LOST_POWER_UNIT]
        torque_nm = learned.true_nm(unit.engine_torque_nm)
        if not self.started:
            self.started = True
            self.reading_rpm = unit.engine_speed_rpm
            sig.engine_rpm = unit.engine_speed_rpm
            sig.engine_torque_nm = torque_nm
        reading_rpm = unit.engine_speed_rpm
        periods = link.periods[Code.LOST_POWER_UNIT]
        self.was_change_rpm = self.change_rpm
        if fresh or link.lost[Code.LOST_POWER_UNIT]:
            self.change_rpm = (reading_rpm - self.reading_rpm) / max(periods, 1)
        else:
            reading_rpm = self.reading_rpm + periods * self.change_rpm
        spent_nm = inertia_nm(cal, self.change_rpm * STEPS_PER_S)
        sig.engine_torque_step_nm = torque_nm - sig.engine_torque_nm
        # The quicker its lag, the nearer the mean over a step is to the step's end.
        early_share = max(0.5 - STEP_S / (10.0 * cal.engine_delay_s + 0.5 * STEP_S), 0.0)
        sig.engine_mean_nm = torque_nm - early_share * sig.engine_torque_step_nm
        sig.engine_load_nm = sig.engine_mean_nm - spent_nm
        sig.smooth_load_nm = lag(sig.smooth_load_nm, sig.engine_load_nm, LOAD_LAG_S, STEP_S)
        sig.engine_torque_nm = torque_nm
        sig.fresh = fresh and periods == 1 and self.was_fresh and link.fresh[Code.LOST_HYDRAULICS]
        self.was_fresh = fresh
        self.reading_rpm = reading_rpm

    def judge(self, cal: Calibration, link: ControllerLink, box: Actuators, sig: Signals) -> None:
        """Say in the signals how far the sensor is believed."""
        if cal.electric == 1:
            self._judge_motor(cal, link, box, sig)
        elif sig.fresh and sig.trusted:
            self._judge_engine(cal, box, sig)
        sig.engine_rpm_measured = not self.sensor.doubted()
        sig.engine_rpm_modelled = self.sensor.failed

    def best_rpm(self, cal: Calibration, link: ControllerLink) -> float:
        """The reading. A motor's input shaft can stand in for it."""
        if cal.electric == 1 and self.sensor.doubted():
            return link.shaft_speeds.shaft1_speed_rpm
        return self.reading_rpm

    def anchor(self, cal: Calibration, box: Actuators, sig: Signals) -> None:
        """A model drifts. The idle governor and the limiter show when the engine is with them."""
        if cal.electric == 1 or not sig.engine_rpm_modelled:
            return
        if _governed(cal, box, sig):
            sig.engine_rpm = cal.idle_rpm
        sig.engine_rpm = clamp(sig.engine_rpm, cal.idle_rpm, cal.max_rpm)

    def _judge_motor(
        self, cal: Calibration, link: ControllerLink, box: Actuators, sig: Signals
    ) -> None:
        """The motor turns with the input shaft, which has a sensor of its own."""
        shaft = box.shafts[0]
        if not (shaft.engaged() and sig.fresh and link.fresh[Code.LOST_SHAFT_SPEEDS]):
            return
        geared_rpm = sig.gear_rpm(cal, shaft.gear)
        allowed_rpm = AGREE_RPM + 0.01 * abs(geared_rpm)
        shaft_agrees = abs(link.shaft_speeds.shaft1_speed_rpm - geared_rpm) <= allowed_rpm
        wrong = abs(self.reading_rpm - geared_rpm) > allowed_rpm
        proven = not wrong and abs(geared_rpm) > 4.0 * allowed_rpm
        self.sensor.judge(wrong and shaft_agrees, proven, cal.sensor_debounce_s, cal.sensor_heal_s)

    def _judge_engine(self, cal: Calibration, box: Actuators, sig: Signals) -> None:
        change_rpm = self.change_rpm
        bend_rpm = change_rpm - self.was_change_rpm
        rough = bend_rpm * self.bend_rpm < -ROUGH_RPM * ROUGH_RPM
        self.bend_rpm = bend_rpm
        full_nm = cal.peak_torque_nm
        apart_rpm = self._apart_rpm(cal, box, sig)
        # In a high gear, a locked clutch can hold the speed still through any change of torque.
        if change_rpm != 0.0 or apart_rpm < STUCK_RPM:
            self.frozen_at_nm = sig.engine_torque_nm
            self.missed_rpm = 0.0
        moved_nm = abs(sig.engine_torque_nm - self.frozen_at_nm)
        self.missed_rpm = min(self.missed_rpm + moved_nm / inertia_nm(cal, STEPS_PER_S), FROZEN_RPM)
        frozen = self.missed_rpm >= FROZEN_RPM
        roused = sig.engine_torque_nm > CLEAR_TORQUE_SHARE * full_nm
        too_slow = self.reading_rpm < (SLOWEST_SHARE if roused else ROUSING_SHARE) * cal.idle_rpm
        governed = _governed(cal, box, sig) and self.reading_rpm > GOVERNED_SHARE * cal.idle_rpm
        impossible = self._defies_friction(cal, box, sig, CLEAR_TORQUE_SHARE * full_nm)
        wrong = sig.engine_running and (rough or frozen or too_slow or governed or impossible)
        proven = apart_rpm < AGREE_RPM and change_rpm != 0.0
        self.sensor.judge(wrong, proven, HASTE_SHARE * cal.sensor_debounce_s, cal.sensor_heal_s)

    def _apart_rpm(self, cal: Calibration, box: Actuators, sig: Signals) -> float:
        """How far the reading is from the nearest shaft whose clutch grips."""
        apart_rpm = cal.max_rpm
        for s in range(SHAFTS):
            if box.shafts[s].engaged() and box.clutches[s].gripping(cal):
                slip_rpm = self.reading_rpm - sig.gear_rpm(cal, box.shafts[s].gear)
                apart_rpm = min(apart_rpm, abs(slip_rpm))
        return apart_rpm

    def _defies_friction(
        self, cal: Calibration, box: Actuators, sig: Signals, clear_nm: float
    ) -> bool:
        """A clutch can only pull the engine toward its own shaft's speed, however worn it is."""
        can_brake = False
        can_push = False
        for s in range(SHAFTS):
            if box.clutches[s].released:
                continue
            if not box.shafts[s].engaged():
                return False
            slip_rpm = self.reading_rpm - sig.gear_rpm(cal, box.shafts[s].gear)
            can_brake = can_brake or slip_rpm > -CLEAR_SLIP_RPM
            can_push = can_push or slip_rpm < CLEAR_SLIP_RPM
        clear_nm += abs(sig.engine_torque_step_nm) + TORQUE_ERROR_SHARE * abs(sig.engine_torque_nm)
        clear_nm += abs(sig.film_nm)
        braked = min(sig.smooth_load_nm, sig.engine_load_nm) > clear_nm
        pushed = max(sig.smooth_load_nm, sig.engine_load_nm) < -clear_nm
        return (braked and not can_brake) or (pushed and not can_push)


def _governed(cal: Calibration, box: Actuators, sig: Signals) -> bool:
    """An engine that steadily gives more than anyone asks for is held by its idle governor."""
    margin_nm = GOVERNED_TORQUE_SHARE * cal.peak_torque_nm
    torque_nm = sig.engine_torque_nm
    held = torque_nm > max(box.torques.most() + margin_nm, -margin_nm)
    # One that ignores requests would give the pedal's torque, or pass quickly on its way there.
    idling = torque_nm < margin_nm and sig.pedal_torque_nm > PASSING_MARGINS * margin_nm
    unbidden = idling or torque_nm > sig.pedal_torque_nm + margin_nm
    return held and unbidden and sig.engine_torque_step_nm >= 0.0
