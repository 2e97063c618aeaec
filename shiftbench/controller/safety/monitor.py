"""Holds the commands against what the driver allows. It knows nothing of how they were chosen."""

from dataclasses import dataclass

from shiftbench.controller.actuators.box import Actuators
from shiftbench.controller.calibration import STEP_S, Calibration, slot
from shiftbench.controller.debounce import Debounce
from shiftbench.controller.safety.interlocks import make_safe
from shiftbench.controller.signals import Signals
from shiftbench.dbc.values import SHAFTS, Lever, TorqueMode
from shiftbench.portable.maths import GRAVITY_M_S2, clamp, sign
from shiftbench.portable.records import record

# What a shift may add to the pedal's drive or to the engine's braking, and for how long more.
SURGE_M_S2 = 1.3
SURGE_S = 0.25
DRAG_M_S2 = 1.3
DRAG_S = 0.08
# So far beyond its limit, a car in reverse gets no more drive than this.
REVERSE_MARGIN_KMH = 3.0
REVERSING_M_S2 = 0.15
# What the pedal allowed still counts while it fades at this rate.
FADE_M_S3 = 6.0
# A clutch that slips this much passes its whole capacity.
SLIPPING_RPM = 100.0


@dataclass(slots=True)
class Monitor:
    """Once it has tripped, the safe state holds for `retry_s`."""

    surge: Debounce = record(Debounce)
    drag: Debounce = record(Debounce)
    pull_m_s2: float = 0.0
    hold_m_s2: float = 0.0
    tripped_s: float = 0.0

    def tripped(self) -> bool:
        """Say whether the safe state must be forced."""
        return self.tripped_s > 0.0

    def check(self, cal: Calibration, sig: Signals, box: Actuators) -> None:
        """Judge this step's commands."""
        self._follow_driver(cal, sig, box)
        drive_m_s2 = _commanded_nm(cal, sig, box) / sig.output_nm_per_m_s2
        heading = -1.0 if sig.lever == Lever.R else 1.0
        if abs(sig.speed_kmh) > cal.walking_kmh:
            heading = sign(sig.speed_kmh)
        surging = heading * drive_m_s2 > self.pull_m_s2 + SURGE_M_S2
        if -sig.speed_kmh > cal.reverse_limit_kmh + REVERSE_MARGIN_KMH:
            surging = heading * drive_m_s2 > REVERSING_M_S2
        brake_m_s2 = box.brake_request_nm / (cal.mass_kg * cal.wheel_radius_m)
        downhill_m_s2 = max(-heading * 0.01 * GRAVITY_M_S2 * sig.grade_pct, 0.0)
        slowing_m_s2 = brake_m_s2 - heading * drive_m_s2 - downhill_m_s2
        dragging = _under_way(cal, sig) and slowing_m_s2 > self.hold_m_s2 + DRAG_M_S2
        self.surge.judge(surging, False, SURGE_S, 0.0)
        self.drag.judge(dragging, False, DRAG_S, 0.0)
        self.tripped_s = max(self.tripped_s - STEP_S, 0.0)
        if self.surge.failed or self.drag.failed:
            self.tripped_s = cal.retry_s
            self.surge.reset()
            self.drag.reset()

    def enforce(self, cal: Calibration, sig: Signals, box: Actuators) -> None:
        """After a trip, take the drive away, and the brakes from a car that is under way."""
        if self.tripped():
            make_safe(box)
            if _under_way(cal, sig):
                box.brake_request_nm = 0.0

    def _follow_driver(self, cal: Calibration, sig: Signals, box: Actuators) -> None:
        """The pedal's torque counts in the lowest gear that is engaged, or for a motor in first."""
        ratio = cal.gear_ratio[1] if cal.electric == 1 else 0.0
        for s in range(SHAFTS):
            if box.shafts[s].gear != 0:
                ratio = max(ratio, abs(cal.gear_ratio[slot(box.shafts[s].gear)]))
        per_nm_m_s2 = ratio / sig.output_nm_per_m_s2
        pull_m_s2 = cal.creep_m_s2 if abs(sig.speed_kmh) < cal.creep_kmh else 0.0
        if sig.pressed_pct > 0.0 and sig.brake_pct < cal.brake_override_pct:
            pull_m_s2 = max(pull_m_s2, sig.pedal_torque_nm * per_nm_m_s2)
        hold_nm = cal.regeneration_nm if cal.electric == 1 else -sig.least_nm
        self.pull_m_s2 = max(pull_m_s2, self.pull_m_s2 - FADE_M_S3 * STEP_S)
        self.hold_m_s2 = max(hold_nm * per_nm_m_s2, self.hold_m_s2 - FADE_M_S3 * STEP_S)


def _under_way(cal: Calibration, sig: Signals) -> bool:
    """Say whether the car rolls as its driver has chosen, so that nothing should stop it."""
    chosen = sig.lever == Lever.R if sig.speed_kmh < 0.0 else sig.lever_forward()
    return abs(sig.speed_kmh) > cal.walking_kmh and (chosen or sig.lever == Lever.N)


def _commanded_nm(cal: Calibration, sig: Signals, box: Actuators) -> float:
    """The torque at the output that the commands will give. A locked clutch passes the engine's."""
    if cal.electric == 1:
        source_nm = clamp(box.torque_request_nm, sig.least_nm, sig.most_nm)
        driven = box.torque_mode == TorqueMode.TORQUE and box.shafts[0].engaged()
        return source_nm * cal.gear_ratio[slot(box.shafts[0].gear)] if driven else 0.0
    # A request beyond the air only opens the throttle, so the torque that it will give counts.
    source_nm = sig.engine_torque_nm_ahead
    output_nm = 0.0
    locked = -1
    for s in range(SHAFTS):
        if not box.shafts[s].engaged():
            continue
        slip_rpm = sig.slip_rpm_ahead(cal, box.shafts[s].gear)
        if abs(slip_rpm) < SLIPPING_RPM + sig.slip_doubt_rpm() and locked < 0:
            locked = s
        else:
            passed_nm = sign(slip_rpm) * box.clutches[s].coming_nm
            source_nm -= passed_nm
            output_nm += passed_nm * cal.gear_ratio[slot(box.shafts[s].gear)]
    if locked >= 0:
        capacity_nm = box.clutches[locked].coming_nm
        ratio = cal.gear_ratio[slot(box.shafts[locked].gear)]
        output_nm += ratio * clamp(source_nm, -capacity_nm, capacity_nm)
    return output_nm
