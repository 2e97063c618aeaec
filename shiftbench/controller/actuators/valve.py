"""Follows a clutch's pressure through delay, dead time, hysteresis and lag, and learns them."""

from dataclasses import dataclass

from shiftbench.controller.actuators.history import MAX_DEAD_STEPS, MAX_DELAY_STEPS, History
from shiftbench.controller.calibration import STEP_S, STEPS_PER_S, Calibration
from shiftbench.controller.learned import Learned
from shiftbench.portable.kalman import Kalman
from shiftbench.portable.maths import clamp, step_share
from shiftbench.portable.records import array, record

# The piston makes its stroke between this share of the kiss pressure and the kiss pressure.
PRELOAD_SHARE = 0.5
# The sensor corrects the model gently, so that its noise stays out of the requests.
CORRECTION_SHARE = 0.3
# A request closes this share of the gap in one step, but overdoes a change by no more than this.
REACH_SHARE = 0.75
MOST_LEAD = 4.0
# What is learned, and how far off each may be at a start.
SHARE = 0
DEAD = 1
PLAY = 2
SHARE_SPREAD = 0.08
DEAD_SPREAD_STEPS = 0.5
PLAY_SPREAD_BAR = 0.025
DRIFT_SHARE = 0.001
NOISE_BAR = 0.05
# A request that has moved less than this teaches nothing.
TELLING_BAR = 0.04
# Delays are compared while the requests span this much, and the past fades by this share. The
# valves get one of their own once it misses by this share of the engine's.
SPAN_BAR = 0.4
MEMORY_SHARE = 0.97
BETTER_SHARE = 0.6
# A valve that seems slower than this share of what is expected is stuck, and mustn't teach that.
SLOWEST_SHARE = 0.6
LEAST_SHARE = 0.04
MOST_SHARE = 0.9
MOST_PLAY_BAR = 0.2


