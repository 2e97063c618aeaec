"""Selects a gear on one input shaft: release, withdraw, synchronise, engage."""

from dataclasses import dataclass
from enum import IntEnum

from shiftbench.controller.actuators.cone import Cone
from shiftbench.controller.calibration import STEP_S, Calibration, slot
from shiftbench.controller.signals import Signals
from shiftbench.dbc.values import REVERSE, ForkTarget
from shiftbench.portable.chart import Chart, Row
from shiftbench.portable.records import record

# Shares of the stroke: within the first a fork is in neutral, beyond the second it has passed
# the blocker, beyond the third its dogs hold, and beyond the last it is home.
NEUTRAL_SHARE = 0.15
UNBLOCKED_SHARE = 0.42
DOG_SHARE = 0.7
HOME_SHARE = 0.9
# Share of the fork time-out that a withdrawal takes at least, in case the sensor lies.
BLIND_SHARE = 0.17


class ShaftState(IntEnum):
    """Phases of selecting a gear."""

    IDLE = 0
    RELEASE = 1
    WITHDRAW = 2
    SYNCHRONISE = 3
    ENGAGE = 4
    ABORT = 5


SHAFT_CHART = Chart(
    ShaftState,
    [
        Row(ShaftState.IDLE, ShaftState.RELEASE, "change_wanted"),
        Row(ShaftState.IDLE, ShaftState.ABORT, "came_free"),
        Row(ShaftState.RELEASE, ShaftState.IDLE, "change_dropped"),
        Row(ShaftState.RELEASE, ShaftState.WITHDRAW, "load_gone", "leave_gear"),
        Row(ShaftState.WITHDRAW, ShaftState.SYNCHRONISE, "free_to_select", "aim"),
        Row(ShaftState.WITHDRAW, ShaftState.IDLE, "free_to_rest"),
        Row(ShaftState.WITHDRAW, ShaftState.ABORT, "withdrawal_overdue", "give_up"),
        Row(ShaftState.SYNCHRONISE, ShaftState.ENGAGE, "blocker_passed"),
        Row(ShaftState.SYNCHRONISE, ShaftState.WITHDRAW, "aim_changed", "leave_gear"),
        Row(ShaftState.SYNCHRONISE, ShaftState.ABORT, "cone_overdue", "give_up"),
        Row(ShaftState.ENGAGE, ShaftState.IDLE, "home", "take_gear"),
        Row(ShaftState.ENGAGE, ShaftState.ABORT, "dogs_overdue", "give_up"),
        Row(ShaftState.ABORT, ShaftState.IDLE, "travel_overdue", "find_gear"),
    ],
)


