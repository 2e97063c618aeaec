"""The whole controller. Every 10 ms: `receive` each frame, `step`, then send the outbox."""

from dataclasses import dataclass

from shiftbench.controller.actuators.box import Actuators, shaft_of
from shiftbench.controller.actuators.commands import write_commands, write_fork_commands
from shiftbench.controller.calibration import STEP_S, Calibration
from shiftbench.controller.codes import Code, CodeMemory
from shiftbench.controller.gearbox.dual_clutch import DualClutch
from shiftbench.controller.gearbox.electric import Electric
from shiftbench.controller.learned import Learned
from shiftbench.controller.link import ControllerLink
from shiftbench.controller.safety.diagnosis import Diagnosis
from shiftbench.controller.safety.guard import Guard
from shiftbench.controller.safety.interlocks import apply_interlocks, make_safe
from shiftbench.controller.safety.monitor import Monitor
from shiftbench.controller.sensing.inputs import Sensing
from shiftbench.controller.signals import Signals
from shiftbench.controller.strategy.hill_hold import HillHold
from shiftbench.controller.strategy.preselection import Preselection
from shiftbench.controller.strategy.schedule import Schedule
from shiftbench.controller.strategy.selector import Range, Selector
from shiftbench.controller.strategy.shift_map import fits
from shiftbench.dbc.values import REVERSE, SHAFTS, Lever, TorqueMode
from shiftbench.portable.frame import Frame, Outbox
from shiftbench.portable.records import record

# With less drive than this, a cone can lift the output off its flank.
LOOSE_M_S2 = 0.3
# On a rig that doesn't report its pawl, the wait for it must still end.
AFTER_RUN_S = 10.0
TICKS_A_DECISECOND = 10
LAST_TICK = 2000000000


