"""A drivable design with its defaults filled in, and the curves that both derivations need."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from shiftbench.design.car import Clutches, Driveline, Engine, Forks, Motor, Vehicle
from shiftbench.design.energy import Floats
from shiftbench.design.layout import Layout, layout
from shiftbench.design.schema import Design
from shiftbench.portable.items import declared_items
from shiftbench.portable.maths import GRAVITY_M_S2, KMH_PER_M_S, RPM_PER_RAD_S

Record = TypeVar("Record")
_FINE_POINTS = 400
# A brisk launch holds the engine this share of its top speed above idle.
_LAUNCH_SHARE = 0.2


@dataclass(frozen=True)
class Powertrain:
    """The sections of a design that make a car."""

    layout: Layout
    source: Engine | Motor
    vehicle: Vehicle
    driveline: Driveline
    clutches: Clutches
    forks: Forks

    @classmethod
    def of(cls, design: Design) -> "Powertrain":
        """Gather the sections, or raise an InputError that names the missing ones."""
        arrangement = layout(design)
        source = design.engine or design.motor
        assert source is not None
        assert design.vehicle is not None
        return cls(
            arrangement,
            source,
            design.vehicle,
            design.driveline or Driveline(),
            design.clutches or Clutches(),
            design.forks or Forks(),
        )

    @property
    def gear_count(self) -> int:
        """Number of forward gears."""
        return max(self.layout.gears)

    @property
    def idle_rpm(self) -> float:
        """Idle speed; a motor has none."""
        return self.source.idle_rpm if isinstance(self.source, Engine) else 0.0

    @property
    def peak_nm(self) -> float:
        """The highest torque of the engine or motor."""
        return float(np.max(self.source.torque_nm))

    @property
    def clutch_gain_nm_bar(self) -> float:
        """Sliding torque for each bar above the kiss point."""
        return self.clutches.gain_nm_bar

    def shaft_inertia_kg_m2(self, shaft: int) -> float:
        """Inertia of an input shaft. One given value serves both."""
        inertias = self.driveline.input_shaft_inertia_kg_m2
        return inertias[min(shaft, len(inertias) - 1)]

    @property
    def launch_heat_j(self) -> float:
        """A launch at a steady engine speed puts as much into the clutch as into the car."""
        launch_rad_s = (self.idle_rpm + _LAUNCH_SHARE * self.source.max_rpm) / RPM_PER_RAD_S
        return self.vehicle.mass_kg * (launch_rad_s / self.radians_per_m(1)) ** 2 / 2

    def radians_per_m(self, gear: int) -> float:
        """The input's turning for each metre, which is also the force for each Nm."""
        return self.rpm_per_kmh(gear) * KMH_PER_M_S / RPM_PER_RAD_S

    def load_pct(self, pedal_pct: ArrayLike) -> Floats:
        """The share of the way from drag or regeneration to full load that a pedal asks for."""
        pedals, loads = zip(*sorted({(0, 0), *self.source.pedal_map, (100, 100)}), strict=True)
        return np.asarray(np.interp(np.asarray(pedal_pct, dtype=float), pedals, loads))

    def pedal_nm(self, speed_rpm: float, pedal_pct: float) -> float:
        """Torque at a pedal position, leaving out a motor's regeneration."""
        drag_nm = self.drag_nm(speed_rpm)
        span_nm = self.full_load_nm(speed_rpm) + drag_nm
        return float(0.01 * self.load_pct(pedal_pct) * span_nm - drag_nm)

    def acceleration_m_s2(self, gear: int, speed_kmh: float, pedal_pct: float) -> float:
        """Acceleration on the level, as torque or else adhesion limits it."""
        car, per_m, speed_m_s = self.vehicle, self.radians_per_m(gear), speed_kmh / KMH_PER_M_S
        road_n = car.rolling_coefficient * car.mass_kg * GRAVITY_M_S2
        road_n += car.rolling_n_s_m * speed_m_s
        road_n += car.air_density_kg_m3 / 2 * car.drag_area_m2 * speed_m_s**2
        torque_nm = self.pedal_nm(speed_kmh * self.rpm_per_kmh(gear), pedal_pct)
        mass_kg = car.mass_kg + self.source.inertia_kg_m2 * per_m**2
        by_torque = (torque_nm * per_m * self.driveline.efficiency - road_n) / mass_kg
        return min(by_torque, (car.adhesion_n - road_n) / car.mass_kg)

    def rpm_per_kmh(self, gear: int) -> float:
        """Input speed for each km/h in a gear."""
        ratio = abs(self.layout.gears[gear].ratio) * self.layout.final_ratio
        return ratio * RPM_PER_RAD_S / (KMH_PER_M_S * self.vehicle.wheel_radius_m)

    def full_load_nm(self, speed_rpm: ArrayLike) -> Floats:
        """Torque at full pedal."""
        speed = np.asarray(speed_rpm, dtype=float)
        source = self.source
        if isinstance(source, Engine):
            return np.asarray(np.interp(speed, source.speed_rpm, source.torque_nm))
        return np.asarray(source.torque_nm * source.base_rpm / np.maximum(speed, source.base_rpm))

    def drag_nm(self, speed_rpm: ArrayLike) -> Floats:
        """Drag of an engine with no fuel; a motor has none."""
        speed = np.asarray(speed_rpm, dtype=float)
        if isinstance(self.source, Engine):
            return np.asarray(np.interp(speed, self.source.speed_rpm, self.source.drag_nm))
        return np.zeros_like(speed)

    def speed_points_rpm(self, count: int) -> Floats:
        """Choose the axis points on which the torque curves lose least."""
        source = self.source
        corners = source.speed_rpm if isinstance(source, Engine) else (0.0, source.base_rpm)
        ends = min(corners), max(*corners, source.max_rpm)
        fine = np.unique(np.round(np.r_[corners, np.linspace(*ends, _FINE_POINTS)], 1))
        curves = self.full_load_nm(fine), self.drag_nm(fine)
        chosen = [0, len(fine) - 1]
        while len(chosen) < count:
            error = sum(abs(c - np.interp(fine, fine[chosen], c[chosen])) for c in curves)
            # Once the curves are met exactly, the points left over go into the widest gaps.
            gap_rpm = np.abs(fine[:, None] - fine[chosen]).min(axis=1)
            chosen = sorted([*chosen, int(np.argmax(error + 1e-6 * gap_rpm))])
        return np.asarray(fine[chosen], dtype=float)


def padded(values: ArrayLike, size: int) -> list[float]:
    """Fill a table up with zeros."""
    flat = np.ravel(values).tolist()
    return [*flat, *[0] * (size - len(flat))]


def as_stored(record: Record) -> Record:
    """Round every item to what its C field holds, so that both engines start from the same bits."""
    for name, item in declared_items(type(record)).items():
        stored = np.asarray(getattr(record, name), dtype=np.int32 if item.integer else np.float32)
        setattr(record, name, stored.tolist())
    return record
