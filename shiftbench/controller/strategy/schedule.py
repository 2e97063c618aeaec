"""Decides which forward gear the car should be in."""

from dataclasses import dataclass

from shiftbench.controller.actuators.box import Actuators, shaft_of
from shiftbench.controller.calibration import STEP_S, Calibration
from shiftbench.controller.signals import Signals
from shiftbench.controller.strategy.shift_map import (
    SHIFT_S,
    downshift_kmh,
    fits,
    next_usable,
    upshift_kmh,
)
from shiftbench.dbc.values import Lever, Program
from shiftbench.portable.maths import GRAVITY_M_S2, KMH_PER_M_S
from shiftbench.portable.tables import lookup

LONG_AGO_S = 100.0
# The engine goes on gaining speed for this many torque phases after the decision to shift up.
CROSSING_PHASES = 1.1
# And for this long more where the higher gear has yet to be selected.
SELECTING_S = 0.2
# A pedal that has moved this far since a decision means that the driver wants something else.
NEW_MIND_PCT = 12.0
# After a quick lift the gear is held until a pedal sinking at this rate would have caught up.
LIFT_PCT_S = 60.0
# Up to this drive, a tip-in is still taking up the backlash.
TAKING_UP_M_S2 = 0.3
# A car that slows by more than this is being braked.
STOPPING_M_S2 = 0.3
# Pedals count as released below this.
RELEASED_PCT = 2.0
# Below this multiple of idle speed an engine lugs.
LUG_SHARE = 1.2
# Rolling and air resistance hold back about this much of a slope's pull.
COASTING_M_S2 = 0.2


