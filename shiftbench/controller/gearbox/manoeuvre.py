"""What the two clutches and the engine do in each phase: one method for each.

The new clutch can take the drive only while its slip has the drive's sign. A power-on upshift and
a coasting downshift start that way, so their torque phase comes first. A power-on downshift must
first bring the engine above the new gear's speed, so there the inertia phase comes first.

Where the torque phase comes first, the old clutch stays locked through it. An error in either
clutch's torque then only moves a little drive from one gear to the other.
"""

from dataclasses import dataclass

from shiftbench.controller.actuators.box import Actuators, shaft_of
from shiftbench.controller.calibration import STEP_S, Calibration, slot
from shiftbench.controller.gearbox.crossover import FIGHT_SHARE, Crossover
from shiftbench.controller.gearbox.engine_sync import (
    GENTLE_RPM_S,
    MICRO_SLIP_RPM,
    error_ahead_rpm,
)
from shiftbench.controller.gearbox.launch import lockable
from shiftbench.controller.signals import STUCK_RPM, Signals, inertia_nm, pace_input_nm, touch_nm
from shiftbench.controller.strategy.drive import shift_jerk_m_s3
from shiftbench.dbc.values import SHAFTS
from shiftbench.portable.maths import clamp, sign
from shiftbench.portable.records import record
from shiftbench.portable.tables import lookup

# Rising torque winds the driveshaft up, so a lower gear's shaft runs ahead by this for each unit of
# its ratio.
WIND_UP_RPM = 18.0
# A clutch that stays locked keeps this share of its torque in hand, and of the clamping margin.
HELD_SHARE = 0.12
HELD_MARGIN_SHARE = 0.3
# An engine that is this far below the new gear is worth bridging with the old one.
BRIDGED_RPM = 150.0
# A model of the engine may miss its new speed by this share of the step.
BLIND_SHARE = 0.1
# Without the engine behind it, the driveline needs only this share of the push through its play.
SLIPPING_PUSH_SHARE = 0.5
# First gear magnifies every error of its clutch, so the drive leaves it more room on the way there.
INTO_FIRST_SHARE = 0.7
# Under this foretold slip, a clutch has locked.
LOCKED_RPM = 1.0
# The engine's speed is never planned to change more slowly than this, and a blip takes this share
# of an upshift's time.
SLOWEST_RPM_S = 700.0
BLIP_SHARE = 0.6
# A light upshift's lift, the share of the drive by which it shrinks, and the slip from which
# only the last is left.
LIFT_M_S2 = 0.28
LIFT_FADE = 0.12
LIFT_UNTIL_RPM = 220.0
LANDING_LIFT_M_S2 = 0.08
# The torque that closes the last slip is at most this share of the drive, plus a touch.
LANDING_SHARE = 0.1
# A clutch that the engine hasn't locked by then is simply pressed harder.
PATIENCE_S = 0.12
# The clutch stops helping the engine to its new speed this long before it is there.
HELP_AHEAD_S = 0.04
# It helps only an engine that would fall short of this share of the planned rate.
HELPED_SHARE = 0.6
# A clutch may hold more at rest than in a slip. One that should slip, and after this time slips
# less than this, gives up its torque at this rate.
BREAKAWAY_S = 0.4
CLINGING_RPM = 50.0
BREAKAWAY_1_S = 0.5


