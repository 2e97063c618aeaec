"""Shares the drive between the two clutches, and gives the engine the torque to match.

A slipping clutch passes exactly its capacity, in the direction of its slip. So while a shift
lasts the clutches set the torque at the wheels, and the engine is free to find its new speed.
"""

from dataclasses import dataclass
from math import sqrt

from shiftbench.controller.actuators.box import Actuators, shaft_of
from shiftbench.controller.calibration import STEP_S, Calibration, slot
from shiftbench.controller.gearbox.engine_sync import EngineSync, unplanned_nm
from shiftbench.controller.signals import STUCK_RPM, Signals, inertia_nm, pace_input_nm
from shiftbench.controller.strategy.drive import (
    Drive,
    drive_jerk_m_s3,
    shift_jerk_m_s3,
    spare_speed_share,
    wanted_input_nm,
)
from shiftbench.dbc.values import SHAFTS
from shiftbench.portable.maths import approach, clamp, lag, sign
from shiftbench.portable.records import array, record
from shiftbench.portable.tables import lookup

# A clutch that slips this far the wrong way is given no torque.
WRONG_WAY_RPM = 60.0
# A drive this small can change clutch, or sign, unfelt.
IDLE_M_S2 = 0.04
STEADY_M_S2 = 0.4
# A drive under this crosses over in less than the whole torque phase, down to a share of it.
STRONG_M_S2 = 2.0
QUICKEST_SHARE = 0.35
# A clutch may pull the engine down to this share of idle speed, and no faster than this.
STALL_GUARD_SHARE = 0.8
STALL_GUARD_1_S = 12.0
# The engine's new speed may take this share of the drive away.
SPARED_SHARE = 0.6
# The clutch's help is over by this slip, so that the torque is steady when it locks.
UNHELPED_RPM = 75.0
RAMP_OUT_SHARE = 0.7
# A clutch has eased off once its capacity is within this share of its torque.
EASED_SHARE = 1.15
# In cold oil a shift is slower, by this share of the slowing of the pressure, up to this factor.
SLOW_SHARE = 0.3
SLOWEST_FACTOR = 1.5
# With no help from the engine, comfort gives way: the clutch may give more, and sooner.
# It gives less at a light pedal, where the driver expects no drive.
UNAIDED_FACTOR = 1.4
UNAIDED_FACTOR_PCT = 0.011
UNAIDED_SHARE = 0.65
# A synchroniser's own torque takes the rest of the jerk limit while a fork works.
BESIDE_CONE_SHARE = 0.6
# A drive so far above the pedal's that no gear explains it falls nearly as fast as between shifts.
LIFTED_FACTOR = 1.8
LIFTED_SHARE = 0.8
# Ramps are rounded less while the clutches slip, since the engine is then no part of the shuffle.
SLIP_SMOOTHING_S = 0.015
HELD_SMOOTHING_S = 0.02
# The clutches may take this much more than the engine gives while they cross over.
SUPPLY_SLACK = 1.02
# While the old clutch holds, the new one may take this share of the margin beyond the engine's.
FIGHT_SHARE = 0.4
OFFSET_FADE_S = 0.25


