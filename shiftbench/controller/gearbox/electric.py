"""The electric gearbox's state machine: unload, disengage, match speed, engage, restore."""

from dataclasses import dataclass
from enum import IntEnum

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.actuators.shaft import ShaftState
from shiftbench.controller.calibration import STEP_S, Calibration
from shiftbench.controller.signals import Signals, pace_input_nm
from shiftbench.controller.strategy.drive import (
    Drive,
    drive_jerk_m_s3,
    shift_jerk_m_s3,
    wanted_input_nm,
)
from shiftbench.dbc.values import Lever, TorqueMode
from shiftbench.portable.chart import Chart, Row
from shiftbench.portable.maths import approach, lag, sign
from shiftbench.portable.records import record
from shiftbench.portable.tables import lookup

# Share of the motor's full torque under which the fork may work.
UNLOADED_SHARE = 0.025
# Of that, this share is sure to be left for keeping pace with the car.
PACE_SHARE = 0.7
SETTLED_M_S2 = 0.05
# Rounds the torque ramps of a shift; the light motor rings much faster than an engine would.
SHIFT_SMOOTHING_S = 0.02
# When the lever leaves D or R, the drive is gone within this time.
LEAVING_S = 0.12
# In sport, a driver who floors the pedal at rest wants the torque this much sooner.
SPRINT_FACTOR = 4.0
# The brakes take their part of the jerk, but not from a drive above this that is to end.
BLENDING_SHARE = 0.6
PULLING_M_S2 = 1.0
# The friction brakes' lag, which the motor's part of the braking must match.
BRAKE_LAG_S = 0.08


class MotorState(IntEnum):
    """What the motor and the fork are doing."""

    OFF = 0
    DRIVE = 1
    UNLOAD = 2
    DISENGAGE = 3
    MATCH = 4
    ENGAGE = 5
    RESTORE = 6


MOTOR_CHART = Chart(
    MotorState,
    [
        Row(MotorState.OFF, MotorState.DRIVE, "in_gear", "take_gear"),
        Row(MotorState.OFF, MotorState.DISENGAGE, "may_select", "begin_engagement"),
        Row(MotorState.DRIVE, MotorState.OFF, "gear_lost", "switch_off"),
        Row(MotorState.DRIVE, MotorState.UNLOAD, "shift_wanted", "aim"),
        Row(MotorState.UNLOAD, MotorState.OFF, "unloading_failed", "switch_off"),
        Row(MotorState.UNLOAD, MotorState.RESTORE, "shift_dropped", "aim"),
        Row(MotorState.UNLOAD, MotorState.DISENGAGE, "unloaded"),
        Row(MotorState.DISENGAGE, MotorState.OFF, "fork_failed", "switch_off"),
        Row(MotorState.DISENGAGE, MotorState.MATCH, "in_neutral", "aim"),
        Row(MotorState.MATCH, MotorState.OFF, "fork_failed", "switch_off"),
        Row(MotorState.MATCH, MotorState.ENGAGE, "matched"),
        Row(MotorState.ENGAGE, MotorState.OFF, "cone_given_up", "switch_off"),
        Row(MotorState.ENGAGE, MotorState.RESTORE, "in_gear"),
        Row(MotorState.RESTORE, MotorState.OFF, "gear_lost", "switch_off"),
        Row(MotorState.RESTORE, MotorState.DRIVE, "restored", "take_gear"),
    ],
)


