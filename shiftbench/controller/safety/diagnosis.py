"""Gathers the monitors' verdicts into trouble codes, and takes shafts out of service and back."""

from dataclasses import dataclass

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.calibration import STEP_S, Calibration
from shiftbench.controller.codes import Code, CodeMemory
from shiftbench.controller.debounce import Debounce
from shiftbench.controller.link import INPUTS, ControllerLink
from shiftbench.controller.sensing.inputs import Sensing
from shiftbench.controller.signals import Signals
from shiftbench.dbc.values import SHAFTS, TorqueMode
from shiftbench.portable.maths import clamp, lag
from shiftbench.portable.records import array, record

LONGEST_REST_S = 120.0
# A shaft that has worked for this long gets the shortest rest again.
FORGIVEN_S = 120.0
# The torque must follow its request at least this fast, and to within this share of full load.
TORQUE_LAG_S = 0.06
AIR_LAG_S = 0.4
TORQUE_TOLERANCE_SHARE = 0.06
TORQUE_DEBOUNCE_S = 0.08
FULL_LOAD_SHARE = 0.85
# Near idle and near the limiter an engine may overrule a request.
GOVERNED_SHARE = 1.4
LIMITED_SHARE = 0.9


@dataclass(slots=True)
class Diagnosis:
    """A shaft with any fault, or a clutch about to burn, rests, and is then tried again."""

    rest_s: list[float] = array(0.0, SHAFTS)
    waited_s: list[float] = array(0.0, SHAFTS)
    ignored: Debounce = record(Debounce)
    # The torques between which an obedient engine must be, given the requests so far.
    lowest_nm: float = 0.0
    highest_nm: float = 0.0
    timeout_s: float = 0.0

    def supervise(
        self, cal: Calibration, link: ControllerLink, box: Actuators, sig: Signals
    ) -> None:
        """Judge the actuators by what they made of the last step's requests."""
        self._judge_torque(cal, link, box, sig)
        sig.engine_obeys = not self.ignored.failed
        self.timeout_s = cal.retry_s if box.timed_out else max(self.timeout_s - STEP_S, 0.0)
        box.timed_out = False
        for s in range(SHAFTS):
            if cal.electric == 0 and sig.trusted and link.fresh[Code.LOST_HYDRAULICS]:
                box.clutches[s].judge_pressure(cal, sig)
            self._serve(cal, box, s)

    def report(
        self, link: ControllerLink, sensing: Sensing, box: Actuators, codes: CodeMemory
    ) -> None:
        """Bring every trouble code up to date."""
        for i in range(INPUTS):
            codes.report(i, link.lost[i])
        codes.report(Code.ENGINE_SPEED_SENSOR, sensing.engine.sensor.failed)
        codes.report(Code.OUTPUT_SPEED_SENSOR, sensing.road.output.failed)
        codes.report(Code.VEHICLE_SPEED_SENSOR, sensing.road.vehicle.failed)
        codes.report(Code.ACCELEROMETER, sensing.road.accelerometer.failed)
        for s in range(SHAFTS):
            codes.report(Code.SHAFT1_SPEED_SENSOR + s, sensing.road.shafts[s].failed)
            codes.report(Code.CLUTCH1_PRESSURE + s, box.clutches[s].pressure_fault.failed)
            codes.report(Code.CLUTCH1_SLIP + s, box.clutches[s].slip_fault.failed)
            codes.report(Code.SHAFT1_FORK + s, box.shafts[s].failed)
        codes.report(Code.GEAR_JUMPED_OUT, box.shafts[0].jumped_out or box.shafts[1].jumped_out)
        codes.report(Code.TORQUE_REQUEST_IGNORED, self.ignored.failed)
        codes.report(Code.SHIFT_TIMEOUT, self.timeout_s > 0.0)
        codes.report(Code.BAD_CALIBRATION, False)

    def _serve(self, cal: Calibration, box: Actuators, s: int) -> None:
        clutch = box.clutches[s]
        shaft = box.shafts[s]
        faulty = clutch.pressure_fault.failed or clutch.slip_fault.failed or shaft.failed
        self.waited_s[s] = min(self.waited_s[s] + STEP_S, LONGEST_REST_S + FORGIVEN_S)
        if (faulty or clutch.burning(cal)) and not box.blocked[s]:
            box.blocked[s] = True
            again = self.waited_s[s] < FORGIVEN_S
            self.rest_s[s] = clamp(
                2.0 * self.rest_s[s] if again else 0.0, cal.retry_s, LONGEST_REST_S
            )
            self.waited_s[s] = 0.0
        if not box.blocked[s]:
            return
        # With no other shaft to drive on, a long rest only strands the car.
        stranded = cal.electric == 1 or box.blocked[1 - s]
        rested = self.waited_s[s] >= (cal.retry_s if stranded else self.rest_s[s])
        if rested and shaft.resting() and (cal.electric == 1 or clutch.released):
            box.blocked[s] = False
            self.waited_s[s] = 0.0
            shaft.failed = False
            clutch.light_s = 0.0
            clutch.pressure_fault.reset()
            clutch.slip_fault.reset()

    def _judge_torque(
        self, cal: Calibration, link: ControllerLink, box: Actuators, sig: Signals
    ) -> None:
        speed_rpm = abs(sig.engine_rpm)
        least_nm = clamp(box.torques.least(), sig.least_nm, sig.most_nm)
        most_nm = clamp(box.torques.most(), sig.least_nm, sig.most_nm)
        free = GOVERNED_SHARE * cal.idle_rpm <= speed_rpm < LIMITED_SHARE * cal.max_rpm
        asked = box.torque_mode == TorqueMode.TORQUE and sig.engine_running and sig.trusted
        if box.spun_steps > 0 or not (asked and free and sig.engine_rpm_measured):
            self.lowest_nm = min(sig.engine_torque_nm, least_nm, 0.0)
            self.highest_nm = max(sig.engine_torque_nm, most_nm)
            return
        rise_s = TORQUE_LAG_S if cal.electric == 1 else AIR_LAG_S
        self.lowest_nm = min(lag(self.lowest_nm, least_nm, rise_s, STEP_S), least_nm)
        self.highest_nm = max(lag(self.highest_nm, most_nm, TORQUE_LAG_S, STEP_S), most_nm)
        allowed_nm = TORQUE_TOLERANCE_SHARE * cal.peak_torque_nm
        # Its full load is known only as well as its reported torque.
        ceiling_nm = max(self.highest_nm, FULL_LOAD_SHARE * sig.least_nm)
        floor_nm = min(self.lowest_nm, FULL_LOAD_SHARE * sig.most_nm)
        too_much = sig.engine_torque_nm > ceiling_nm + allowed_nm
        too_little = sig.engine_torque_nm < floor_nm - allowed_nm
        # Traction control may cut the torque toward zero near the grip, if that is known at all.
        spinning = abs(box.output_torque_nm) * cal.final_ratio > 0.7 * sig.traction_limit_nm
        if spinning or link.lost[Code.LOST_CHASSIS]:
            too_much = too_much and sig.engine_torque_nm > allowed_nm
            too_little = too_little and sig.engine_torque_nm < -allowed_nm
        if link.fresh[Code.LOST_POWER_UNIT]:
            # Obedience shows only where the engine would have done something else by itself.
            untold_nm = 0.0 if cal.electric == 1 else sig.pedal_torque_nm
            asked_nm = clamp(box.torques.sent[sig.delay_steps + 1], least_nm, most_nm)
            follows = abs(sig.engine_torque_nm - asked_nm) < allowed_nm
            proven = follows and abs(asked_nm - untold_nm) > 2.0 * allowed_nm
            self.ignored.judge(too_much or too_little, proven, TORQUE_DEBOUNCE_S, TORQUE_DEBOUNCE_S)
