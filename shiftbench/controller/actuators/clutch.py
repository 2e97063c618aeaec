"""Drives one clutch by pressure, and keeps track of its capacity, heat and health."""

from dataclasses import dataclass

from shiftbench.controller.calibration import STEP_S, Calibration
from shiftbench.controller.debounce import Debounce
from shiftbench.portable.maths import RPM_PER_RAD_S, clamp, lag
from shiftbench.portable.records import record
from shiftbench.portable.tables import lookup

# Shares of the kiss pressure. Below the first a fork may move, even if the true kiss point is
# a fifth lower; at the second the piston waits, partly filled.
RELEASED_SHARE = 0.78
PARKED_SHARE = 0.7
# A piston this close to the kiss point counts as filled.
FILLED_BAR = 0.02
# A reading that doesn't rise by then may be stuck, and a boost would close the clutch unseen.
FILL_ANSWER_S = 0.045
# The least torque that a driving clutch is given, which keeps its plates in touch.
TOUCH_NM = 1.5
PRESSURE_DEBOUNCE_S = 0.06
# A lag is made up for until it is this many times the calibrated one.
SLOWEST_LEAD = 2.5
# A request may lie this far below the one that is safe to act twice, so that ramps keep their lead.
HASTY_BAR = 0.75
# The sensor corrects the predicted pressure gently, so that a late frame can't set it ringing.
CORRECTION_SHARE = 0.3


