"""Drives one clutch by pressure, and keeps track of its capacity, heat and health."""

from dataclasses import dataclass

from shiftbench.controller.actuators.valve import Hydraulics, Valve
from shiftbench.controller.calibration import STEP_S, Calibration
from shiftbench.controller.debounce import Debounce
from shiftbench.controller.learned import Learned
from shiftbench.controller.signals import Signals, touch_nm
from shiftbench.portable.maths import RAD_S_PER_RPM, clamp, lag
from shiftbench.portable.records import record
from shiftbench.portable.tables import lookup

# Shares of the kiss pressure. Below the first a fork may move, even if the true kiss point is
# a fifth lower; at the second the piston waits, partly filled.
RELEASED_SHARE = 0.8
PARKED_SHARE = 0.66
# A piston this close to the kiss point counts as filled.
FILLED_BAR = 0.03
PRESSURE_DEBOUNCE_S = 0.06
# After a start, requests that nobody remembers may go on acting for this long.
INHERITED_S = 0.08
# The slowest healthy lags allow for oil that is this many times as slow as warm oil.
COLD_FACTOR = 2.0
# A clutch goes on heating for this long after the word to open.
OPENING_S = 0.1
BURNING_SHARE = 1.1


@dataclass(slots=True)
class Clutch:
    """Call `observe` first in each step, then one of the methods that set `request_bar`."""

    request_bar: float = 0.0
    valve: Valve = record(Valve)
    pressure_bar: float = 0.0
    kiss_bar: float = 0.0
    gain_share: float = 1.0
    # By the sensor; and by the model, when this step's request starts to act.
    capacity_nm: float = 0.0
    coming_nm: float = 0.0
    lead: float = 1.0
    # It isn't letting go as foretold.
    lingering: bool = False
    # A healthy clutch would have let go by now; and the sensor says that this one has.
    drained: bool = False
    released: bool = False
    temperature_c: float = 0.0
    warming_k_s: float = 0.0
    # The pressures between which a healthy clutch must be, given the requests so far.
    lowest_bar: float = 0.0
    highest_bar: float = 0.0
    filling_s: float = 0.0
    inherited_s: float = 0.0
    # How long a clutch that is stuck closed has carried next to nothing.
    light_s: float = 0.0
    pressure_fault: Debounce = record(Debounce)
    slip_fault: Debounce = record(Debounce)

    def start(self, pressure_bar: float, oil_temperature_c: float) -> None:
        """Take the clutch over as it is."""
        self.request_bar = pressure_bar
        self.valve.start(pressure_bar)
        self.lowest_bar = 0.0
        self.highest_bar = pressure_bar
        self.inherited_s = INHERITED_S
        self.temperature_c = max(self.temperature_c, oil_temperature_c)

    def observe(
        self, cal: Calibration, sig: Signals, oil: Hydraulics, learned: Learned, s: int
    ) -> None:
        """Find the pressure and the capacity, now and once the requests so far have acted."""
        nominal_kiss_bar = cal.clutch_pressure_bar[0]
        self.kiss_bar = learned.kiss_share[s] * nominal_kiss_bar
        self.gain_share = learned.gain_share[s]
        self.pressure_bar = sig.pressure_bar[s]
        self.capacity_nm = self.capacity_at(cal, self.pressure_bar)
        valve = self.valve
        valve.follow(oil, self.kiss_bar)
        if sig.fresh and not self.pressure_fault.doubted():
            valve.correct(oil, learned, self.pressure_bar, 1.1 * self.kiss_bar)
        valve.look_ahead(oil, self.kiss_bar)
        self.coming_nm = self.capacity_at(cal, valve.coming_bar)
        excess_bar = self.pressure_bar - valve.pressure_bar
        self.lingering = sig.fresh and excess_bar > 0.5 * cal.pressure_tolerance_bar
        if self.lingering:
            self.coming_nm = max(self.coming_nm, self.capacity_nm)
        self.lead = oil.lead()
        self._bound_pressure(cal, sig)
        # The bound guards against a sensor that reads low.
        self.drained = self.highest_bar < nominal_kiss_bar + cal.pressure_tolerance_bar
        seen_bar = self.pressure_bar if self.pressure_fault.doubted() else valve.pressure_bar
        low = max(seen_bar, self.pressure_bar - cal.pressure_tolerance_bar)
        self.released = self.drained and low < RELEASED_SHARE * self._low_kiss_bar(cal)

    def capacity_at(self, cal: Calibration, pressure_bar: float) -> float:
        """The sliding torque at a pressure, by the curve as it has been learned."""
        if pressure_bar <= self.kiss_bar:
            return 0.0
        on_curve_bar = pressure_bar - self.kiss_bar + cal.clutch_pressure_bar[0]
        return self.gain_share * lookup(cal.clutch_pressure_bar, cal.clutch_axis_nm, on_curve_bar)

    def judge_pressure(self, cal: Calibration, sig: Signals) -> None:
        """Fail if the pressure leaves its bounds or never fills. Only the diagnosis heals this."""
        too_low = self.pressure_bar < self.lowest_bar - cal.pressure_tolerance_bar
        too_high = self.pressure_bar > self.highest_bar + cal.pressure_tolerance_bar
        short = self.pressure_bar < self.kiss_bar - FILLED_BAR
        self.filling_s = (
            self.filling_s + STEP_S if short and self.request_bar > self.kiss_bar else 0.0
        )
        too_slow = self.filling_s > 2.0 * cal.slowest_fill_lag_s * _coldness(sig)
        self.pressure_fault.judge(too_low or too_high or too_slow, False, PRESSURE_DEBOUNCE_S, 0.0)

    def warm(self, cal: Calibration, slip_rpm: float, oil_temperature_c: float) -> None:
        """Estimate the temperature of the plates."""
        heat_w = self.capacity_nm * abs(slip_rpm) * RAD_S_PER_RPM
        cooling_w = cal.clutch_cooling_w_k * (self.temperature_c - oil_temperature_c)
        self.warming_k_s = (heat_w - cooling_w) / cal.clutch_heat_j_k
        self.temperature_c += self.warming_k_s * STEP_S

    def burning(self, cal: Calibration) -> bool:
        """Say whether it must open now. A launch gives up sooner, at `clutch_critical_c`."""
        coming_c = self.temperature_c + OPENING_S * self.warming_k_s
        return self.warming_k_s > 0.0 and coming_c > BURNING_SHARE * cal.clutch_critical_c

    def filled(self) -> bool:
        """Say whether more pressure would give torque at once."""
        return self.valve.coming_bar > self.kiss_bar - FILLED_BAR

    def gripping(self, cal: Calibration) -> bool:
        """Say whether the sensor shows more capacity than its noise could."""
        return self.capacity_nm > 3.0 * touch_nm(cal)

    def vent(self) -> None:
        """Let all pressure go."""
        self.request_bar = 0.0

    def park(self, cal: Calibration) -> None:
        """Open as fast as possible, but only so far that it can soon be filled again."""
        low_kiss_bar = self._low_kiss_bar(cal)
        open_by_then = self.valve.coming_bar < RELEASED_SHARE * low_kiss_bar - FILLED_BAR
        self.request_bar = PARKED_SHARE * low_kiss_bar if open_by_then else 0.0

    def let_go(self, cal: Calibration) -> None:
        """Park, but only once the last torque has faded."""
        self.park(cal)
        if self.coming_nm > 2.0 * touch_nm(cal):
            self._head_for(cal, self.kiss_bar - cal.standby_below_kiss_bar)

    def stand_by(self, cal: Calibration) -> None:
        """Wait just short of the kiss point."""
        self._head_for(cal, self.kiss_bar - cal.standby_below_kiss_bar)

    def carry(self, cal: Calibration, torque_nm: float) -> None:
        """Ask for a capacity, and at least for one that keeps the plates in touch."""
        self._head_for(cal, self._pressure_for(cal, max(torque_nm, touch_nm(cal))))

    def limit(self, cal: Calibration, torque_nm: float) -> None:
        """Ask for no more than a capacity."""
        asked_bar = self.request_bar
        self.carry(cal, torque_nm)
        self.request_bar = min(self.request_bar, asked_bar)

    def _head_for(self, cal: Calibration, wanted_bar: float) -> None:
        """Overdo the change. Not so much during the stroke, whose end is known only roughly."""
        coming_bar = self.valve.coming_bar
        stroke_bar = min(wanted_bar, self.kiss_bar) - min(coming_bar, self.kiss_bar)
        filled_bar = max(wanted_bar, self.kiss_bar) - self.valve.planned_bar
        stroke_bar = clamp(stroke_bar, 0.0, (1.0 - PARKED_SHARE) * self.kiss_bar)
        request_bar = wanted_bar + (self.lead - 1.0) * filled_bar + cal.fill_gain * stroke_bar
        top_bar = cal.clutch_pressure_bar[len(cal.clutch_pressure_bar) - 1]
        self.request_bar = clamp(request_bar, 0.0, top_bar)

    def _pressure_for(self, cal: Calibration, torque_nm: float) -> float:
        curve_bar = lookup(cal.clutch_axis_nm, cal.clutch_pressure_bar, torque_nm / self.gain_share)
        return curve_bar - cal.clutch_pressure_bar[0] + self.kiss_bar

    def _low_kiss_bar(self, cal: Calibration) -> float:
        return min(self.kiss_bar, cal.clutch_pressure_bar[0])

    def _bound_pressure(self, cal: Calibration, sig: Signals) -> None:
        """Each bound jumps outward with the request, and returns as slowly as is still healthy."""
        least_bar = self.valve.requests.least()
        most_bar = self.valve.requests.most()
        kiss_bar = cal.clutch_pressure_bar[0]
        fill_lag_s = cal.slowest_fill_lag_s * _coldness(sig)
        lag_s = cal.slowest_pressure_lag_s * _coldness(sig)
        rise_s = fill_lag_s if self.lowest_bar < (1.0 + cal.learning_band) * kiss_bar else lag_s
        fall_s = fill_lag_s if self.highest_bar < kiss_bar else lag_s
        self.lowest_bar = min(lag(self.lowest_bar, least_bar, rise_s, STEP_S), least_bar)
        self.highest_bar = max(lag(self.highest_bar, most_bar, fall_s, STEP_S), most_bar)
        if self.inherited_s > 0.0:
            self.inherited_s -= STEP_S
            self.highest_bar = max(self.highest_bar, self.pressure_bar)


def _coldness(sig: Signals) -> float:
    return max(sig.oil_factor * (1.0 / COLD_FACTOR), 1.0)