@dataclass(slots=True)
class Manoeuvre:
    """`gear` and `target` differ from the decision to shift until the new clutch has locked."""

    gear: int = 0
    target: int = 0
    flow: Crossover = record(Crossover)
    step_rpm: float = 0.0
    # Capacity beyond the torque, which a locked clutch has and a slipping one hasn't.
    margin_nm: float = 0.0
    clinging_s: float = 0.0

    def land(self, cal: Calibration, sig: Signals, box: Actuators, phase_s: float) -> None:
        """Close the last slip slowly, because its rate becomes a step in torque at the end."""
        flow = self.flow
        slip_rpm = sig.slip_rpm_ahead(cal, self.target)
        if flow.idle(sig):
            flow.side = sign(slip_rpm)
        if phase_s > PATIENCE_S:
            most_nm = flow.sync.most_nm + cal.clamp_margin_nm
            self.margin_nm = min(self.margin_nm + self._pressing_nm(cal, sig), most_nm)
        self._steer(cal, sig, box, self.target, 0.0)

    def stay_locked(self, cal: Calibration, sig: Signals, box: Actuators) -> None:
        """Clamp harder than the engine can pull, but only a little, so that it opens fast."""
        self.flow.hold(cal, sig, box)
        input_nm = abs(self.flow.input_nm[shaft_of(cal, self.target)])
        strongest_nm = max(input_nm, abs(sig.engine_torque_nm), sig.driver_torque_nm)
        margin_nm = cal.clamp_ratio * strongest_nm + cal.clamp_margin_nm - input_nm
        if sig.engine_rpm_modelled or not sig.output_rpm_measured:
            # It may still be slipping unseen.
            margin_nm = min(margin_nm, self.margin_nm + self._pressing_nm(cal, sig))
        self.margin_nm = margin_nm

    def _pressing_nm(self, cal: Calibration, sig: Signals) -> float:
        """By how much a clutch that slips may be pressed harder in a step."""
        rate_nm_s = 0.5 * shift_jerk_m_s3(cal, sig) * sig.output_nm_per_m_s2
        return rate_nm_s * STEP_S / abs(cal.gear_ratio[slot(self.target)])

    def shift(self, cal: Calibration, sig: Signals, box: Actuators, crossed: bool) -> None:
        """Until the crossing is over, the engine stays on the drive's side of both gears."""
        flow = self.flow
        old = box.shafts[1 - shaft_of(cal, self.target)]
        flow.held = flow.held and flow.carries(cal, old.index) and self._may_hold(cal, sig, box)
        if flow.held:
            self._steer(cal, sig, box, old.gear, 0.0)
            return
        short = sig.slip_rpm_ahead(cal, self.target) < -BRIDGED_RPM and self.target < self.gear
        if (
            crossed
            and flow.gear == self.target
            and short
            and flow.idle(sig)
            and self.wanted_side(cal, sig, box) > 0.0
        ):
            # The driver has changed their mind in a coasting downshift. The old gear can pull now.
            flow.hand_to(cal, sig, box, 0)
        if flow.gear != self.target:
            if flow.idle(sig):
                flow.side = self.wanted_side(cal, sig, box)
            self._bridge(cal, sig, box)
        elif crossed:
            if flow.idle(sig):
                flow.side = sign(sig.slip_rpm_ahead(cal, self.target))
            self._steer(cal, sig, box, self.target, 0.0)
            return
        pace = self.target
        for s in range(SHAFTS):
            gear = box.shafts[s].gear
            beyond_rpm = sig.gear_rpm(cal, gear) - sig.gear_rpm(cal, pace)
            if gear != 0 and flow.carries(cal, s) and flow.side * beyond_rpm > 0.0:
                pace = gear
        slip_rpm = MICRO_SLIP_RPM
        if pace < self.gear:
            slip_rpm += WIND_UP_RPM * cal.gear_ratio[slot(pace)]
        if sig.engine_rpm_modelled:
            slip_rpm += BLIND_SHARE * self.step_rpm
        self._steer(cal, sig, box, pace, flow.side * slip_rpm)

    def far_from_target(self, cal: Calibration, sig: Signals) -> bool:
        """Say whether even a touch of the new clutch would still pull against the drive."""
        flow = self.flow
        against = flow.side * sig.slip_rpm_ahead(cal, self.target) < -BRIDGED_RPM
        return against and not flow.carries(cal, shaft_of(cal, self.target))

    def may_bridge(self, cal: Calibration, sig: Signals) -> bool:
        """Say whether a downshift may yet need the clutch of a higher gear."""
        wanted = self.flow.gear != self.target or sig.pedal_pct > 0.0
        short = sig.slip_rpm_ahead(cal, self.target) < -BRIDGED_RPM
        return self.target != self.gear and wanted and (short or self.flow.gear != self.target)

    def _bridge(self, cal: Calibration, sig: Signals, box: Actuators) -> None:
        """While the new gear's shaft changes gear, the other shaft carries if it can."""
        flow = self.flow
        s = 1 - shaft_of(cal, self.target)
        if sig.engine_rpm_modelled:
            # A model's error grows with the load, so the engine finds its new speed with none.
            flow.hand_to(cal, sig, box, 0)
            return
        if flow.gear != 0 and shaft_of(cal, flow.gear) == s:
            return
        gear = box.shafts[s].gear
        ready = gear > 0 and self.target > 0 and box.holds(cal, gear) and box.usable(cal, gear)
        # Only a higher gear stays below the engine's speed for the whole of a driven shift.
        helps = flow.side > 0.0 and gear > self.target and self.gear != self.target
        slips = sig.slip_rpm_ahead(cal, gear) > STUCK_RPM and box.clutches[s].filled()
        cool = box.clutches[s].temperature_c < cal.clutch_hot_c
        flow.hand_to(cal, sig, box, gear if ready and helps and slips and cool else 0)

    def _steer(
        self, cal: Calibration, sig: Signals, box: Actuators, pace: int, slip_rpm: float
    ) -> None:
        """Bring the engine to a slip against the gear `pace`, while the clutches give the drive."""
        flow = self.flow
        pace_ratio = cal.gear_ratio[slot(pace)]
        goal_rpm = pace_ratio * sig.output_rpm_ahead + slip_rpm
        locking = slip_rpm == 0.0
        if goal_rpm < cal.idle_rpm + MICRO_SLIP_RPM:
            goal_rpm = cal.idle_rpm + MICRO_SLIP_RPM
            pace_ratio = 0.0
            locking = False
        error_rpm = error_ahead_rpm(cal, sig, goal_rpm, pace_ratio)
        rate_rpm_s = -error_rpm / cal.sync_time_constant_s
        locked_rpm = LOCKED_RPM + (sig.slip_doubt_rpm() if flow.held else 0.0)
        if locking and abs(sig.slip_rpm_ahead(cal, pace)) < locked_rpm:
            rate_rpm_s = 0.0
        elif locking and not flow.held:
            rate_rpm_s -= flow.side * self._landing_rpm_s(cal, sig)
        top_rate_rpm_s = self._top_rate_rpm_s(cal, sig)
        rate_rpm_s = clamp(rate_rpm_s, -top_rate_rpm_s, top_rate_rpm_s)
        goal_nm = 0.0
        crossing = flow.gear != self.target
        if flow.gear != 0 and not (crossing and flow.side != self.wanted_side(cal, sig, box)):
            goal_nm = self._goal_nm(cal, sig, box)
            helped_rpm_s = HELPED_SHARE * top_rate_rpm_s
            urge_rpm_s = clamp(-error_rpm / HELP_AHEAD_S, -helped_rpm_s, helped_rpm_s)
            if crossing and flow.side > 0.0 and pace == self.target:
                # The engine must keep something in hand to get past the new gear's speed.
                urge_rpm_s = max(urge_rpm_s, 0.5 * GENTLE_RPM_S)
            if flow.held:
                # At its old speed the engine may have less to give, and the clutches would fight.
                most_nm = flow.sync.most_nm - pace_input_nm(cal, sig, pace_ratio)
                goal_nm = min(goal_nm, most_nm + FIGHT_SHARE * cal.clamp_margin_nm)
            else:
                goal_nm = flow.helped_nm(cal, sig, goal_nm, urge_rpm_s, pace_ratio, error_rpm)
                goal_nm *= self._breakaway_share(cal, sig, crossing and error_rpm < -STUCK_RPM)
        jerk_m_s3 = flow.jerk_m_s3(cal, sig, box)
        if self.target == 1 < self.gear and flow.drive.rate_nm_s > 0.0:
            jerk_m_s3 *= INTO_FIRST_SHARE
        flow.slip(cal, sig, box, goal_nm, rate_rpm_s, pace_ratio, jerk_m_s3)

    def _breakaway_share(self, cal: Calibration, sig: Signals, rising: bool) -> float:
        stuck = abs(sig.slip_rpm(cal, self.flow.gear)) < CLINGING_RPM
        self.clinging_s = self.clinging_s + STEP_S if rising and stuck else 0.0
        return clamp(1.0 - BREAKAWAY_1_S * (self.clinging_s - BREAKAWAY_S), 0.0, 1.0)

    def _landing_rpm_s(self, cal: Calibration, sig: Signals) -> float:
        """The rate at which the last slip closes, which may grow with the jerk that is allowed."""
        flow = self.flow
        gentle_nm = touch_nm(cal) + LANDING_SHARE * abs(flow.input_nm[0] + flow.input_nm[1])
        landing_rpm_s = cal.landing_rpm_s * shift_jerk_m_s3(cal, sig) / cal.shift_jerk_m_s3[0]
        return min(landing_rpm_s, gentle_nm / inertia_nm(cal, 1.0))

    def _goal_nm(self, cal: Calibration, sig: Signals, box: Actuators) -> float:
        """Input torque for the gear that carries.

        An upshift heads for the higher gear's drive at once. It stays a little above until the
        engine is down, so that no hole is felt.
        """
        flow = self.flow
        goal_nm = flow.wanted_nm(cal, sig, box, flow.gear)
        rising = self.target > self.gear > 0 and box.holds(cal, self.target)
        if not rising:
            return goal_nm
        old_nm = flow.wanted_nm(cal, sig, box, self.gear) * cal.gear_ratio[self.gear]
        new_nm = flow.wanted_nm(cal, sig, box, self.target) * cal.gear_ratio[self.target]
        if min(old_nm, new_nm) <= 0.0:
            return goal_nm
        least_nm = LANDING_LIFT_M_S2 * sig.output_nm_per_m_s2
        lift_nm = max(LIFT_M_S2 * sig.output_nm_per_m_s2 - LIFT_FADE * new_nm, 0.0)
        if sig.slip_rpm_ahead(cal, self.target) < LIFT_UNTIL_RPM:
            lift_nm = min(lift_nm, least_nm)
        most_nm = max(old_nm, 1.5 * new_nm + least_nm)
        return min(most_nm, new_nm + lift_nm) / cal.gear_ratio[flow.gear]

    def unclamp(self, cal: Calibration, sig: Signals, box: Actuators, locked: bool) -> None:
        """Let the clutch that carries down toward its torque, once the target has been set."""
        self.margin_nm = 0.0
        self.flow.held = locked and not self.flow.idle(sig) and self._may_hold(cal, sig, box)
        self.flow.held_nm = 0.0

    def _may_hold(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """Say whether the new clutch could take the drive with the engine still in the old gear."""
        flow = self.flow
        apart_rpm = sig.gear_rpm(cal, self.gear) - sig.gear_rpm(cal, self.target)
        other_shaft = shaft_of(cal, self.gear) != shaft_of(cal, self.target)
        steady = flow.side * flow.drive.torque_nm > 0.0 and flow.side == self.wanted_side(
            cal, sig, box
        )
        return (
            other_shaft and steady and flow.side * apart_rpm > 0.0 and lockable(cal, sig, self.gear)
        )

    def spare_nm(self, cal: Calibration, sig: Signals, s: int, gear: int) -> float:
        """Capacity beyond its torque for clutch `s`, whose shaft is in `gear`."""
        flow = self.flow
        push_nm = 0.0
        if gear == flow.gear:
            push_nm = max(flow.side * flow.drive.push_nm(cal, cal.gear_ratio[slot(gear)]), 0.0)
        if gear == self.target:
            return max(self.margin_nm, SLIPPING_PUSH_SHARE * push_nm)
        if not flow.held:
            return SLIPPING_PUSH_SHARE * push_nm
        input_nm = abs(flow.input_nm[s])
        share = HELD_SHARE
        if gear == 1:
            share = max(share, lookup(cal.pedal_axis_pct, cal.first_gear_reserve, sig.pedal_pct))
        left_share = input_nm / flow.held_nm if input_nm < flow.held_nm else 1.0
        return share * input_nm + HELD_MARGIN_SHARE * cal.clamp_margin_nm * left_share

    def aim(self, cal: Calibration, sig: Signals, gear: int) -> None:
        """Make a gear the target, and note how far the engine is from it."""
        if gear == self.target:
            return
        if self.gear == 0 or (self.gear == self.target and self.flow.gear == 0):
            self.gear = gear
        self.target = gear
        self.step_rpm = abs(sig.slip_rpm_ahead(cal, gear))

    def _top_rate_rpm_s(self, cal: Calibration, sig: Signals) -> float:
        """The engine takes its time at a light pedal, as far as the program allows."""
        factor = lookup(cal.pedal_axis_pct, cal.inertia_phase_factor, sig.pedal_pct)
        if sig.sporty():
            factor = max(factor * cal.sport_phase_share, min(factor, 1.0))
        if self.target < self.gear:
            factor = max(factor * BLIP_SHARE, min(factor, 1.0))
        least_rpm_s = GENTLE_RPM_S if self.target == self.gear else SLOWEST_RPM_S
        return max(self.step_rpm / (factor * cal.inertia_phase_s), least_rpm_s)

    def wanted_side(self, cal: Calibration, sig: Signals, box: Actuators) -> float:
        """Only a lower gear that turns above idle can brake the car during its shift."""
        rising = self.target > self.gear or 0 < self.flow.gear < self.target
        lower = not rising and lockable(cal, sig, self.target)
        return -1.0 if lower and self.flow.wanted_nm(cal, sig, box, self.target) < 0.0 else 1.0
