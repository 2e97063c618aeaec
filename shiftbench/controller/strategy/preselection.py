"""Decides which gear waits on the idle shaft of a dual-clutch gearbox."""

from dataclasses import dataclass

from shiftbench.controller.actuators.box import Actuators, shaft_of
from shiftbench.controller.calibration import Calibration
from shiftbench.controller.signals import STANDING_KMH, Signals, film_share
from shiftbench.controller.strategy.schedule import RELEASED_PCT, Schedule
from shiftbench.controller.strategy.shift_map import downshift_kmh, fits, upshift_kmh
from shiftbench.dbc.values import REVERSE
from shiftbench.portable.maths import KMH_PER_M_S

# With more drag than this share of the peak torque, a shaft runs off between blocker and dogs.
MOST_DRAG_SHARE = 0.014
SETTING_OUT_SHARE = 0.9


@dataclass(slots=True)
class Preselection:
    """Each choice has hysteresis, so that the forks don't shuttle."""

    second_ready: bool = False
    upward: bool = True
    stalled: bool = False

    def choose(
        self, cal: Calibration, sig: Signals, box: Actuators, schedule: Schedule, gear: int
    ) -> int:
        """Return the gear to preselect while `gear` drives, or 0."""
        if sig.speed_kmh >= cal.preselect_second_kmh:
            self.second_ready = True
        elif sig.speed_kmh < cal.preselect_second_kmh - cal.preselect_hysteresis_kmh:
            self.second_ready = False
        if gear == 0:
            return 0
        waiting = box.shafts[1 - shaft_of(cal, gear)].gear
        second_due = gear == 1 and self.second_ready
        unhurried = schedule.pending == 0 and sig.brake_pct < RELEASED_PCT and gear > 0
        unhurried = unhurried and not second_due
        if unhurried and schedule.in_gear_s < cal.preselect_wait_s and fits(cal, sig, box, waiting):
            # A cone's torque reaches the wheels; it mustn't add to that of the shift.
            return waiting
        # In reverse, first gear's cone would chase a speed that runs away from it.
        chosen = 1 if sig.speed_kmh > -cal.walking_kmh else waiting
        if gear == 1:
            chosen = 2 if self.second_ready else self._reverse(cal, sig, box, waiting)
        elif gear > 1:
            chosen = self._neighbour(cal, sig, box, schedule, gear)
        idle = shaft_of(cal, chosen) != shaft_of(cal, gear)
        return chosen if idle and fits(cal, sig, box, chosen) else 0

    def _reverse(self, cal: Calibration, sig: Signals, box: Actuators, waiting: int) -> int:
        """Its shaft turns against the engine, so the drag falls as the car slows."""
        drag_nm = sig.clutch_drag_nm * film_share(sig, sig.slip_rpm(cal, REVERSE))
        most_nm = MOST_DRAG_SHARE * cal.peak_torque_nm
        shaft = box.shafts[shaft_of(cal, REVERSE)]
        if shaft.aimed != REVERSE:
            most_nm *= SETTING_OUT_SHARE
        elif shaft.cone.added_share > 0.0:
            # A cone that stalls shows the drag before it has been learned.
            self.stalled = True
        if sig.speed_kmh < STANDING_KMH and sig.pedal_pct <= RELEASED_PCT:
            self.stalled = False
        return REVERSE if drag_nm < most_nm and not self.stalled else waiting

    def _neighbour(
        self, cal: Calibration, sig: Signals, box: Actuators, schedule: Schedule, gear: int
    ) -> int:
        pending = schedule.pending
        if pending != 0 and shaft_of(cal, pending) != shaft_of(cal, gear):
            self.upward = pending > gear
            return pending
        low_kmh = downshift_kmh(cal, schedule.program, gear, sig.pedal_pct)
        high_kmh = upshift_kmh(cal, schedule.program, gear, sig.pedal_pct)
        point_kmh = low_kmh + cal.preselect_up_share * (high_kmh - low_kmh)
        speed_kmh = sig.speed_kmh + KMH_PER_M_S * sig.accel_m_s2 * cal.preselect_ahead_s
        if sig.brake_pct > RELEASED_PCT or speed_kmh < point_kmh - cal.preselect_hysteresis_kmh:
            self.upward = False
        elif speed_kmh >= point_kmh:
            self.upward = True
        if gear < cal.gear_count and (self.upward or not fits(cal, sig, box, gear - 1)):
            return gear + 1
        return gear - 1