@dataclass(slots=True)
class Schedule:
    """`gear` is the wanted one, and `pending` the one that waits to be confirmed, or 0."""

    gear: int = 0
    previous: int = 0
    pending: int = 0
    pending_s: float = 0.0
    program: int = 0
    in_gear_s: float = LONG_AGO_S
    decision_pedal_pct: float = 0.0
    recent_pedal_pct: float = 0.0
    last_pedal_pct: float = 0.0
    manual_s: float = 0.0
    paddle_held: bool = False
    forced: bool = False
    # The driver has asked by paddle to pull away in second gear.
    second_start: bool = False

    def step(self, cal: Calibration, sig: Signals, box: Actuators, shifting: bool) -> None:
        """Update `gear`."""
        self.in_gear_s = 0.0 if shifting else min(self.in_gear_s + STEP_S, LONG_AGO_S)
        self.recent_pedal_pct = max(sig.pedal_pct, self.recent_pedal_pct - LIFT_PCT_S * STEP_S)
        paddle = self._read_program(cal, sig)
        crossing_s = CROSSING_PHASES * cal.torque_phase_s
        if cal.electric == 0 and box.shafts[1 - shaft_of(cal, self.gear)].gear <= self.gear:
            crossing_s += SELECTING_S
        # A driver who pulls the paddle at the red line means the shift that has just been forced.
        self.forced = self.forced and self.in_gear_s < cal.shift_confirm_s
        if self.forced and paddle > 0:
            paddle = 0
        if self.gear == 0 or not box.usable(cal, self.gear):
            self._decide(sig, self._entry_gear(cal, sig, box))
        elif sig.gear_rpm_after(cal, self.gear, crossing_s) > cal.redline_share * cal.max_rpm:
            higher = next_usable(cal, box, self.gear, 1)
            self._decide(sig, higher if higher != 0 else self.gear)
            self.forced = True
        elif paddle != 0:
            self._follow_paddle(cal, sig, box, paddle)
        elif shifting:
            self._reconsider(cal, sig, box)
        else:
            self._follow_map(cal, sig, box)
        self.last_pedal_pct = sig.pedal_pct

    def lowest(self, cal: Calibration) -> int:
        """The gear in which the car pulls away."""
        return 2 if self.second_start or cal.second_gear_start == 1 else 1

    def restart(self, gear: int) -> None:
        """Go on from a gear that is engaged, or with 0 choose one afresh."""
        self.gear = gear
        self.previous = gear
        self.pending = 0

    def _read_program(self, cal: Calibration, sig: Signals) -> int:
        """Set the program in force, and return +1 or -1 if a paddle has just been pulled."""
        paddle = 0 if self.paddle_held else int(sig.paddle_up) - int(sig.paddle_down)
        self.paddle_held = sig.paddle_up or sig.paddle_down
        self.manual_s = cal.manual_hold_s if paddle != 0 else max(self.manual_s - STEP_S, 0.0)
        self.second_start = self.second_start and self.gear == 2
        self.program = sig.program
        if self.manual_s > 0.0:
            self.program = Program.MANUAL
        elif sig.lever == Lever.S and sig.program != Program.MANUAL:
            self.program = Program.SPORT
        return paddle

    def _decide(self, sig: Signals, gear: int) -> None:
        self.pending = 0
        if gear != self.gear:
            self.previous = self.gear
            self.gear = gear
            self.in_gear_s = 0.0
            self.decision_pedal_pct = sig.pedal_pct

    def _entry_gear(self, cal: Calibration, sig: Signals, box: Actuators) -> int:
        """The highest gear that the map wouldn't leave at once, or else the lowest that fits."""
        chosen = 0
        for gear in range(1, cal.gear_count + 1):
            stays = sig.speed_kmh >= downshift_kmh(cal, self.program, gear, sig.pedal_pct)
            if fits(cal, sig, box, gear) and (chosen == 0 or stays or gear <= self.lowest(cal)):
                chosen = gear
        return chosen if chosen != 0 else next_usable(cal, box, cal.gear_count + 1, -1)

    def _follow_paddle(self, cal: Calibration, sig: Signals, box: Actuators, paddle: int) -> None:
        """Refuse a gear that would over-speed the engine, or that it would leave again."""
        gear = next_usable(cal, box, self.gear, paddle)
        if gear == 0 or not fits(cal, sig, box, gear):
            return
        standing = abs(sig.speed_kmh) < cal.direction_change_kmh
        self.second_start = gear == 2 and paddle > 0 and standing
        stays = sig.speed_kmh >= downshift_kmh(cal, Program.NORMAL, gear, 0.0)
        if gear >= self.lowest(cal) and (paddle < 0 or stays or self.second_start):
            self._decide(sig, gear)

    def _reconsider(self, cal: Calibration, sig: Signals, box: Actuators) -> None:
        """In mid-shift, only a new pedal or a lugging engine changes the decision."""
        self.pending = 0
        moved_pct = sig.pedal_pct - self.decision_pedal_pct
        if moved_pct > NEW_MIND_PCT or self._lugs(cal, sig, self.gear):
            self._decide(sig, self._lower_gear(cal, sig, box))
        elif moved_pct < -NEW_MIND_PCT and self.program != Program.MANUAL:
            gear = self.gear
            for higher in range(self.gear + 1, self.previous + 1):
                line_kmh = upshift_kmh(cal, self.program, higher - 1, sig.pedal_pct)
                if sig.speed_kmh > line_kmh and box.usable(cal, higher):
                    gear = higher
            self._decide(sig, gear)

    def _follow_map(self, cal: Calibration, sig: Signals, box: Actuators) -> None:
        gear = self._lower_gear(cal, sig, box)
        # A kickdown waits for the end of the pedal's stroke, which decides how far it goes.
        kicked = cal.kickdown_pedal_pct <= sig.pedal_pct <= self.last_pedal_pct
        urgent = kicked or self._lugs(cal, sig, self.gear)
        if gear == self.gear:
            urgent = False
            gear = self._braking_gear(cal, sig, box)
        if gear == self.gear:
            gear = self._higher_gear(cal, sig, box)
        if gear == self.gear:
            self.pending = 0
            return
        same_way = self.pending != 0 and (self.pending > self.gear) == (gear > self.gear)
        self.pending_s = self.pending_s + STEP_S if same_way else 0.0
        self.pending = gear
        confirmed = urgent or self.pending_s >= cal.shift_confirm_s
        rested = gear < self.gear or self.in_gear_s >= cal.shift_gap_s
        if confirmed and rested and not self._hunting(cal, sig, gear):
            self._decide(sig, gear)

    def _hunting(self, cal: Calibration, sig: Signals, gear: int) -> bool:
        """Say whether a shift would undo the last one with no word from the driver."""
        undoes = (gear - self.gear) * (self.previous - self.gear) > 0
        steady = abs(sig.pedal_pct - self.decision_pedal_pct) < NEW_MIND_PCT
        recent = self.in_gear_s < cal.reversal_block_s
        return undoes and steady and recent and not self._lugs(cal, sig, self.gear)

    def _lugs(self, cal: Calibration, sig: Signals, gear: int) -> bool:
        return sig.gear_rpm(cal, gear) < LUG_SHARE * cal.idle_rpm

    def _lower_gear(self, cal: Calibration, sig: Signals, box: Actuators) -> int:
        """Go down as many gears as the map asks for."""
        pedal_pct = 0.0 if self.program == Program.MANUAL else sig.pedal_pct
        # Looking ahead makes up for the wait, so that the shift comes on the line.
        speed_kmh = sig.speed_kmh + KMH_PER_M_S * min(sig.accel_m_s2, 0.0) * cal.shift_confirm_s
        gear = self.gear
        for _ in range(cal.gear_count):
            lower = next_usable(cal, box, gear, -1)
            lowest = self.lowest(cal) if box.usable(cal, self.lowest(cal)) else 1
            if lower < lowest or speed_kmh >= downshift_kmh(cal, self.program, gear, pedal_pct):
                break
            # With a shaft out of service, the next gear down may be too low to stay in.
            top_kmh = downshift_kmh(cal, self.program, lower + 1, 100.0)
            if speed_kmh >= top_kmh or not fits(cal, sig, box, lower):
                break
            if lower == 1 and _stopping(cal, sig):
                break
            gear = lower
        return gear

    def _braking_gear(self, cal: Calibration, sig: Signals, box: Actuators) -> int:
        """Downhill, go down a gear while the engine alone can't hold the car."""
        lower = next_usable(cal, box, self.gear, -1)
        if not self._downhill(cal, sig) or lower < 2 or self.program == Program.MANUAL:
            return self.gear
        drag_nm = lookup(cal.speed_axis_rpm, cal.drag_nm, sig.gear_rpm(cal, self.gear))
        held_m_s2 = drag_nm * cal.gear_ratio[self.gear] / sig.output_nm_per_m_s2 + COASTING_M_S2
        runs_away = -0.01 * sig.grade_pct * GRAVITY_M_S2 > held_m_s2
        calm = sig.gear_rpm(cal, lower) < cal.downhill_rpm and fits(cal, sig, box, lower)
        return lower if runs_away and calm and self.in_gear_s > cal.reversal_block_s else self.gear

    def _higher_gear(self, cal: Calibration, sig: Signals, box: Actuators) -> int:
        higher = next_usable(cal, box, self.gear, 1)
        if higher == 0 or self.program == Program.MANUAL:
            return self.gear
        speed_kmh = sig.speed_kmh + KMH_PER_M_S * sig.accel_m_s2 * cal.shift_confirm_s
        if speed_kmh <= upshift_kmh(cal, self.program, higher - 1, sig.pedal_pct):
            return self.gear
        lifting = self.recent_pedal_pct > sig.pedal_pct + NEW_MIND_PCT
        slowing = sig.brake_pct > RELEASED_PCT or (self._downhill(cal, sig) and cal.electric == 0)
        pressing = _taking_up(cal, sig, box, self.gear)
        if lifting or pressing or slowing or not self._can_climb(cal, sig, higher):
            return self.gear
        lugs = sig.gear_rpm_after(cal, higher, SHIFT_S) < LUG_SHARE * cal.idle_rpm
        return self.gear if lugs else higher

    def _downhill(self, cal: Calibration, sig: Signals) -> bool:
        return sig.grade_pct < -cal.hill_grade_pct and sig.pedal_pct < RELEASED_PCT

    def _can_climb(self, cal: Calibration, sig: Signals, higher: int) -> bool:
        """Uphill, say whether the car would still gain speed in the higher gear at this pedal."""
        if sig.grade_pct < cal.hill_grade_pct:
            return True
        drive_nm = sig.engine_torque_nm * cal.gear_ratio[self.gear]
        after_nm = sig.engine_torque_nm * cal.gear_ratio[higher]
        if cal.electric == 1:
            full_nm = lookup(cal.speed_axis_rpm, cal.full_load_nm, sig.gear_rpm(cal, higher))
            after_nm = min(drive_nm, full_nm * cal.gear_ratio[higher])
        return sig.accel_m_s2 > (drive_nm - after_nm) / sig.output_nm_per_m_s2


def _stopping(cal: Calibration, sig: Signals) -> bool:
    """Say whether the car is being braked to a stop. Its driver may yet change their mind."""
    soon = sig.speed_kmh < -KMH_PER_M_S * cal.stopping_s * sig.accel_m_s2
    return soon and sig.accel_m_s2 < -STOPPING_M_S2 and sig.pedal_pct < RELEASED_PCT


def _taking_up(cal: Calibration, sig: Signals, box: Actuators, gear: int) -> bool:
    """Say whether the driver has asked for a drive that has yet to come."""
    asked_nm = sig.driver_torque_nm * cal.gear_ratio[gear]
    come_nm = min(0.6 * asked_nm, TAKING_UP_M_S2 * sig.output_nm_per_m_s2)
    return asked_nm > 0.0 and box.output_torque_nm < come_nm and cal.electric == 0