@dataclass(slots=True)
class Clutch:
    """Call `observe` first in each step, then one of the methods that set `request_bar`."""

    request_bar: float = 0.0
    acting_bar: float = 0.0
    # Where the requests so far will have brought the pressure, and its lag in steps.
    coming_bar: float = 0.0
    lead_steps: float = 0.0
    pressure_bar: float = 0.0
    rising: bool = False
    kiss_bar: float = 0.0
    gain_share: float = 1.0
    capacity_nm: float = 0.0
    # The capacity averaged over the last step, to compare with the load on the engine.
    mean_capacity_nm: float = 0.0
    # A healthy clutch would have let go by now; and the sensor says that this one has.
    drained: bool = False
    released: bool = False
    temperature_c: float = 0.0
    # The pressures between which a healthy clutch must be, given the requests so far.
    lowest_bar: float = 0.0
    highest_bar: float = 0.0
    filling_s: float = 0.0
    # How long a clutch that is stuck closed has carried next to nothing.
    light_s: float = 0.0
    pressure_fault: Debounce = record(Debounce)
    slip_fault: Debounce = record(Debounce)

    def start(self, cal: Calibration, pressure_bar: float, oil_temperature_c: float) -> None:
        """Take the clutch over as it is."""
        self.request_bar = pressure_bar
        self.acting_bar = pressure_bar
        self.coming_bar = pressure_bar
        self.lead_steps = 0.7 * cal.pressure_lag_s / STEP_S
        self.lowest_bar = 0.0
        self.highest_bar = pressure_bar
        self.temperature_c = oil_temperature_c

    def observe(
        self, cal: Calibration, pressure_bar: float, kiss_share: float, gain_share: float
    ) -> None:
        """Turn the measured pressure into a capacity, by the curve as it has been learned."""
        nominal_kiss_bar = cal.clutch_pressure_bar[0]
        self.kiss_bar = kiss_share * nominal_kiss_bar
        self.gain_share = gain_share
        self.rising = pressure_bar > self.pressure_bar
        self.pressure_bar = pressure_bar
        was_nm = self.capacity_nm
        self.capacity_nm = 0.0
        if pressure_bar > self.kiss_bar:
            on_curve_bar = pressure_bar - self.kiss_bar + nominal_kiss_bar
            curve_nm = lookup(cal.clutch_pressure_bar, cal.clutch_axis_nm, on_curve_bar)
            self.capacity_nm = gain_share * curve_nm
        self.mean_capacity_nm = 0.5 * (was_nm + self.capacity_nm)
        if not self.pressure_fault.doubted():
            self.coming_bar += CORRECTION_SHARE * (pressure_bar - self.coming_bar)
        self.coming_bar += (self.request_bar - self.coming_bar) / (1.0 + self.lead_steps)
        if self.coming_bar < self.kiss_bar or not self.filled():
            self.coming_bar = self.kiss_bar
        self._bound_pressure(cal)
        # The bound guards against a sensor that reads low.
        self.drained = self.highest_bar < nominal_kiss_bar + cal.pressure_tolerance_bar
        self.released = self.drained and pressure_bar < RELEASED_SHARE * self._low_kiss_bar(cal)

    def measured_lead_steps(self, cal: Calibration, pressure_bar: float) -> float:
        """The lead that would have made up for the last step's lag, or -1 if it can't be told.

        Call it before `observe`. The request that acted in that step is two steps old.
        """
        gap_bar = self.acting_bar - self.pressure_bar
        self.acting_bar = self.request_bar
        filled = min(pressure_bar, self.pressure_bar) > self.kiss_bar + cal.pressure_tolerance_bar
        if not filled or abs(gap_bar) < cal.pressure_tolerance_bar or self.pressure_fault.doubted():
            return -1.0
        closed_share = clamp((pressure_bar - self.pressure_bar) / gap_bar, 0.01, 1.0)
        return min(1.0 / closed_share - 1.0, SLOWEST_LEAD * cal.pressure_lag_s / STEP_S)

    def judge_pressure(self, cal: Calibration) -> None:
        """Fail if the pressure leaves its bounds or never fills. Only the diagnosis heals this."""
        too_low = self.pressure_bar < self.lowest_bar - cal.pressure_tolerance_bar
        too_high = self.pressure_bar > self.highest_bar + cal.pressure_tolerance_bar
        filling = self.request_bar > self.kiss_bar and not self.filled()
        self.filling_s = self.filling_s + STEP_S if filling else 0.0
        too_slow = self.filling_s > 2.0 * cal.slowest_fill_lag_s
        self.pressure_fault.judge(too_low or too_high or too_slow, False, PRESSURE_DEBOUNCE_S, 0.0)

    def warm(self, cal: Calibration, slip_rpm: float, oil_temperature_c: float) -> None:
        """Estimate the temperature of the plates."""
        heat_w = self.capacity_nm * abs(slip_rpm) / RPM_PER_RAD_S
        cooling_w = cal.clutch_cooling_w_k * (self.temperature_c - oil_temperature_c)
        self.temperature_c += (heat_w - cooling_w) * STEP_S / cal.clutch_heat_j_k

    def filled(self) -> bool:
        """Say whether more pressure would give torque at once."""
        return self.pressure_bar > self.kiss_bar - FILLED_BAR

    def vent(self) -> None:
        """Let all pressure go."""
        self.request_bar = 0.0

    def park(self, cal: Calibration) -> None:
        """Open as fast as possible, but only so far that it can soon be filled again."""
        parked_bar = PARKED_SHARE * self._low_kiss_bar(cal)
        self.request_bar = parked_bar if self.released else 0.0

    def let_go(self, cal: Calibration) -> None:
        """Park, but only once the last torque has faded with the pressure's own lag."""
        self.park(cal)
        if self.pressure_bar > self.kiss_bar + 3.0 * FILLED_BAR:
            self.request_bar = self.kiss_bar - cal.standby_below_kiss_bar

    def stand_by(self, cal: Calibration) -> None:
        """Wait just short of the kiss point."""
        standby_bar = self.kiss_bar - cal.standby_below_kiss_bar
        self.request_bar = standby_bar + self._fill_boost_bar(cal, standby_bar - 4.0 * FILLED_BAR)

    def carry(self, cal: Calibration, torque_nm: float) -> None:
        """Ask for a capacity. A change is overdone at first, to make up for the pressure's lag."""
        wanted_bar = self._pressure_for(cal, max(torque_nm, TOUCH_NM))
        wanted_bar = max(wanted_bar + self._lead_bar(wanted_bar - self.coming_bar), 0.0)
        top_bar = cal.clutch_pressure_bar[len(cal.clutch_pressure_bar) - 1]
        boost_bar = self._fill_boost_bar(cal, self.kiss_bar + 2.0 * FILLED_BAR)
        self.request_bar = min(wanted_bar + boost_bar, top_bar)

    def limit(self, cal: Calibration, torque_nm: float) -> None:
        """Ask for no more than a capacity."""
        self.request_bar = min(self.request_bar, self._pressure_for(cal, torque_nm))

    def _lead_bar(self, gap_bar: float) -> float:
        """A request acts twice if the next one is late, so a deep drop is planned for two steps."""
        steps = self.lead_steps
        two_step_bar = gap_bar * steps * steps / (1.0 + 2.0 * steps)
        return max(gap_bar * steps, two_step_bar - HASTY_BAR)

    def _pressure_for(self, cal: Calibration, torque_nm: float) -> float:
        curve_bar = lookup(cal.clutch_axis_nm, cal.clutch_pressure_bar, torque_nm / self.gain_share)
        return curve_bar - cal.clutch_pressure_bar[0] + self.kiss_bar

    def _fill_boost_bar(self, cal: Calibration, goal_bar: float) -> float:
        if self.filling_s > FILL_ANSWER_S and not self.rising:
            return 0.0
        missing_bar = goal_bar - max(self.pressure_bar, self.lowest_bar)
        return cal.fill_gain * clamp(missing_bar, 0.0, (1.0 - PARKED_SHARE) * self.kiss_bar)

    def _low_kiss_bar(self, cal: Calibration) -> float:
        return min(self.kiss_bar, cal.clutch_pressure_bar[0])

    def _bound_pressure(self, cal: Calibration) -> None:
        """One bound jumps with the request, and the other follows as slowly as is still healthy."""
        lowest_bar = self._follow_slowly(cal, self.lowest_bar)
        self.lowest_bar = min(lowest_bar, self.request_bar)
        self.highest_bar = max(self._follow_slowly(cal, self.highest_bar), self.request_bar)

    def _follow_slowly(self, cal: Calibration, pressure_bar: float) -> float:
        stroking = pressure_bar < (1.0 + cal.learning_band) * cal.clutch_pressure_bar[0]
        rising = self.request_bar > pressure_bar
        if not rising:
            stroking = pressure_bar < cal.clutch_pressure_bar[0]
        lag_s = cal.slowest_fill_lag_s if stroking else cal.slowest_pressure_lag_s
        return lag(pressure_bar, self.request_bar, lag_s, STEP_S)