@dataclass(slots=True)
class Electric:
    """`gear` and `target` differ from the decision to shift until the torque is back."""

    state: MotorState = MotorState.OFF
    phase_s: float = 0.0
    gear: int = 0
    target: int = 0
    wanted: int = 0
    waiting: bool = False
    # +1 in D, -1 in R, where the motor turns backwards, and 0 for no drive.
    direction: float = 0.0
    drive: Drive = record(Drive)
    goal_nm: float = 0.0
    leaving_m_s3: float = 0.0
    # Regeneration that the motor can't give, and how much of it the brakes have taken over.
    missing_nm: float = 0.0
    blended_nm: float = 0.0

    def take_over(self, cal: Calibration, sig: Signals, box: Actuators) -> None:
        """After a start, go on from the torque that the motor gives."""
        self.state = MotorState.OFF
        self.switch_off(cal, sig, box)
        if box.shafts[0].gear > 0:
            self.drive.torque_nm = sig.engine_torque_nm * cal.gear_ratio[box.shafts[0].gear]

    def step(
        self, cal: Calibration, sig: Signals, box: Actuators, wanted: int, direction: float
    ) -> None:
        """Move toward the `wanted` gear, and drive in a direction."""
        # On a hill the output springs round when the pawl leaves.
        unparking = sig.park_engaged and not (sig.lever == Lever.P and box.park_request)
        self.waiting = unparking or _braked_hard(cal, sig, wanted)
        self.wanted = self.gear if self.waiting and self.state == MotorState.DRIVE else wanted
        self.direction = direction
        if not (self.waiting and self.state == MotorState.MATCH):
            self.phase_s += STEP_S
        if MOTOR_CHART.advance(self, cal, sig, box):
            self.phase_s = 0.0
        self.goal_nm = self._wanted_nm(cal, sig)
        shaft = box.shafts[0]
        shaft.wanted = self.target
        shaft.cone.hurried = True
        free = self.state == MotorState.OFF or self.state == MotorState.DISENGAGE
        shaft.unloaded = free and _has_let_go(cal, sig, box)
        match self.state:
            case MotorState.OFF:
                shaft.wanted = shaft.gear
            case MotorState.DRIVE:
                self._pull(cal, sig, box, self.goal_nm, drive_jerk_m_s3(cal, sig))
            case MotorState.UNLOAD:
                # The fork is armed, and waits for the word that the load is gone.
                shaft.wanted = 0
                self._unload(cal, sig, box)
            case MotorState.DISENGAGE:
                shaft.wanted = 0
                box.ask_torque(0.0)
            case MotorState.MATCH:
                shaft.wanted = self.target if shaft.resting() else 0
                self._spin(cal, sig, box, cal.full_load_nm[0])
            case MotorState.ENGAGE:
                # The motor closes the last of the gap while the fork is still on its way.
                # On a steep hill it also needs torque just to keep pace, and must first let go.
                pace_nm = pace_input_nm(cal, sig, cal.gear_ratio[self.target])
                let_go = abs(sig.engine_torque_nm) < 1.2 * _unloaded_nm(cal) and self.phase_s > 0.0
                close = abs(sig.slip_rpm(cal, self.target)) < cal.match_window_rpm
                shaft.unloaded = let_go or (close and abs(pace_nm) < _unloaded_nm(cal))
                early = shaft.unloaded and self.phase_s == 0.0
                # A disputed speed may be wrong, so the motor mustn't hold it against the cone.
                held_nm = _unloaded_nm(cal) if sig.disputed_s == 0.0 else 0.0
                self._spin(cal, sig, box, cal.full_load_nm[0] if early else held_nm)
            case MotorState.RESTORE:
                self._pull(cal, sig, box, self.goal_nm, self._jerk_m_s3(cal, sig))
        self._blend(cal, sig, box)

    # Guards.

    def in_gear(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The dogs hold."""
        return sig.trusted and box.shafts[0].engaged()

    def may_select(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The gearbox is out of gear, and its fork in service."""
        return self.wanted != 0 and not self.fork_failed(cal, sig, box)

    def gear_lost(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The gear has come out, or the inputs are lost."""
        return not self.in_gear(cal, sig, box)

    def shift_wanted(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The schedule wants another gear."""
        return self.wanted != 0 and self.wanted != self.gear

    def unloading_failed(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The gear has come out, or the motor won't let go."""
        box.timed_out = self.phase_s > cal.phase_timeout_s
        return box.timed_out or self.gear_lost(cal, sig, box)

    def shift_dropped(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The gear that is engaged is wanted after all."""
        return not self.shift_wanted(cal, sig, box)

    def unloaded(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The drive has ended, and the motor has let go."""
        small = abs(self.drive.torque_nm) < SETTLED_M_S2 * sig.output_nm_per_m_s2
        return small and _has_let_go(cal, sig, box)

    def fork_failed(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The fork has failed, the inputs are lost, or the phase has run out of time."""
        box.timed_out = self.state != MotorState.OFF and self.phase_s > cal.phase_timeout_s
        return box.timed_out or box.shafts[0].failed or not sig.trusted

    def cone_given_up(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The fork has failed, or must wait after all while it is still on its cone."""
        early = self.waiting and box.shafts[0].state == ShaftState.SYNCHRONISE
        return self.fork_failed(cal, sig, box) or early

    def in_neutral(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The motor is free."""
        return box.shafts[0].clear_of_gear(cal, sig)

    def matched(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The speeds are seen to be close, so the fork is safe however late a request may come.

        If the motor can't do it in time, the cone does it, slowly.
        """
        slip_rpm = sig.slip_rpm(cal, self.target)
        # The wide window is for a motor that is seen to be on its way.
        coming = -sign(slip_rpm) * sig.engine_torque_nm > _unloaded_nm(cal)
        share = 1.0 if coming else 0.15
        close = abs(slip_rpm) < share * cal.match_window_rpm
        armed = box.shafts[0].state == ShaftState.RELEASE and not self.waiting
        # One that may not have heard the request hasn't refused it.
        refused = self.phase_s > cal.fork_timeout_s and not (coming or sig.unheard)
        return armed and (close or refused)

    def restored(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The torque is back, or the pedal has kept moving for too long to tell."""
        close = abs(self.goal_nm - self.drive.torque_nm) < SETTLED_M_S2 * sig.output_nm_per_m_s2
        return close or self.phase_s > cal.phase_timeout_s

    # Actions.

    def take_gear(self, cal: Calibration, sig: Signals, box: Actuators) -> None:
        """The engaged gear is the one that drives."""
        self.gear = box.shafts[0].gear
        self.target = self.gear

    def begin_engagement(self, cal: Calibration, sig: Signals, box: Actuators) -> None:
        """Select a gear from none. That is no shift, so `gear` follows at once."""
        self.gear = self.wanted
        self.target = self.wanted

    def aim(self, cal: Calibration, sig: Signals, box: Actuators) -> None:
        """Take the schedule's latest word."""
        self.target = self.wanted if self.wanted != 0 else self.gear

    def switch_off(self, cal: Calibration, sig: Signals, box: Actuators) -> None:
        """Drop the torque at once."""
        self.drive.stop()
        self.gear = 0
        self.target = 0

    def _wanted_nm(self, cal: Calibration, sig: Signals) -> float:
        """The pedal asks for first gear's torque at the wheels in every gear that can give it."""
        if self.direction == 0.0 or self.target == 0:
            return 0.0
        ratio = cal.gear_ratio[self.target]
        # The pedal's braking fades with the motor's speed, which is lower in a higher gear.
        faded = _fade(cal, sig.gear_rpm(cal, 1)) - _fade(cal, sig.engine_rpm)
        lost_nm = faded * cal.regeneration_nm * (1.0 - 0.01 * sig.pedal_pct)
        source_nm = (sig.driver_torque_nm - lost_nm) * cal.gear_ratio[1] / ratio
        if source_nm > 0.0:
            first_rpm = min(abs(sig.gear_rpm(cal, 1)), cal.max_rpm)
            source_nm *= _full_nm(cal, first_rpm) / _full_nm(cal, sig.engine_rpm)
        elif self.direction * sig.speed_kmh < 0.0:
            # Regeneration would push a car that rolls the wrong way further along.
            source_nm = 0.0
        source_nm = min(source_nm, _full_nm(cal, sig.gear_rpm(cal, self.target)))
        ratio *= self.direction
        return ratio * wanted_input_nm(cal, sig, self.target, ratio, source_nm)

    def _jerk_m_s3(self, cal: Calibration, sig: Signals) -> float:
        """While the brakes take part, theirs may add to the motor's."""
        pulling = self.drive.torque_nm > PULLING_M_S2 * sig.output_nm_per_m_s2
        blending = self.missing_nm > 0.0 or (self.goal_nm < 0.0 and not pulling)
        return shift_jerk_m_s3(cal, sig) * (BLENDING_SHARE if blending else 1.0)

    def _unload(self, cal: Calibration, sig: Signals, box: Actuators) -> None:
        """Aim a little beyond zero, so that the ramp ends there instead of creeping toward it."""
        side = sign(self.drive.torque_nm)
        jerk_m_s3 = self._jerk_m_s3(cal, sig)
        beyond_nm = 3.0 * SHIFT_SMOOTHING_S * jerk_m_s3 * sig.output_nm_per_m_s2
        if self.drive.torque_nm != 0.0:
            self._pull(cal, sig, box, -side * beyond_nm, jerk_m_s3)
        if side * self.drive.torque_nm <= 0.0:
            self.drive.stop()
            box.ask_torque(0.0)

    def _pull(
        self, cal: Calibration, sig: Signals, box: Actuators, goal_nm: float, jerk_m_s3: float
    ) -> None:
        smoothing_s = SHIFT_SMOOTHING_S
        pulling_away = (
            abs(sig.speed_kmh) < cal.creep_kmh and sig.pedal_pct >= cal.kickdown_pedal_pct
        )
        if self.direction == 0.0:
            jerk_m_s3 = max(jerk_m_s3, self.leaving_m_s3)
        elif self.state == MotorState.DRIVE and pulling_away and sig.sporty():
            jerk_m_s3 *= SPRINT_FACTOR
        elif self.state == MotorState.DRIVE:
            smoothing_s = cal.pedal_smoothing_s
        self.drive.ramp(cal, sig, goal_nm, jerk_m_s3, smoothing_s)
        ratio = cal.gear_ratio[box.shafts[0].gear]
        turning_nm = pace_input_nm(cal, sig, ratio) + self.drive.swing_input_nm(cal, sig, ratio)
        box.ask_torque(self.drive.torque_nm / ratio + turning_nm)
        drive_m_s2 = abs(self.drive.torque_nm) / sig.output_nm_per_m_s2
        if self.direction != 0.0:
            self.leaving_m_s3 = drive_m_s2 * (1.0 / LEAVING_S)
        elif drive_m_s2 < SETTLED_M_S2:
            # Switched off, it gives no torque at all, whatever it takes for zero.
            self.drive.stop()
            box.torque_mode = TorqueMode.DRIVER

    def _spin(self, cal: Calibration, sig: Signals, box: Actuators, allowed_nm: float) -> None:
        self.drive.stop()
        box.torque_mode = TorqueMode.SPEED
        box.torque_request_nm = allowed_nm
        now_rpm = sig.gear_rpm(cal, self.target)
        coming_rpm = sig.gear_rpm_after(cal, self.target, 2.0 * STEP_S)
        # The brakes end the slowing at a stop, long before its estimate does.
        stopping = sig.brake_pct > 0.0 and abs(coming_rpm - now_rpm) > abs(now_rpm)
        box.speed_request_rpm = 0.0 if stopping else coming_rpm

    def _blend(self, cal: Calibration, sig: Signals, box: Actuators) -> None:
        """While a shift keeps the motor from regenerating, the brakes stand in for it."""
        missing_nm = 0.0
        if self.state >= MotorState.UNLOAD and self.direction > 0.0 and self.drive.torque_nm <= 0.0:
            missing_nm = max(self.drive.torque_nm - self.goal_nm, 0.0)
        step_nm = self._jerk_m_s3(cal, sig) * sig.output_nm_per_m_s2 * STEP_S
        self.missing_nm = approach(self.missing_nm, missing_nm, step_nm)
        # Asking for twice the shortfall makes up for half of the brakes' lag.
        request_nm = max(2.0 * self.missing_nm - self.blended_nm, 0.0)
        self.blended_nm = lag(self.blended_nm, request_nm, BRAKE_LAG_S, STEP_S)
        box.brake_request_nm = request_nm * cal.final_ratio / cal.efficiency
        box.output_torque_nm = self.drive.torque_nm - self.blended_nm


def _has_let_go(cal: Calibration, sig: Signals, box: Actuators) -> bool:
    """Say whether the motor gives no torque, and no request that is on its way asks for any."""
    for age in range(sig.delay_steps + 1):
        if abs(box.torques.sent[age]) > _unloaded_nm(cal):
            return False
    return abs(sig.engine_torque_nm) < _unloaded_nm(cal)


def _braked_hard(cal: Calibration, sig: Signals, gear: int) -> bool:
    """Beside a working fork the motor couldn't keep pace. Nobody needs the drive, so it waits."""
    pace_nm = pace_input_nm(cal, sig, cal.gear_ratio[gear])
    return sig.brake_pct > cal.brake_override_pct and abs(pace_nm) > PACE_SHARE * _unloaded_nm(cal)


def _full_nm(cal: Calibration, speed_rpm: float) -> float:
    return max(lookup(cal.speed_axis_rpm, cal.full_load_nm, abs(speed_rpm)), 1.0)


def _fade(cal: Calibration, speed_rpm: float) -> float:
    return min(abs(speed_rpm) / cal.regeneration_fade_rpm, 1.0)


def _unloaded_nm(cal: Calibration) -> float:
    return UNLOADED_SHARE * cal.full_load_nm[0]