@dataclass(slots=True)
class Controller:
    """It sends nothing until it has heard the car, and starts up at any speed."""

    link: ControllerLink = record(ControllerLink)
    outbox: Outbox = record(Outbox)
    sensing: Sensing = record(Sensing)
    signals: Signals = record(Signals)
    diagnosis: Diagnosis = record(Diagnosis)
    codes: CodeMemory = record(CodeMemory)
    learned: Learned = record(Learned)
    guard: Guard = record(Guard)
    monitor: Monitor = record(Monitor)
    hill_hold: HillHold = record(HillHold)
    selector: Selector = record(Selector)
    schedule: Schedule = record(Schedule)
    preselection: Preselection = record(Preselection)
    dual_clutch: DualClutch = record(DualClutch)
    electric: Electric = record(Electric)
    box: Actuators = record(Actuators)
    # What the strategy chose in this step. The direction is 1 forwards, -1 backwards, or 0.
    direction: float = 0.0
    wanted_gear: int = 0
    spare_gear: int = 0
    # True once the inputs have been valid, and commands are being sent.
    commanding: bool = False
    after_run_s: float = 0.0
    ticks: int = 0

    def receive(self, frame: Frame) -> None:
        """Take in one frame from the bus."""
        self.link.receive(frame)

    def step(self, cal: Calibration) -> None:
        """Run one control step, and fill the outbox."""
        self.outbox.count = 0
        off = self.link.switched_off()
        self.after_run_s = min(self.after_run_s + STEP_S, AFTER_RUN_S) if off else 0.0
        if off and not self._parking():
            self.shut_down()
            self.link.sleep()
            self.sensing.sleep()
            return
        if not self.link.supervise(cal):
            return
        self._sense(cal)
        if self.commanding:
            self._choose(cal)
            self._shift(cal)
            self._protect(cal)  # After the strategy, so that it can't override this.
            self._command(cal)
        self._report(cal)

    def shut_down(self) -> None:
        """Fill the outbox with the safe state, unless nothing was ever commanded."""
        self.outbox.count = 0
        if self.commanding:
            self._send_safe_state()
        self.commanding = False

    def refuse_calibration(self) -> None:
        """Step without a calibration: command the safe state, and say why."""
        self.outbox.count = 0
        self.box.park_request = self.link.hydraulics.park_engaged == 1
        self._send_safe_state()
        self.codes.report(Code.BAD_CALIBRATION, True)
        self.link.status.limping = 1
        self.link.send_reports(self.outbox, self.codes.active, self.codes.stored)

    def _send_safe_state(self) -> None:
        make_safe(self.box)
        self.box.brake_request_nm = 0.0
        write_commands(self.box, self.learned, self.link, 0.0)
        self.link.send_commands(self.outbox)

    def _parking(self) -> bool:
        """With the lever in P, it outlasts the ignition until the pawl is in."""
        sig = self.signals
        unparked = sig.trusted and sig.lever == Lever.P and not sig.park_engaged
        return self.commanding and unparked and self.after_run_s < AFTER_RUN_S

    def _sense(self, cal: Calibration) -> None:
        sig = self.signals
        box = self.box
        self.sensing.read(cal, self.link, box, self.learned, sig)
        if not self.commanding:
            box.torques.fill(sig.engine_torque_nm)
            for s in range(SHAFTS):
                box.clutches[s].start(sig.pressure_bar[s], sig.oil_temperature_c)
        self.sensing.foretell(cal, self.link, box, self.learned, sig)
        if sig.trusted and not self.commanding:
            self._take_over(cal)
        self.diagnosis.supervise(cal, self.link, box, sig)

    def _take_over(self, cal: Calibration) -> None:
        """Go on from whatever state the gearbox is in, so that a restart at speed isn't felt."""
        self.commanding = True
        self.hill_hold.late = True
        self.selector.take_over(self.signals)
        for s in range(SHAFTS):
            self.box.shafts[s].take_over(cal, self.signals, s)
        if cal.electric == 1:
            self.electric.take_over(cal, self.signals, self.box)
            self.schedule.restart(self.box.shafts[0].gear)
        else:
            self.dual_clutch.take_over(cal, self.signals, self.box)
            self.schedule.restart(max(self.dual_clutch.move.gear, 0))

    def _choose(self, cal: Calibration) -> None:
        """The strategy: the range, the gear to drive in, and the gear to have ready."""
        sig = self.signals
        box = self.box
        self.selector.step(cal, sig)
        box.park_request = self.selector.state == Range.PARK
        # Where the brake wins over the pedal, an engine that ignores requests must be let go.
        untamed = cal.electric == 0 and not sig.engine_obeys and sig.pedal_pct < sig.pressed_pct
        driving = sig.trusted and not (untamed or self.monitor.tripped())
        self.direction = self.selector.direction() if driving else 0.0
        if cal.electric == 1:
            # The gear follows the speed even in neutral, since nothing else can free the motor.
            self.schedule.step(cal, sig, box, self.electric.gear != self.electric.target)
            self.wanted_gear = self.schedule.gear
            return
        move = self.dual_clutch.move
        self.wanted_gear = 0
        if self.direction > 0.0:
            self.schedule.step(cal, sig, box, move.gear != move.target)
            self.wanted_gear = self.schedule.gear
        else:
            self.schedule.restart(0)
        if self.direction < 0.0 and (move.target == REVERSE or fits(cal, sig, box, REVERSE)):
            self.wanted_gear = REVERSE if box.usable(cal, REVERSE) else 0
        self.spare_gear = self.preselection.choose(cal, sig, box, self.schedule, move.target)

    def _shift(self, cal: Calibration) -> None:
        sig = self.signals
        box = self.box
        box.torque_mode = TorqueMode.DRIVER
        box.brake_request_nm = 0.0
        if cal.electric == 1:
            self.electric.step(cal, sig, box, self.wanted_gear, self.direction)
        else:
            self.dual_clutch.step(cal, sig, box, self.wanted_gear, self.spare_gear)
            in_gear = sig.lever != Lever.N and sig.lever != Lever.P
            if box.torque_mode == TorqueMode.DRIVER and in_gear:
                # The driver expects a load, so the pedal mustn't race the engine without one.
                box.ask_torque(sig.least_nm)
        if sig.trusted:
            light = abs(box.output_torque_nm) < LOOSE_M_S2 * sig.output_nm_per_m_s2
            for s in range(SHAFTS):
                box.shafts[s].cone.loose = light or cal.electric == 1
                box.shafts[s].step(cal, sig)
        box.brake_request_nm += self.hill_hold.brake_nm(cal, sig, box)

    def _protect(self, cal: Calibration) -> None:
        sig = self.signals
        box = self.box
        # First, so that it goes on braking for a gear whose clutch an interlock has opened.
        guarding_nm = self.guard.brake_nm(cal, sig, box)
        apply_interlocks(cal, sig, box, self.link.clutch_command.park_request == 1)
        self.monitor.check(cal, sig, box)
        self.monitor.enforce(cal, sig, box)
        box.brake_request_nm += guarding_nm

    def _command(self, cal: Calibration) -> None:
        free_nm = 0.0 if cal.electric == 1 else self.signals.pedal_torque_nm
        write_commands(self.box, self.learned, self.link, free_nm)
        write_fork_commands(cal, self.signals, self.box, self.link)
        self.link.send_commands(self.outbox)

    def _report(self, cal: Calibration) -> None:
        self._write_status(cal)
        sig = self.signals
        now = self.codes.now
        self.ticks = min(self.ticks + 1, LAST_TICK)
        now.time_ds = self.ticks // TICKS_A_DECISECOND
        now.speed_kmh = int(sig.speed_kmh)
        now.engine_rpm = int(sig.engine_rpm)
        now.pedal_pct = int(sig.pedal_pct)
        self.diagnosis.report(self.link, self.sensing, self.box, self.codes)
        self.codes.report(Code.MONITOR, self.monitor.tripped())
        # After the report, so that a freeze frame shows the gear from before the reaction.
        now.gear = self.link.status.gear
        self._write_estimates()
        self.link.send_reports(self.outbox, self.codes.active, self.codes.stored)

    def _write_status(self, cal: Calibration) -> None:
        status = self.link.status
        box = self.box
        status.gear = self.electric.gear if cal.electric == 1 else self.dual_clutch.move.gear
        status.target_gear = (
            self.electric.target if cal.electric == 1 else self.dual_clutch.move.target
        )
        idle = box.shafts[1 - shaft_of(cal, status.gear)]
        status.preselected_gear = idle.gear if status.gear != 0 else 0
        status.range_state = self.selector.state
        status.clutch_state = self.dual_clutch.state
        status.shaft1_state = box.shafts[0].state
        status.shaft2_state = box.shafts[1].state
        status.motor_state = self.electric.state
        status.active_program = self.schedule.program
        status.limping = int(box.blocked[0] or box.blocked[1] or not self.signals.trusted)
        status.clutch_hot = int(self.dual_clutch.launch.hot)

    def _write_estimates(self) -> None:
        estimates = self.link.estimates
        clutches = self.box.clutches
        estimates.clutch1_temperature_c = clutches[0].temperature_c
        estimates.clutch2_temperature_c = clutches[1].temperature_c
        estimates.clutch1_kiss_point_bar = clutches[0].kiss_bar
        estimates.clutch2_kiss_point_bar = clutches[1].kiss_bar
        estimates.clutch1_gain_pct = 100.0 * self.learned.gain_share[0]
        estimates.clutch2_gain_pct = 100.0 * self.learned.gain_share[1]
        estimates.grade_pct = self.signals.grade_pct