@dataclass(slots=True)
class Hydraulics:
    """Both valves are alike and run in the same oil, so what one shows serves both."""

    # The share of its gap that the pressure closes in a step, as the oil's temperature suggests
    # and as measured; and the part of that which is left during the piston's stroke.
    expected_share: float = 0.0
    share: float = 0.0
    stroke_share: float = 0.0
    dead_steps: float = 0.0
    # Half of the hysteresis.
    play_bar: float = 0.0
    oil_factor: float = 0.0
    # The valves' frames may be later or sooner than the engine's. So each delay is tried on the
    # pressures too, and by how much it has lately missed them is kept.
    delay_steps: int = 0
    missed_bar: list[float] = array(0.0, MAX_DELAY_STEPS + 1)
    kalman: Kalman = record(Kalman)

    def update(
        self, cal: Calibration, learned: Learned, oil_factor: float, delay_steps: int
    ) -> None:
        """Take up the learned values, the oil's state, and the delay unless it fits far worse."""
        if self.kalman.count == 0:
            self.kalman.add_value(SHARE_SPREAD)
            self.kalman.add_value(DEAD_SPREAD_STEPS)
            self.kalman.add_value(PLAY_SPREAD_BAR)
        if oil_factor != self.oil_factor:
            self.oil_factor = oil_factor
            expected_share = step_share(cal.pressure_lag_s * oil_factor, STEP_S)
            self.share = clamp(
                self.share + expected_share - self.expected_share, LEAST_SHARE, MOST_SHARE
            )
            self.expected_share = expected_share
            stroking_share = step_share(2.0 * cal.fill_time_s * oil_factor, STEP_S)
            self.stroke_share = min(stroking_share / expected_share, 1.0)
        self.dead_steps = clamp(learned.valve_dead_time_s * STEPS_PER_S, 0.0, MAX_DEAD_STEPS + 0.5)
        self.play_bar = 0.5 * learned.valve_hysteresis_bar
        best = delay_steps
        for k in range(MAX_DELAY_STEPS + 1):
            if self.missed_bar[k] < self.missed_bar[best]:
                best = k
        better = self.missed_bar[best] + NOISE_BAR < BETTER_SHARE * self.missed_bar[delay_steps]
        # A little later is dead time, which is learned.
        apart = best - delay_steps > MAX_DEAD_STEPS or delay_steps - best > 1
        self.delay_steps = best if better and apart else delay_steps

    def compare(self, requests: History, was_bar: float, reading_bar: float) -> None:
        """Find the supply that explains a step of the pressure, and hold each delay against it."""
        supply_bar = was_bar + (reading_bar - was_bar) / self.expected_share
        age = 1 + round(self.dead_steps)
        for k in range(MAX_DELAY_STEPS + 1):
            missed_bar = abs(requests.sent[age + k] - supply_bar)
            self.missed_bar[k] = MEMORY_SHARE * self.missed_bar[k] + missed_bar

    def learn(self, learned: Learned, slopes: list[float], error_bar: float) -> None:
        """Correct all three by a reading that the model missed."""
        kalman = self.kalman
        for i in range(PLAY + 1):
            kalman.slopes[i] = slopes[i]
        kalman.correct(error_bar, NOISE_BAR + 0.5 * abs(error_bar), DRIFT_SHARE)
        least_share = max(SLOWEST_SHARE * self.expected_share, LEAST_SHARE)
        self.share = clamp(self.share + kalman.changes[SHARE], least_share, MOST_SHARE)
        self.dead_steps = clamp(self.dead_steps + kalman.changes[DEAD], 0.0, MAX_DEAD_STEPS + 0.5)
        self.play_bar = clamp(self.play_bar + kalman.changes[PLAY], 0.0, MOST_PLAY_BAR)
        learned.valve_dead_time_s = self.dead_steps * STEP_S
        learned.valve_hysteresis_bar = 2.0 * self.play_bar

    def lead(self) -> float:
        """By how many times a request overdoes a change, to make up for the lag."""
        return clamp(REACH_SHARE / self.share, 1.0, MOST_LEAD)

    def advance(
        self, pressure_bar: float, supply_bar: float, kiss_bar: float, steps: float
    ) -> float:
        """The pressure after a step, or a part of one. The piston's stroke swallows oil."""
        change_bar = steps * self.share * (supply_bar - pressure_bar)
        if pressure_bar >= kiss_bar:
            after_bar = pressure_bar + change_bar
            short_bar = max(kiss_bar - after_bar, 0.0)
            return after_bar + (1.0 - self.stroke_share) * short_bar
        if pressure_bar <= PRELOAD_SHARE * kiss_bar:
            after_bar = pressure_bar + change_bar
            beyond_bar = max(after_bar - PRELOAD_SHARE * kiss_bar, 0.0)
            return after_bar - (1.0 - self.stroke_share) * beyond_bar
        after_bar = pressure_bar + self.stroke_share * change_bar
        if after_bar <= kiss_bar:
            return after_bar
        return kiss_bar + (after_bar - kiss_bar) / self.stroke_share