@dataclass(slots=True)
class Crossover:
    """One gear carries the drive. Whatever the other clutch still has fades away."""

    drive: Drive = record(Drive)
    sync: EngineSync = record(EngineSync)
    # The gear that carries, or 0, and whether it drives (+1) or brakes (-1) the car.
    gear: int = 0
    side: float = 1.0
    input_nm: list[float] = array(0.0, SHAFTS)
    fade_nm: list[float] = array(0.0, SHAFTS)
    # The drive is near its goal.
    steady: bool = False
    # The old clutch stays locked while it hands over, and began to with this torque.
    held: bool = False
    held_nm: float = 0.0
    offset_nm: float = 0.0

    def release(self) -> None:
        """Drop all torque at once."""
        self.drive.stop()
        self.gear = 0
        self.side = 1.0
        self.held = False
        for s in range(SHAFTS):
            self.input_nm[s] = 0.0

    def hand_to(self, cal: Calibration, sig: Signals, box: Actuators, gear: int) -> None:
        """Let another gear carry. With 0 none does, and the drive fades within the jerk limit."""
        if self.gear != 0 and gear != self.gear:
            s = shaft_of(cal, self.gear)
            drive_m_s2 = abs(self.drive.torque_nm) / sig.output_nm_per_m_s2
            least_share = QUICKEST_SHARE if gear > self.gear else 2.0 * QUICKEST_SHARE
            fade_s = cal.torque_phase_s * clamp(drive_m_s2 / STRONG_M_S2, least_share, 1.0)
            fade_s *= _slowness(sig, box)
            self.held_nm = abs(self.input_nm[s])
            self.fade_nm[s] = abs(self.input_nm[s]) * STEP_S / fade_s
            if gear == 0:
                rate_nm_s = shift_jerk_m_s3(cal, sig) * sig.output_nm_per_m_s2
                self.fade_nm[s] = rate_nm_s * STEP_S / abs(cal.gear_ratio[slot(self.gear)])
        self.gear = gear

    def carries(self, cal: Calibration, s: int) -> bool:
        """Say whether clutch `s` has, or may get, any torque."""
        return self.input_nm[s] != 0.0 or (self.gear != 0 and shaft_of(cal, self.gear) == s)

    def idle(self, sig: Signals) -> bool:
        """Say whether the drive is too small to feel."""
        return abs(self.drive.torque_nm) < IDLE_M_S2 * sig.output_nm_per_m_s2

    def wanted_nm(self, cal: Calibration, sig: Signals, box: Actuators, gear: int) -> float:
        """Input torque that the driver wants in a gear."""
        ratio = cal.gear_ratio[slot(gear)]
        source_nm = _driver_torque_nm(cal, sig, sig.gear_rpm(cal, gear))
        wanted_nm = wanted_input_nm(cal, sig, gear, ratio, source_nm)
        return min(wanted_nm, wanted_nm * max(spare_speed_share(cal, sig, box), 0.0))

    def hold(self, cal: Calibration, sig: Signals, box: Actuators) -> None:
        """The clutch is locked, so the engine's torque sets the drive."""
        ratio = cal.gear_ratio[slot(self.gear)]
        goal_nm = self.wanted_nm(cal, sig, box, self.gear) * ratio
        self.steady = abs(goal_nm - self.drive.torque_nm) < STEADY_M_S2 * sig.output_nm_per_m_s2
        self.drive.ramp(cal, sig, goal_nm, drive_jerk_m_s3(cal, sig), cal.pedal_smoothing_s)
        input_nm = self.drive.torque_nm / ratio
        self.input_nm[shaft_of(cal, self.gear)] = input_nm
        self.side = sign(input_nm)
        turning_nm = pace_input_nm(cal, sig, ratio) + self.drive.swing_input_nm(cal, sig, ratio)
        # What the clutch carried beyond its curve only fades. A new slip must show, not be hidden.
        self.offset_nm = lag(self.offset_nm, 0.0, OFFSET_FADE_S, STEP_S)
        box.ask_torque(
            self.sync.request_nm(cal, sig, input_nm + turning_nm + self.offset_nm + sig.film_nm)
        )

    def slip(
        self,
        cal: Calibration,
        sig: Signals,
        box: Actuators,
        goal_nm: float,
        rate_rpm_s: float,
        pace_ratio: float,
        jerk_m_s3: float,
    ) -> None:
        """Head for an input torque, while the engine gains `rate_rpm_s` on a gear of this ratio."""
        self._share(cal, sig, box, goal_nm, jerk_m_s3)
        turning_nm = pace_input_nm(cal, sig, pace_ratio)
        if self.held and pace_ratio != 0.0:
            turning_nm += self.drive.swing_input_nm(cal, sig, pace_ratio)
        if self.held or not self.still_clamped(cal, sig, box):
            turning_nm += inertia_nm(cal, rate_rpm_s)
        old = 1 - shaft_of(cal, self.gear)
        old_nm = self.input_nm[old]
        lower = 0 < box.shafts[old].gear < self.gear
        if (self.held and old_nm > 0.0) or (lower and _seen_gripping(cal, box, old)):
            # With much less than the new clutch takes, the old one would have to fight it.
            turning_nm = max(turning_nm, -old_nm - FIGHT_SHARE * cal.clamp_margin_nm)
        self.offset_nm = sig.load_offset_nm
        load_nm = self.input_nm[0] + self.input_nm[1] + unplanned_nm(sig)
        box.ask_torque(self.sync.request_nm(cal, sig, load_nm + turning_nm))

    def jerk_m_s3(self, cal: Calibration, sig: Signals, box: Actuators) -> float:
        """The jerk for a shift: less in cold oil and beside a cone, unless the driver lifted."""
        wished_nm = LIFTED_FACTOR * sig.driver_torque_nm * cal.gear_ratio[slot(self.gear)]
        if self.drive.torque_nm > max(wished_nm, 0.0) + sig.output_nm_per_m_s2:
            return max(shift_jerk_m_s3(cal, sig), LIFTED_SHARE * cal.drive_jerk_m_s3)
        jerk_m_s3 = shift_jerk_m_s3(cal, sig) / _slowness(sig, box)
        if self.gear != 0 and not box.shafts[1 - shaft_of(cal, self.gear)].resting():
            jerk_m_s3 *= BESIDE_CONE_SHARE
        return jerk_m_s3

    def helped_nm(
        self,
        cal: Calibration,
        sig: Signals,
        goal_nm: float,
        rate_rpm_s: float,
        pace_ratio: float,
        error_rpm: float,
    ) -> float:
        """Bend the goal where the engine alone can't change its speed at this rate."""
        needed_nm = goal_nm + unplanned_nm(sig) + inertia_nm(cal, rate_rpm_s)
        needed_nm += pace_input_nm(cal, sig, pace_ratio)
        per_m_s2_nm = sig.output_nm_per_m_s2 / abs(cal.gear_ratio[slot(self.gear)])
        boost_nm = cal.inertia_boost_m_s2 * per_m_s2_nm
        # The boost must be able to ramp out, within the jerk limit, over the slip that is left.
        ramp_nm_s = RAMP_OUT_SHARE * shift_jerk_m_s3(cal, sig) * per_m_s2_nm
        unhelped_rpm = UNHELPED_RPM
        if not sig.engine_obeys:
            unhelped_rpm = 0.0
            # An engine that ignores requests leaves the whole job to the clutch.
            boost_nm *= UNAIDED_FACTOR + UNAIDED_FACTOR_PCT * sig.pedal_pct
            ramp_nm_s /= RAMP_OUT_SHARE
        if sig.driver_torque_nm <= 0.0:
            # What the engine's inertia gives under the brakes is a part of it.
            boost_nm = max(boost_nm - max(goal_nm, 0.0), 0.0)
        own_nm = max(goal_nm - self.sync.least_nm, 0.0)
        left_nm_s = inertia_nm(cal, max(abs(error_rpm) - unhelped_rpm, 0.0))
        boost_nm = min(boost_nm, sqrt(own_nm * own_nm + 2.0 * ramp_nm_s * left_nm_s) - own_nm)
        goal_nm += clamp(self.sync.least_nm - needed_nm, 0.0, boost_nm)
        goal_nm -= clamp(needed_nm - self.sync.most_nm, 0.0, max(SPARED_SHARE * goal_nm, boost_nm))
        return min(goal_nm, cal.torque_limit_nm[slot(self.gear)])

    def still_clamped(self, cal: Calibration, sig: Signals, box: Actuators) -> bool:
        """Until a locked clutch eases off, torque meant for the engine reaches the wheels."""
        for s in range(SHAFTS):
            excess_nm = box.clutches[s].coming_nm - EASED_SHARE * abs(self.input_nm[s])
            slip_rpm = sig.slip_rpm_ahead(cal, box.shafts[s].gear)
            if excess_nm > 0.25 * cal.clamp_margin_nm and abs(slip_rpm) < STUCK_RPM:
                return True
        return False

    def _share(
        self, cal: Calibration, sig: Signals, box: Actuators, goal_nm: float, jerk_m_s3: float
    ) -> None:
        """Fade what must go, and give the rest of the drive to the gear that carries."""
        if self.gear == 0:
            self.drive.torque_nm = self._fade(cal, sig, box, 0, 0.0) + self._fade(
                cal, sig, box, 1, 0.0
            )
            return
        carrier = shaft_of(cal, self.gear)
        ratio = cal.gear_ratio[slot(self.gear)]
        slip_rpm = sig.slip_rpm_ahead(cal, self.gear)
        if self.side * goal_nm < 0.0 or self.side * slip_rpm < -WRONG_WAY_RPM:
            goal_nm = 0.0
        smoothing_s = HELD_SMOOTHING_S if self.held else SLIP_SMOOTHING_S
        self.drive.ramp(cal, sig, goal_nm * ratio, jerk_m_s3, smoothing_s)
        # A higher gear needs more input for the same drive. Until the drive has come down to what
        # it gives by itself, the lower gear keeps a part.
        lower_ratio = cal.gear_ratio[slot(box.shafts[1 - carrier].gear)]
        kept_nm = 0.0
        if lower_ratio > ratio > 0.0:
            supplied_nm = goal_nm * SUPPLY_SLACK * ratio + IDLE_M_S2 * sig.output_nm_per_m_s2
            kept_nm = (self.drive.torque_nm - max(supplied_nm, 0.0)) / (lower_ratio - ratio)
            kept_nm = min(kept_nm, self.drive.torque_nm / lower_ratio)
        fading_nm = self._fade(cal, sig, box, 1 - carrier, kept_nm)
        input_nm = self.side * max(self.side * (self.drive.torque_nm - fading_nm) / ratio, 0.0)
        input_nm = min(input_nm, _stall_guard_nm(cal, sig), cal.torque_limit_nm[slot(self.gear)])
        self.input_nm[carrier] = input_nm
        self.drive.torque_nm = fading_nm + input_nm * ratio

    def _fade(
        self, cal: Calibration, sig: Signals, box: Actuators, s: int, kept_nm: float
    ) -> float:
        """Fade a clutch by one step, but not below `kept_nm`, and return its part of the drive."""
        floor_nm = clamp(kept_nm, 0.0, max(self.input_nm[s], 0.0))
        self.input_nm[s] = approach(self.input_nm[s], floor_nm, self.fade_nm[s])
        slip_rpm = sign(self.input_nm[s]) * sig.slip_rpm_ahead(cal, box.shafts[s].gear)
        if slip_rpm < -WRONG_WAY_RPM or not box.shafts[s].engaged():
            self.input_nm[s] = 0.0
        return self.input_nm[s] * cal.gear_ratio[slot(box.shafts[s].gear)]


