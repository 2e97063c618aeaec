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
from shiftbench.portable.maths import KMH_PER_M_S, RPM_PER_RAD_S

Record = TypeVar("Record")
_FINE_POINTS = 400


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
    def clutch_gain_nm_bar(self) -> float:
        """Sliding torque for each bar above the kiss point."""
        return self.clutches.gain_nm_bar

    def shaft_inertia_kg_m2(self, shaft: int) -> float:
        """Inertia of an input shaft. One given value serves both."""
        inertias = self.driveline.input_shaft_inertia_kg_m2
        return inertias[min(shaft, len(inertias) - 1)]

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
