"""One clutch: valve, piston, plates and their heat."""

from dataclasses import dataclass

from shiftbench.plant.parameters import STEP_S, STEPS_PER_S, PlantParameters
from shiftbench.portable.maths import RAD_S_PER_RPM, clamp, follow, lag_share
from shiftbench.portable.records import array

# The return spring's preload, as a share of the pressure at which the plates touch.
PRELOAD_SHARE = 0.5
# A lining above its limit loses all friction over this many more degrees.
FADE_RANGE_K = 400.0
# Friction changes with the slip up to here.
FULL_SLOPE_RPM = 500.0
# Faster than this, the oil is flung from between open plates, and the film shrinks in proportion.
FULL_FILM_RPM = 1000.0
# A request comes every so many steps, and the longest dead time holds back so many.
STEPS_PER_REQUEST = 10
HELD_REQUESTS = 7


@dataclass(slots=True)
class Clutch:
    """`capacity_nm` is what it can carry while sliding; `torque_nm` is what it carries."""

    supply_bar: float = 0.0
    pressure_bar: float = 0.0
    capacity_nm: float = 0.0
    torque_nm: float = 0.0
    locked: bool = False
    temperature_c: float = 0.0
    heat_j: float = 0.0
    # Faults: the valve jams and keeps its pressure; the lining has only this share of its grip.
    stuck: bool = False
    friction_share: float = 1.0
    # How far the pressure follows in a step, during the piston's stroke and otherwise.
    stroking_share: float = 0.0
    filled_share: float = 0.0
    warming_k_j: float = 0.0
    # Where the valve was sent in the last ticks, newest first, and when it goes to the next place.
    sent_bar: list[float] = array(0.0, HELD_REQUESTS)
    next_bar: float = 0.0
    dead_steps: int = 0
    waiting_steps: int = 0
    # What the oil between the plates passes for each rpm of slip.
    drag_nm_rpm: float = 0.0

    def start(self, par: PlantParameters) -> None:
        """Set the clutch up, as warm as the oil."""
        self.temperature_c = par.oil_temperature_c
        self.stroking_share = lag_share(2.0 * par.fill_time_s * par.actuator_lag_factor, STEP_S)
        self.filled_share = lag_share(par.pressure_lag_s * par.actuator_lag_factor, STEP_S)
        self.warming_k_j = 1.0 / par.heat_capacity_j_k
        self.dead_steps = round(par.valve_dead_time_s * STEPS_PER_S)

    def press(self, pressure_bar: float) -> None:
        """Start with a pressure that has long been asked for."""
        self.pressure_bar = pressure_bar
        self.supply_bar = pressure_bar
        for i in range(HELD_REQUESTS):
            self.sent_bar[i] = pressure_bar

    def set_valve(self, par: PlantParameters, request_bar: float) -> None:
        """Take a requested pressure. The spool sticks until the request leaves its hysteresis."""
        play_bar = 0.5 * par.valve_hysteresis_bar
        spool_bar = clamp(self.sent_bar[0], request_bar - play_bar, request_bar + play_bar)
        ticks = self.dead_steps // STEPS_PER_REQUEST
        for i in range(ticks, 0, -1):
            self.sent_bar[i] = self.sent_bar[i - 1]
        self.sent_bar[0] = min(spool_bar, par.max_pressure_bar)
        self.next_bar = self.sent_bar[ticks]
        self.waiting_steps = self.dead_steps - ticks * STEPS_PER_REQUEST

    def wet(self, par: PlantParameters, fastest_rpm: float, inertia_kg_m2: float) -> None:
        """Find the drag of the oil film for the next tick, from the faster side's speed."""
        drag_nm = par.clutch_drag_nm * par.actuator_lag_factor
        # Any more would take the shaft beyond the engine's speed within one step.
        most_nm_rpm = inertia_kg_m2 * RAD_S_PER_RPM * STEPS_PER_S
        self.drag_nm_rpm = min(drag_nm / max(fastest_rpm, FULL_FILM_RPM), most_nm_rpm)

    def actuate(self, par: PlantParameters, slip_rpm: float) -> None:
        """Follow the valve and find the capacity."""
        if self.waiting_steps == 0:
            self.supply_bar = self.next_bar
        self.waiting_steps -= 1
        kiss_bar = par.kiss_point_bar
        if not self.stuck:
            # While the piston strokes against its spring, the oil goes into volume, not pressure.
            stroking = kiss_bar > self.pressure_bar > PRELOAD_SHARE * kiss_bar
            share = self.stroking_share if stroking else self.filled_share
            self.pressure_bar = follow(self.pressure_bar, self.supply_bar, share)
        self.capacity_nm = 0.0
        if self.pressure_bar > kiss_bar:
            gain_nm_bar = par.clutch_gain_nm_bar * self.friction_share
            if not self.locked:
                slope = par.friction_slope * min(abs(slip_rpm) * (1.0 / FULL_SLOPE_RPM), 1.0)
                gain_nm_bar *= 1.0 + slope
            excess_k = self.temperature_c - par.max_temperature_c
            if excess_k > 0.0:
                gain_nm_bar *= max(1.0 - excess_k / FADE_RANGE_K, 0.0)
            self.capacity_nm = gain_nm_bar * (self.pressure_bar - kiss_bar)

    def warm(self, par: PlantParameters, heat_w: float) -> None:
        """Take in the heat of slipping, and give heat to the oil."""
        cooling_w = par.cooling_w_k * (self.temperature_c - par.oil_temperature_c)
        self.heat_j += heat_w * STEP_S
        self.temperature_c += (heat_w - cooling_w) * STEP_S * self.warming_k_j
