"""The dual-clutch gearbox's state machine: which phase it is in, and what each shaft does."""

from dataclasses import dataclass
from enum import IntEnum

from shiftbench.controller.actuators.box import Actuators, shaft_of
from shiftbench.controller.calibration import STEP_S, Calibration, slot
from shiftbench.controller.gearbox.launch import Launch, lockable, spare_rpm
from shiftbench.controller.gearbox.manoeuvre import Manoeuvre
from shiftbench.controller.gearbox.stuck_clutch import binding_gear, may_pull_gear, relieve
from shiftbench.controller.signals import STUCK_RPM, Signals, touch_nm
from shiftbench.controller.strategy.shift_map import fits
from shiftbench.dbc.values import SHAFTS, Program
from shiftbench.portable.chart import Chart, Row
from shiftbench.portable.records import record

# Slip from which locking starts, after a shift and after a launch; and at which a lock is lost.
LANDING_RPM = 80.0
LAUNCH_LANDING_RPM = 200.0
LOOSE_RPM = 120.0
# A racing engine may need long to come down, so each such step starts its time-out afresh.
PROGRESS_RPM = 500.0
# The old clutch has let go when it has less than this share of the new one's torque.
LET_GO_SHARE = 0.12
# However long a shift lasts, its old gear comes out by this share of the top speed.
LEFT_BEHIND_SHARE = 1.25


class ClutchState(IntEnum):
    """What the clutches are doing."""

    OPEN = 0
    SLIP = 1
    LOCK = 2
    LOCKED = 3
    FILL = 4
    TORQUE = 5
    INERTIA = 6


CLUTCH_CHART = Chart(
    ClutchState,
    [
        Row(ClutchState.OPEN, ClutchState.FILL, "may_engage", "begin_engagement"),
        Row(ClutchState.FILL, ClutchState.OPEN, "must_open", "open_up"),
        Row(ClutchState.FILL, ClutchState.INERTIA, "shift_dropped", "begin_shift"),
        Row(ClutchState.FILL, ClutchState.TORQUE, "can_cross", "begin_crossing"),
        Row(ClutchState.FILL, ClutchState.INERTIA, "target_ready"),
        Row(ClutchState.TORQUE, ClutchState.OPEN, "must_open", "open_up"),
        Row(ClutchState.TORQUE, ClutchState.SLIP, "crossed_too_slow", "end_shift"),
        Row(ClutchState.TORQUE, ClutchState.LOCK, "crossed_at_speed"),
        Row(ClutchState.TORQUE, ClutchState.INERTIA, "crossed"),
        Row(ClutchState.INERTIA, ClutchState.OPEN, "must_open", "open_up"),
        Row(ClutchState.INERTIA, ClutchState.FILL, "shift_wanted", "begin_shift"),
        Row(ClutchState.INERTIA, ClutchState.TORQUE, "can_cross", "begin_crossing"),
        Row(ClutchState.INERTIA, ClutchState.SLIP, "crossed_too_slow", "end_shift"),
        Row(ClutchState.INERTIA, ClutchState.LOCK, "crossed_at_speed"),
        Row(ClutchState.LOCK, ClutchState.OPEN, "must_open", "open_up"),
        Row(ClutchState.LOCK, ClutchState.SLIP, "nearing_idle", "end_shift"),
        Row(ClutchState.LOCK, ClutchState.LOCKED, "slip_gone", "end_slip"),
        Row(ClutchState.LOCKED, ClutchState.OPEN, "must_open", "open_up"),
        Row(ClutchState.LOCKED, ClutchState.FILL, "shift_wanted", "begin_shift"),
        Row(ClutchState.LOCKED, ClutchState.SLIP, "nearing_idle"),
        Row(ClutchState.LOCKED, ClutchState.LOCK, "come_loose"),
        Row(ClutchState.SLIP, ClutchState.OPEN, "must_open", "open_up"),
        Row(ClutchState.SLIP, ClutchState.FILL, "shift_wanted", "begin_shift"),
        Row(ClutchState.SLIP, ClutchState.LOCK, "launched"),
    ],
)


