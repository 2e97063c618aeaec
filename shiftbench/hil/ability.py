"""What a car can do on the road, in closed form and whatever its controller."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shiftbench.plant.parameters import PlantParameters
from shiftbench.portable.maths import GRAVITY_M_S2, KMH_PER_M_S, RPM_PER_RAD_S

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Ability:
    """`ratios` is that of `Car`. Speeds count along the direction of the gear."""

    par: PlantParameters
    ratios: dict[int, float]

    def rpm_per_kmh(self, gear: int) -> float:
        """The input speed in a gear at 1 km/h."""
        return self._per_m(gear) * RPM_PER_RAD_S / KMH_PER_M_S

    def pull_m_s2(self, gear: int, speed_kmh: ArrayLike, load: float = 1.0) -> Floats:
        """Acceleration on a level road, from no load at 0 to full load at 1, if the tyres grip."""
        par, per_m = self.par, self._per_m(gear)
        speed_rpm = np.maximum(np.multiply(speed_kmh, self.rpm_per_kmh(gear)), par.idle_rpm)
        if par.electric:
            share = par.motor_base_rpm / np.maximum(speed_rpm, par.motor_base_rpm)
            full_nm = par.motor_torque_nm * share
        else:
            full_nm = np.interp(speed_rpm, par.speed_axis_rpm, par.full_load_nm)
        force_n = load * full_nm * (speed_rpm <= par.max_rpm) * per_m * par.efficiency
        return np.asarray((force_n - self._road_n(speed_kmh)) / self._mass_kg(gear))

    def best_m_s2(self, speed_kmh: ArrayLike, load: float = 1.0) -> Floats:
        """Acceleration in the strongest gear, within the grip of the driven wheels."""
        par = self.par
        grip = par.adhesion * par.driven_load_share / (1 - par.adhesion * par.load_transfer)
        grip_m_s2 = load * grip * GRAVITY_M_S2 - self._road_n(speed_kmh) / par.mass_kg
        pulls = [self.pull_m_s2(gear, speed_kmh, load) for gear in self.ratios if gear > 0]
        return np.asarray(np.minimum(np.max(pulls, axis=0), grip_m_s2))

    def drag_m_s2(self, gear: int, speed_kmh: float) -> float:
        """Slowing on a level road with the pedal released."""
        par = self.par
        if par.electric:
            drag_n = par.regeneration_nm * self._per_m(1)
        else:
            speed_rpm = max(speed_kmh * self.rpm_per_kmh(gear), par.idle_rpm)
            drag_nm = float(np.interp(speed_rpm, par.speed_axis_rpm, par.drag_nm))
            drag_n = drag_nm * self._per_m(gear)
        return (drag_n + float(self._road_n(speed_kmh))) / self._mass_kg(gear)

    def pedal_pct(self, gear: int, speed_kmh: float, accel_m_s2: float) -> float:
        """The pedal that gives an acceleration on a level road, or comes nearest to it."""
        par = self.par
        pull_m_s2 = float(self.pull_m_s2(gear, speed_kmh))
        if par.electric:
            # Its pedal asks for the same pull in every gear: that of first.
            first_kmh = min(speed_kmh, 0.99 * par.max_rpm / self.rpm_per_kmh(1))
            air_n = self._road_n(speed_kmh) - self._road_n(first_kmh)
            pull_m_s2 = float(self.pull_m_s2(1, first_kmh) - air_n / par.mass_kg)
        load_pct = np.interp(accel_m_s2, [-self.drag_m_s2(gear, speed_kmh), pull_m_s2], [0, 100])
        return float(np.interp(load_pct, par.pedal_load_pct, par.pedal_axis_pct))

    @property
    def top_kmh(self) -> float:
        """The highest speed that it holds on a level road."""
        speeds_kmh = np.arange(0.0, 600.0)
        return float(speeds_kmh[self.best_m_s2(speeds_kmh) > 0].max(initial=0))

    def _per_m(self, gear: int) -> float:
        return abs(self.ratios[gear]) * self.par.final_ratio / self.par.wheel_radius_m

    def _mass_kg(self, gear: int) -> float:
        par = self.par
        wheels_kg = par.wheel_inertia_kg_m2 / par.wheel_radius_m**2
        return par.mass_kg + wheels_kg + par.engine_inertia_kg_m2 * self._per_m(gear) ** 2

    def _road_n(self, speed_kmh: ArrayLike) -> Floats:
        par, speed_m_s = self.par, np.divide(speed_kmh, KMH_PER_M_S)
        air_n_s2_m2 = 0.5 * par.air_density_kg_m3 * par.drag_area_m2
        rolling_n = par.rolling_coefficient * par.mass_kg * GRAVITY_M_S2
        return np.asarray(rolling_n + (par.rolling_n_s_m + air_n_s2_m2 * speed_m_s) * speed_m_s)