@dataclass(slots=True)
class Valve:
    """A model of one clutch's pressure, which the sensor corrects."""

    requests: History = record(History)
    # Which way the spool was moving at each of those requests.
    ways: History = record(History)
    pressure_bar: float = 0.0
    # The pressure at the end of each step until this step's request starts to act, and then
    # when the valve starts to follow it.
    ahead_bar: list[float] = array(0.0, MAX_DELAY_STEPS + 1)
    coming_bar: float = 0.0
    # The same by the requests alone. Overdoing a change from here closes no loop through the
    # sensor, so no error of the delay can set the pressure swinging.
    planned_bar: float = 0.0
    reading_bar: float = 0.0
    # How the modelled pressure depends on what `Hydraulics` learns.
    slopes: list[float] = array(0.0, PLAY + 1)
    filled_steps: int = 0

    def start(self, pressure_bar: float) -> None:
        """Take the clutch over as it is."""
        self.requests.fill(pressure_bar)
        self.pressure_bar = pressure_bar
        self.planned_bar = pressure_bar
        self.filled_steps = 0

    def send(self, oil: Hydraulics, request_bar: float) -> float:
        """Note a request, and return the command that takes the spool there through its play."""
        way = self.ways.sent[0]
        if request_bar != self.requests.sent[0]:
            way = 1.0 if request_bar > self.requests.sent[0] else -1.0
        self.requests.push(request_bar)
        self.ways.push(way)
        return max(request_bar + way * oil.play_bar, 0.0) if request_bar > 0.0 else 0.0

    def follow(self, oil: Hydraulics, kiss_bar: float) -> None:
        """Bring the model up to the latest sample."""
        delay_steps = oil.delay_steps
        supply_bar = _supply(oil, self.requests, delay_steps + 1)
        age = delay_steps + 1 + int(oil.dead_steps)
        kept = (1.0 - oil.share) * (1.0 - CORRECTION_SHARE)
        later_bar = self.requests.sent[age + 1] - self.requests.sent[age]
        slopes = self.slopes
        slopes[SHARE] = kept * slopes[SHARE] + supply_bar - self.pressure_bar
        slopes[DEAD] = kept * slopes[DEAD] + oil.share * later_bar
        slopes[PLAY] = kept * slopes[PLAY] - oil.share * _supply(oil, self.ways, delay_steps + 1)
        if abs(slopes[SHARE]) + abs(slopes[DEAD]) < 0.01 * TELLING_BAR:
            # Ends their decay before it reaches subnormal numbers, which are slow.
            slopes[SHARE] = 0.0
            slopes[DEAD] = 0.0
        self.pressure_bar = oil.advance(self.pressure_bar, supply_bar, kiss_bar, 1.0)

    def correct(
        self, oil: Hydraulics, learned: Learned, reading_bar: float, filled_bar: float
    ) -> None:
        """Take in a sound reading. Above `filled_bar` the piston has surely made its stroke."""
        error_bar = reading_bar - self.pressure_bar
        filled = min(reading_bar, self.pressure_bar) > filled_bar
        self.filled_steps = min(self.filled_steps + 1, MAX_DELAY_STEPS) if filled else 0
        telling = abs(self.slopes[SHARE]) + abs(self.slopes[DEAD]) > TELLING_BAR
        if self.filled_steps == MAX_DELAY_STEPS and telling:
            oil.learn(learned, self.slopes, error_bar)
        sent = self.requests.sent
        if self.filled_steps > 1 and abs(sent[1] - sent[MAX_DELAY_STEPS + 1]) > SPAN_BAR:
            oil.compare(self.requests, self.reading_bar, reading_bar)
        self.reading_bar = reading_bar
        self.pressure_bar += CORRECTION_SHARE * error_bar

    def look_ahead(self, oil: Hydraulics, kiss_bar: float) -> None:
        """Let the requests that are on their way act on the model."""
        delay_steps = oil.delay_steps
        pressure_bar = self.pressure_bar
        for k in range(delay_steps + 1):
            supply_bar = _supply(oil, self.requests, delay_steps - k)
            pressure_bar = oil.advance(pressure_bar, supply_bar, kiss_bar, 1.0)
            self.ahead_bar[k] = pressure_bar
        whole = int(oil.dead_steps)
        part = oil.dead_steps - float(whole)
        for age in range(whole, -1, -1):
            steps = part if age == whole else 1.0
            pressure_bar = oil.advance(pressure_bar, self.requests.sent[age], kiss_bar, steps)
        self.coming_bar = pressure_bar
        self.planned_bar += oil.share * (self.requests.sent[0] - self.planned_bar)
        if self.planned_bar < kiss_bar or self.coming_bar < kiss_bar:
            # The oil of the stroke builds no pressure.
            self.planned_bar = kiss_bar


def _supply(oil: Hydraulics, history: History, age: int) -> float:
    """The mean of what the valve followed during the step in which a request of this age came."""
    whole = int(oil.dead_steps)
    newer = history.sent[age + whole]
    return newer + (oil.dead_steps - float(whole)) * (history.sent[age + whole + 1] - newer)