@dataclass(slots=True)
class DualClutch:
    """The guards and actions of `CLUTCH_CHART`."""

    state: ClutchState = ClutchState.OPEN
    phase_s: float = 0.0
    wanted: int = 0
    move: Manoeuvre = record(Manoeuvre)
    launch: Launch = record(Launch)
    stuck_s: float = 0.0
    mark_rpm: float = 0.0

    def take_over(self, cal: Calibration, sig: Signals, box: Actuators) -> None:
        """After a start, carry on in a gear whose clutch is already locked."""
        self.state = ClutchState.OPEN
        self.open_up(cal, sig, box)
        for s in range(SHAFTS):
            gear = box.shafts[s].gear
            holding = box.clutches[s].gripping(cal)
            if gear != 0 and holding and abs(sig.slip_rpm(cal, gear)) < STUCK_RPM:
                self.state = ClutchState.LOCKED
                self.move.gear = gear
                self.move.target = gear
                self.move.flow.gear = gear
                self.move.flow.drive.torque_nm = sig.engine_torque_nm * cal.gear_ratio[slot(gear)]
                self.move.margin_nm = box.clutches[s].capacity_nm

    def step(self, cal: Calibration, sig: Signals, box: Actuators, wanted: int, spare: int) -> None:
        """Move toward the `wanted` gear, and keep `spare` ready on the idle shaft."""
        self.wanted = wanted
        self._keep_time(cal, sig)
        if self.state == ClutchState.FILL and wanted != 0 and wanted != self.move.flow.gear:
            self.move.aim(cal, sig, wanted)
        if CLUTCH_CHART.advance(self, cal, sig, box):
            self.phase_s = 0.0
        coasting = self.move.flow.side < 0.0 and sig.pedal_pct == 0.0
        lifting = (
            self.state == ClutchState.INERTIA
            and self.move.flow.gear == self.move.target < self.move.gear
        )
        self.move.flow.sync.update(sig, coasting and lifting and sig.program == Program.ECO)
        match self.state:
            case ClutchState.OPEN:
                relieve(cal, sig, box)
            case ClutchState.SLIP:
                self.move.margin_nm = 0.0
                self.launch.step(cal, sig, box, self.move.flow)
            case ClutchState.LOCK:
                self.move.land(cal, sig, box, self.phase_s)
            case ClutchState.LOCKED:
                self.move.stay_locked(cal, sig, box)
            case ClutchState.FILL | ClutchState.TORQUE | ClutchState.INERTIA:
                self.move.shift(cal, sig, box, self.state == ClutchState.INERTIA)
        box.output_torque_nm = self.move.flow.drive.torque_nm
        for s in range(SHAFTS):
            self._set_shaft(cal, sig, box, s, spare)
            self._set_clutch(cal, sig, box, s)

    def _keep_time(self, cal: Calibration, sig: Signals) -> None:
        target = self.move.target
        slip_rpm = max(abs(sig.slip_rpm(cal, target)), abs(sig.slip_rpm_ahead(cal, target)))
        self.phase_s += STEP_S
        if self.state != ClutchState.INERTIA:
            self.mark_rpm = slip_rpm
        elif slip_rpm < self.mark_rpm - PROGRESS_RPM:
            self.mark_rpm = slip_rpm
            self.phase_s = 0.0
        stuck = target != 0 and slip_rpm < STUCK_RPM + sig.slip_doubt_rpm()
        self.stuck_s = self.stuck_s + STEP_S if stuck else 0.0

    # Guards.

    def may_engage(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """A gear is wanted, and no clutch that has failed still drives."""
        return self.wanted != 0 and sig.engine_running and binding_gear(cal, box) == 0

    def must_open(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The drive is no longer wanted or possible, or the phase has run out of time."""
        lasting = self.state == ClutchState.SLIP or self.state == ClutchState.LOCKED
        if not lasting and self.phase_s > cal.phase_timeout_s:
            box.timed_out = True
            return True
        gear = self.move.flow.gear
        lost = gear != 0 and not (box.holds(cal, gear) and box.usable(cal, gear))
        turned = self.wanted * self.move.target < 0
        return lost or turned or not self.may_engage(cal, sig, box)

    def shift_wanted(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The schedule wants another gear, or the one aimed for has come out again."""
        return self.wanted != self.move.target or not box.holds(cal, self.move.target)

    def shift_dropped(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The gear that still carries is wanted after all."""
        return self.wanted == self.move.flow.gear

    def target_filled(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The new gear is engaged, and its clutch at the kiss point."""
        return (
            box.holds(cal, self.move.target)
            and box.clutches[shaft_of(cal, self.move.target)].filled()
        )

    def target_ready(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The new gear is engaged. Its clutch is filled, or not needed for a while."""
        waiting = box.holds(cal, self.move.target) and self.move.far_from_target(cal, sig)
        return waiting or self.target_filled(cal, sig, box)

    def can_cross(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The new clutch is ready, and would pass torque in the direction that is wanted."""
        if self.move.flow.gear == self.move.target or not self.target_filled(cal, sig, box):
            return False
        if not self.move.flow.held and self.move.flow.still_clamped(cal, sig, box):
            return False
        if sig.engine_rpm_modelled and not (self.move.flow.held or self.move.flow.idle(sig)):
            return False
        side = self.move.wanted_side(cal, sig, box)
        return (
            side == self.move.flow.side
            and side * sig.slip_rpm_ahead(cal, self.move.target) > STUCK_RPM
        )

    def crossed(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The new clutch carries, and the old one has let go."""
        other = 1 - shaft_of(cal, self.move.target)
        if self.move.flow.gear != self.move.target or self.move.flow.input_nm[other] != 0.0:
            return False
        left_nm = 2.0 * touch_nm(cal) + LET_GO_SHARE * abs(self.move.flow.input_nm[1 - other])
        return box.clutches[other].coming_nm < left_nm or not box.shafts[other].engaged()

    def crossed_too_slow(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The new gear turns too slowly for its clutch to lock."""
        return self.crossed(cal, sig, box) and not lockable(cal, sig, self.move.target)

    def crossed_at_speed(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The engine has all but reached the new gear's speed, or won't without the clutch."""
        close = abs(sig.slip_rpm_ahead(cal, self.move.target)) < LANDING_RPM
        due = close or self.phase_s > 0.6 * cal.phase_timeout_s
        # By now the sensor too must show that the old clutch has let go.
        other = 1 - shaft_of(cal, self.move.target)
        gripping = box.clutches[other].gripping(cal) and box.shafts[other].engaged()
        return due and self.crossed(cal, sig, box) and not gripping

    def launched(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The shaft has come up to the engine, well above idle."""
        close = sig.slip_rpm_ahead(cal, self.move.target) < LAUNCH_LANDING_RPM
        return close and lockable(cal, sig, self.move.target)

    def nearing_idle(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """A locked clutch would soon pull the engine below idle, or work against the brakes."""
        return spare_rpm(cal, sig, self.move.target) < 0.25 * cal.lock_above_idle_rpm

    def slip_gone(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The slip has stayed at zero, not just passed through it."""
        return self.stuck_s > 1.5 * STEP_S

    def come_loose(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """The clutch slips although it should hold."""
        return abs(sig.slip_rpm(cal, self.move.target)) > LOOSE_RPM + sig.slip_doubt_rpm()

    # Actions.

    def begin_engagement(self, cal: Calibration, sig: Signals, box: Actuators) -> None:
        """Take up the drive from nothing. That is no shift, so `gear` follows at once."""
        self.move.gear = 0
        self.move.aim(cal, sig, self.wanted)

    def begin_shift(self, cal: Calibration, sig: Signals, box: Actuators) -> None:
        """Aim for the wanted gear, from whichever gear carries."""
        if self.move.flow.gear == self.move.target:
            self.move.gear = self.move.target
        locked = self.move.margin_nm > 0.0 and self.stuck_s > 0.0
        self.move.aim(cal, sig, self.wanted)
        self.move.unclamp(cal, sig, box, locked)

    def begin_crossing(self, cal: Calibration, sig: Signals, box: Actuators) -> None:
        """Hand the drive to the new clutch."""
        self.move.flow.hand_to(cal, sig, box, self.move.target)

    def end_shift(self, cal: Calibration, sig: Signals, box: Actuators) -> None:
        """The new gear is the one that drives."""
        self.move.gear = self.move.target

    def end_slip(self, cal: Calibration, sig: Signals, box: Actuators) -> None:
        """The engine's torque sets the drive again."""
        self.move.gear = self.move.target
        self.move.flow.drive.rate_nm_s = 0.0

    def open_up(self, cal: Calibration, sig: Signals, box: Actuators) -> None:
        """Let both clutches go."""
        self.move.flow.release()
        self.move.gear = 0
        self.move.target = 0
        self.move.margin_nm = 0.0

    # What each shaft and its clutch are told.

    def _set_shaft(
        self, cal: Calibration, sig: Signals, box: Actuators, s: int, spare: int
    ) -> None:
        shaft = box.shafts[s]
        clutch = box.clutches[s]
        stuck = box.blocked[s] and clutch.drained
        shaft.unloaded = may_pull_gear(cal, sig, box, s) if stuck else clutch.released
        shaft.cone.hurried = self.state == ClutchState.FILL
        top_rpm = LEFT_BEHIND_SHARE * cal.max_rpm
        racing = shaft.gear != 0 and abs(sig.gear_rpm(cal, shaft.gear)) > top_rpm
        if self.move.flow.carries(cal, s):
            shaft.wanted = shaft.gear
        elif box.blocked[s] or self.state == ClutchState.OPEN:
            # Top gear is safe at either of the speeds that are claimed.
            witness = sig.disputed_s > 0.0 and shaft_of(cal, cal.gear_count) == s
            shaft.wanted = cal.gear_count if witness and not box.blocked[s] else 0
        elif shaft_of(cal, self.move.target) == s:
            shaft.wanted = self.move.target
        elif racing or shaft.uses(cal, cal.gear_fork[slot(self.move.target)]):
            shaft.wanted = 0
        elif self.state == ClutchState.LOCKED and not self.move.flow.steady:
            # A cone's torque would add to that of a tip-in, and hold it back in the backlash.
            stopped = shaft.gear == 0 and self.move.flow.idle(sig)
            if stopped or not fits(cal, sig, box, shaft.wanted):
                shaft.wanted = 0
        elif self.state == ClutchState.LOCKED or self.state == ClutchState.SLIP:
            shaft.wanted = spare

    def _set_clutch(self, cal: Calibration, sig: Signals, box: Actuators, s: int) -> None:
        clutch = box.clutches[s]
        shaft = box.shafts[s]
        ready = shaft.engaged() and shaft.wanted == shaft.gear
        if box.blocked[s] or self.state == ClutchState.OPEN:
            clutch.vent()
        elif ready and shaft.gear == self.move.target and self.move.far_from_target(cal, sig):
            clutch.stand_by(cal)
        elif self.move.flow.carries(cal, s) or (ready and shaft.gear == self.move.target):
            clutch.carry(
                cal, abs(self.move.flow.input_nm[s]) + self.move.spare_nm(cal, sig, s, shaft.gear)
            )
        elif ready and 0 < self.move.target < shaft.gear and self.move.may_bridge(cal, sig):
            clutch.carry(cal, 0.0)
        elif ready and self.state == ClutchState.LOCKED and min(shaft.gear, self.move.target) > 0:
            clutch.stand_by(cal)
        else:
            clutch.let_go(cal)