@dataclass(slots=True)
class Shaft:
    """Its owner sets `wanted`, `unloaded` and the cone's circumstances before each step."""

    state: ShaftState = ShaftState.IDLE
    phase_s: float = 0.0
    index: int = 0
    wanted: int = 0
    unloaded: bool = False
    cone: Cone = record(Cone)
    # The gear that is engaged, or 0, and the one that a fork is heading for.
    gear: int = 0
    aimed: int = 0
    # The gear that was last engaged, or given up on its way in.
    left: int = 0
    # True while some fork may be in mesh without the sensors' showing it.
    unsure: bool = False
    # A fork didn't go where it was sent; nothing moves until the diagnosis clears this.
    failed: bool = False
    # A gear has left by itself, so from now on its fork is held in with force.
    jumped_out: bool = False

    def take_over(self, cal: Calibration, sig: Signals, index: int) -> None:
        """After a start, go on from where the forks stand."""
        self.index = index
        self.state = ShaftState.IDLE
        self.aimed = 0
        self.gear = 0
        for gear in range(REVERSE, cal.gear_count + 1):
            if self._serves(cal, gear) and self._depth(cal, sig, gear) > HOME_SHARE:
                self.gear = gear

    def step(self, cal: Calibration, sig: Signals) -> None:
        """Advance the selection by one step."""
        self.phase_s += STEP_S
        waiting = self.wanted != 0 and self.gear == 0 and self.aimed == 0 and not self.unsure
        self.cone.follow(sig.shaft_rpm[self.index], waiting)
        if self.engaged() and self._depth(cal, sig, self.gear) < DOG_SHARE:
            # A fork that was given up may still follow its last command.
            self.jumped_out = not self.failed
            self.unsure = True
            self.gear = 0
        if SHAFT_CHART.advance(self, cal, sig):
            self.phase_s = 0.0
        if self.state == ShaftState.SYNCHRONISE:
            touching = self._depth(cal, sig, self.aimed) > NEUTRAL_SHARE
            self.cone.watch(cal, sig, self.aimed, self.phase_s, touching)

    def engaged(self) -> bool:
        """Say whether the shaft can carry torque."""
        return self.gear != 0 and self.state <= ShaftState.RELEASE

    def clear_of_gear(self, cal: Calibration, sig: Signals) -> bool:
        """Say whether the last gear's dogs have parted, although its fork may still be moving."""
        if self.state != ShaftState.WITHDRAW:
            return self.state == ShaftState.IDLE and self.gear == 0 and not self.unsure
        had_time = self.phase_s > 0.5 * BLIND_SHARE * cal.fork_timeout_s
        return had_time and self.left != 0 and self._depth(cal, sig, self.left) < UNBLOCKED_SHARE

    def free(self, cal: Calibration, sig: Signals) -> bool:
        """Say whether the sensors show that neither dogs nor a cone touch the shaft."""
        for gear in range(REVERSE, cal.gear_count + 1):
            leaving = gear == self.left and self.state == ShaftState.WITHDRAW
            most_share = UNBLOCKED_SHARE if leaving else NEUTRAL_SHARE
            if self._serves(cal, gear) and self._depth(cal, sig, gear) > most_share:
                return False
        return self.gear == 0 and not self.failed

    def uses(self, cal: Calibration, fork: int) -> bool:
        """Say whether a fork, which may serve both shafts, is in a gear of this one or going in."""
        gear = self.aimed if self.aimed != 0 else self.gear
        return gear != 0 and cal.gear_fork[slot(gear)] == fork

    def meshed_gear(self, cal: Calibration) -> int:
        """The engaged gear, or the last one if it is so slow to leave that it may still be."""
        slow = self.state == ShaftState.WITHDRAW and self.phase_s > 0.4 * cal.fork_timeout_s
        return self.left if slow or self.state == ShaftState.ABORT else self.gear

    def resting(self) -> bool:
        """Say whether no fork of the shaft is being moved."""
        return self.state <= ShaftState.RELEASE

    def fork_target(self, cal: Calibration, fork: int) -> ForkTarget:
        """Where to push one of its forks. While one goes in, the others are held out."""
        pushed = 0
        if self.state == ShaftState.SYNCHRONISE or self.state == ShaftState.ENGAGE:
            pushed = self.aimed
        elif self.jumped_out and self.engaged():
            pushed = self.gear
        if pushed != 0 and cal.gear_fork[slot(pushed)] == fork:
            return ForkTarget.PLUS if cal.gear_side[slot(pushed)] > 0 else ForkTarget.MINUS
        return ForkTarget.HOLD if self.resting() else ForkTarget.NEUTRAL

    def change_wanted(self, cal: Calibration, sig: Signals) -> bool:
        """Another gear is wanted, or a fork stands where it shouldn't."""
        if self.failed:
            return False
        return self.wanted != self.gear or self.unsure or not self._others_neutral(cal, sig)

    def came_free(self, cal: Calibration, sig: Signals) -> bool:
        """A fork that was given up in gear has moved, and its dogs may still be in mesh."""
        return self.failed and self.unsure

    def change_dropped(self, cal: Calibration, sig: Signals) -> bool:
        """The gear that is engaged is wanted after all."""
        return not self.change_wanted(cal, sig)

    def load_gone(self, cal: Calibration, sig: Signals) -> bool:
        """The clutch is open, or the motor idle. The owner limits how long that may take."""
        return self.unloaded

    def free_to_select(self, cal: Calibration, sig: Signals) -> bool:
        """All forks are in neutral, and the wanted gear may be selected at this speed."""
        if not (self._withdrawn(cal, sig) and selectable(cal, sig, self.wanted)):
            return False
        if sig.clutches_adrift(cal) or self.cone.would_rebound(cal, sig, self.wanted):
            return False
        # The other shaft may have the same fork in its own gear.
        return self._depth(cal, sig, self.wanted) > -NEUTRAL_SHARE

    def free_to_rest(self, cal: Calibration, sig: Signals) -> bool:
        """All forks are in neutral, and stay there."""
        return self._withdrawn(cal, sig) and not self.cone.would_rebound(cal, sig, self.wanted)

    def withdrawal_overdue(self, cal: Calibration, sig: Signals) -> bool:
        """A fork is still not in neutral."""
        return self.travel_overdue(cal, sig) and not self._withdrawn(cal, sig)

    def travel_overdue(self, cal: Calibration, sig: Signals) -> bool:
        """A free fork would have arrived by now."""
        return self.phase_s > cal.fork_timeout_s

    def blocker_passed(self, cal: Calibration, sig: Signals) -> bool:
        """The speeds match, so the sleeve has moved on from the cone."""
        return self._depth(cal, sig, self.aimed) > UNBLOCKED_SHARE

    def aim_changed(self, cal: Calibration, sig: Signals) -> bool:
        """The gear is no longer wanted or allowed, or its dogs might meet at a slip."""
        dropped = self.wanted != self.aimed or not selectable(cal, sig, self.aimed)
        return dropped or sig.clutches_adrift(cal) or self.cone.parted()

    def cone_overdue(self, cal: Calibration, sig: Signals) -> bool:
        """The cone should have matched the speeds by now."""
        return self.phase_s > cal.sync_timeout_s

    def home(self, cal: Calibration, sig: Signals) -> bool:
        """The dogs are fully in mesh."""
        return self._depth(cal, sig, self.aimed) > HOME_SHARE

    def dogs_overdue(self, cal: Calibration, sig: Signals) -> bool:
        """Past the blocker the speeds drift apart again, so the sleeve gets little time."""
        return self.phase_s > 0.25 * cal.fork_timeout_s

    def leave_gear(self, cal: Calibration, sig: Signals) -> None:
        """From here on the shaft carries no torque."""
        self.left = self.gear
        self.unsure = self.unsure or self.gear != 0 or self.aimed != 0
        self.gear = 0
        self.aimed = 0

    def aim(self, cal: Calibration, sig: Signals) -> None:
        """Send the wanted gear's fork to its cone."""
        self.aimed = self.wanted

    def take_gear(self, cal: Calibration, sig: Signals) -> None:
        """The gear can be used."""
        self.gear = self.aimed
        self.aimed = 0

    def give_up(self, cal: Calibration, sig: Signals) -> None:
        """Pull every fork back, and report the failure."""
        self.failed = True
        self.jumped_out = False
        self.left = self.aimed if self.aimed != 0 else self.left
        self.aimed = 0

    def find_gear(self, cal: Calibration, sig: Signals) -> None:
        """A fork that was pulled back may be stuck in a gear, most likely the last one."""
        self.unsure = False
        self.gear = 0
        for gear in range(REVERSE, cal.gear_count + 1):
            meshed = self._serves(cal, gear) and self._depth(cal, sig, gear) > DOG_SHARE
            if meshed and (self.gear == 0 or gear == self.left):
                self.gear = gear

    def _serves(self, cal: Calibration, gear: int) -> bool:
        return exists(cal, gear) and cal.gear_shaft[slot(gear)] == self.index

    def _depth(self, cal: Calibration, sig: Signals, gear: int) -> float:
        """How far a gear's fork has gone toward it, as a share of the stroke."""
        position_mm = sig.fork_mm[cal.gear_fork[slot(gear)]]
        return cal.gear_side[slot(gear)] * position_mm / cal.fork_stroke_mm

    def _others_neutral(self, cal: Calibration, sig: Signals) -> bool:
        """Say whether every fork is in neutral, but for that of the engaged gear."""
        neutral_mm = NEUTRAL_SHARE * cal.fork_stroke_mm
        own = slot(self.gear) if self.gear != 0 else -1
        for i in range(cal.gear_count + 1):
            depth_mm = cal.gear_side[i] * sig.fork_mm[cal.gear_fork[i]]
            if depth_mm > neutral_mm and cal.gear_shaft[i] == self.index and i != own:
                return False
        return True

    def _withdrawn(self, cal: Calibration, sig: Signals) -> bool:
        if self.phase_s > BLIND_SHARE * cal.fork_timeout_s:
            self.unsure = False
        return not self.unsure and self._others_neutral(cal, sig)


def exists(cal: Calibration, gear: int) -> bool:
    """Say whether the gearbox has this gear."""
    return gear != 0 and gear <= cal.gear_count and cal.gear_side[slot(gear)] != 0


def selectable(cal: Calibration, sig: Signals, gear: int) -> bool:
    """Say whether a gear's synchroniser and shaft can take the present speed."""
    return exists(cal, gear) and abs(sig.speed_kmh) <= cal.select_below_kmh[slot(gear)]