def _seen_gripping(cal: Calibration, box: Actuators, s: int) -> bool:
    """A clutch may stick on its way, and word of that comes too late to take a torque cut back."""
    return box.clutches[s].capacity_nm > cal.clamp_margin_nm


def _slowness(sig: Signals, box: Actuators) -> float:
    """How much longer to take. Slow hydraulics follow a slow ramp better."""
    if not sig.engine_obeys:
        return UNAIDED_SHARE
    return clamp(1.0 + SLOW_SHARE * (0.5 * box.oil.lead() - 1.0), 1.0, SLOWEST_FACTOR)


def _driver_torque_nm(cal: Calibration, sig: Signals, shaft_rpm: float) -> float:
    """What the same pedal will give once the engine has come to a shaft's speed."""
    if abs(shaft_rpm - sig.engine_rpm) < WRONG_WAY_RPM or shaft_rpm < cal.idle_rpm:
        return sig.driver_torque_nm
    share = (sig.driver_torque_nm - sig.least_nm) / max(sig.most_nm - sig.least_nm, 1.0)
    drag_nm = lookup(cal.speed_axis_rpm, cal.drag_nm, shaft_rpm)
    return share * (lookup(cal.speed_axis_rpm, cal.full_load_nm, shaft_rpm) + drag_nm) - drag_nm


def _stall_guard_nm(cal: Calibration, sig: Signals) -> float:
    """The most that a clutch may take from the engine."""
    spare_rpm = sig.engine_rpm_ahead - STALL_GUARD_SHARE * cal.idle_rpm
    # An engine that has begun to follow the pedal instead of its requests is found out too late.
    torque_nm = min(sig.engine_torque_nm_ahead, max(sig.engine_trend_nm(), sig.pedal_torque_nm))
    return max(torque_nm + inertia_nm(cal, spare_rpm * STALL_GUARD_1_S), 0.0)
