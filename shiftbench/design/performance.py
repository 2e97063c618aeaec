"""What a car can do at full load: traction, top speed, gradeability and acceleration."""

import numpy as np
from numpy.typing import NDArray

from shiftbench.design.car import Driveline
from shiftbench.design.limits import torque_limits_nm
from shiftbench.design.schema import Design
from shiftbench.design.synchronising import Gearbox
from shiftbench.portable.maths import GRAVITY_M_S2

Array = NDArray[np.float64]
_POINTS = 4001
_STEEPEST_DEG = 60


class Performance:
    """Steady-state figures within the gears' torque limits. Shifts take no time."""

    def __init__(self, design: Design) -> None:
        self.gearbox = Gearbox(design)
        assert design.vehicle
        self._design, self._vehicle = design, design.vehicle
        self._driveline = design.driveline or Driveline()
        self._limits_nm = torque_limits_nm(design)

    def speeds_kmh(self, gear: int) -> Array:
        """Return road speeds from rest to a gear's red line."""
        return np.linspace(0, self.gearbox.red_line_kmh(gear), _POINTS)

    def traction_n(self, gear: int, speed_kmh: Array) -> Array:
        """Return the force at the wheels, which is zero above the red line."""
        rpm = abs(self.gearbox.input_rpm(gear, 1)) * speed_kmh
        torque_nm = np.minimum(self._torque_nm(gear, rpm), self._limits_nm.get(gear, np.inf))
        force_n = torque_nm * self._radians_per_m(gear) * self._driveline.efficiency
        return np.where(speed_kmh <= self.gearbox.red_line_kmh(gear), force_n, 0)

    def resistance_n(self, speed_kmh: Array, grade_pct: float = 0) -> Array:
        """Return the sum of rolling, air and grade resistance."""
        car, angle = self._vehicle, np.arctan(grade_pct / 100)
        road = car.rolling_coefficient * np.cos(angle) + np.sin(angle)
        air_n = car.air_density_kg_m3 / 2 * car.drag_area_m2 * (speed_kmh / 3.6) ** 2
        rising_n = car.rolling_n_s_m * speed_kmh / 3.6
        return np.asarray(car.mass_kg * GRAVITY_M_S2 * road + rising_n + air_n)

    @property
    def adhesion_n(self) -> float:
        """The most that the driven tyres transmit, with the load that accelerating moves."""
        return self._vehicle.adhesion_n

    def top_speed_kmh(self, gear: int) -> float:
        """Return the highest speed that a gear holds on the level."""
        speed = self.speeds_kmh(gear)
        held = self.traction_n(gear, speed) >= self.resistance_n(speed)
        return float(speed[held].max(initial=0))

    def gradeability_pct(self, gear: int) -> float:
        """Return the steepest grade that a gear's torque and the tyres' adhesion both allow."""
        car, speed = self._vehicle, self.speeds_kmh(gear)
        share, transfer = car.driven_axle_share, car.load_transfer
        air_n = self.resistance_n(speed) - self.resistance_n(speed[:1])
        pull = (self.traction_n(gear, speed) - air_n).max() / (car.mass_kg * GRAVITY_M_S2)
        angle = np.radians(np.linspace(0, _STEEPEST_DEG, _POINTS))
        needed = car.rolling_coefficient * np.cos(angle) + np.sin(angle)
        load = share * np.cos(angle) + np.sign(gear) * transfer * np.sin(angle)
        grip = car.adhesion * np.minimum(load, np.cos(angle))
        return float(100 * np.tan(angle[needed <= np.minimum(pull, grip)].max(initial=0)))

    def acceleration_m_s2(self, gear: int, speed_kmh: Array) -> Array:
        """Return the acceleration on the level, as torque or else adhesion limits it."""
        car, line = self._vehicle, self._driveline
        source = self._design.engine or self._design.motor
        assert source
        input_kg_m2 = source.inertia_kg_m2 + line.input_shaft_inertia_kg_m2[0]
        output_kg_m2 = line.output_inertia_kg_m2 * self.gearbox.layout.final_ratio**2
        rotating_kg = input_kg_m2 * self._radians_per_m(gear) ** 2
        rotating_kg += (output_kg_m2 + car.driven_wheel_inertia_kg_m2) / car.wheel_radius_m**2
        resistance_n = self.resistance_n(speed_kmh)
        by_torque = (self.traction_n(gear, speed_kmh) - resistance_n) / (car.mass_kg + rotating_kg)
        return np.minimum(by_torque, (self.adhesion_n - resistance_n) / car.mass_kg)

    def time_to_s(self, speed_kmh: float) -> float | None:
        """Return the time from rest in the best gear throughout, or None if it is out of reach."""
        step_kmh = speed_kmh / _POINTS
        speed = (np.arange(_POINTS) + 0.5) * step_kmh
        best = np.max([self.acceleration_m_s2(g, speed) for g in self.gearbox.forward_gears], 0)
        return float(np.sum(step_kmh / 3.6 / best)) if best.min() > 0 else None

    def _radians_per_m(self, gear: int) -> float:
        layout = self.gearbox.layout
        return abs(layout.gears[gear].ratio) * layout.final_ratio / self._vehicle.wheel_radius_m

    def _torque_nm(self, gear: int, rpm: Array) -> Array:
        engine, motor = self._design.engine, self._design.motor
        if motor:
            return motor.torque_nm * motor.base_rpm / np.maximum(rpm, motor.base_rpm)
        assert engine
        # To move off, the clutch slips with the engine at its best torque.
        slipping_rpm = engine.speed_rpm[int(np.argmax(engine.torque_nm))] if abs(gear) == 1 else 0
        torque_nm = np.interp(np.maximum(rpm, slipping_rpm), engine.speed_rpm, engine.torque_nm)
        return np.where((rpm >= engine.idle_rpm) | (abs(gear) == 1), torque_nm, 0)
