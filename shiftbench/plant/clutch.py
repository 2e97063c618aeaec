"""One wet clutch: valve, piston, plates and their heat."""

from dataclasses import dataclass

from shiftbench.plant.parameters import STEP_S, PlantParameters
from shiftbench.portable.maths import follow, lag_share

# The return spring's preload, as a share of the pressure at which the plates touch.
PRELOAD_SHARE = 0.5
# A lining above its limit loses all friction over this many more degrees.
FADE_RANGE_K = 400.0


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

    def start(self, par: PlantParameters) -> None:
        """Set the clutch up, as warm as the oil."""
        self.temperature_c = par.oil_temperature_c
        self.stroking_share = lag_share(2.0 * par.fill_time_s * par.actuator_lag_factor, STEP_S)
        self.filled_share = lag_share(par.pressure_lag_s * par.actuator_lag_factor, STEP_S)
        self.warming_k_j = 1.0 / par.heat_capacity_j_k

    def set_valve(self, par: PlantParameters, request_bar: float) -> None:
        """Take a requested pressure."""
        self.supply_bar = min(request_bar, par.max_pressure_bar)

    def actuate(self, par: PlantParameters) -> None:
        """Follow the valve and find the capacity."""
        kiss_bar = par.kiss_point_bar
        if not self.stuck:
            # While the piston strokes against its spring, the oil goes into volume, not pressure.
            stroking = kiss_bar > self.pressure_bar > PRELOAD_SHARE * kiss_bar
            share = self.stroking_share if stroking else self.filled_share
            self.pressure_bar = follow(self.pressure_bar, self.supply_bar, share)
        self.capacity_nm = 0.0
        if self.pressure_bar > kiss_bar:
            gain_nm_bar = par.clutch_gain_nm_bar * self.friction_share
            excess_k = self.temperature_c - par.max_temperature_c
            if excess_k > 0.0:
                gain_nm_bar *= max(1.0 - excess_k / FADE_RANGE_K, 0.0)
            self.capacity_nm = gain_nm_bar * (self.pressure_bar - kiss_bar)

    def warm(self, par: PlantParameters, heat_w: float) -> None:
        """Take in the heat of slipping, and give heat to the oil."""
        cooling_w = par.cooling_w_k * (self.temperature_c - par.oil_temperature_c)
        self.heat_j += heat_w * STEP_S
        self.temperature_c += (heat_w - cooling_w) * STEP_S * self.warming_k_j
