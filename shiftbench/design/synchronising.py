"""What it takes a synchroniser to bring an input shaft from one gear's speed to another's."""

from dataclasses import dataclass
from math import pi, radians, sqrt

from shiftbench.controller.calibration import Calibration
from shiftbench.dbc.values import REVERSE
from shiftbench.design.car import Driveline, Forks
from shiftbench.design.gearbox import SynchroniserSection
from shiftbench.design.layout import layout
from shiftbench.design.schema import Design

_REVERSE_PRESELECTION_KMH = 30.0
# The play at the wheels that is reckoned with, and the least force that moves a fork briskly.
BACKLASH_DEG = Calibration().backlash_deg
LEAST_TOUCH_N = 85.0
# Dogs may meet at a little more than the speed of the fling, and clash from 100 rpm.
HARMLESS_FLING_RPM = 70.0


@dataclass(frozen=True)
class Synchronisation:
    """`time_s` is at the fork's full force; `force_n` would take the cone's `max_time_s`."""

    slip_rpm: float
    time_s: float
    force_n: float
    work_j: float
    work_j_mm2: float


class Gearbox:
    """The speeds and synchronisers of a drivable design. Gear 0 is a shaft at rest."""

    def __init__(self, design: Design) -> None:
        self.layout = layout(design)
        self._design = design
        source = design.engine or design.motor
        assert source
        assert design.vehicle
        self.max_rpm = source.max_rpm
        self._rpm_per_kmh = self.layout.final_ratio / design.vehicle.wheel_radius_m / 3.6 * 30 / pi

    def input_rpm(self, gear: int, speed_kmh: float) -> float:
        """Return the speed of a gear's input shaft, which is negative in reverse."""
        return self.layout.gears[gear].ratio * self._rpm_per_kmh * speed_kmh if gear else 0.0

    def red_line_kmh(self, gear: int) -> float:
        """Return the road speed at which a gear turns its input shaft at the highest speed."""
        return self.max_rpm / abs(self.input_rpm(gear, 1))

    def highest_use_kmh(self, gear: int) -> float:
        """Return the highest road speed at which the controller would select a gear."""
        red_line_kmh = self.red_line_kmh(gear)
        return min(red_line_kmh, _REVERSE_PRESELECTION_KMH) if gear == REVERSE else red_line_kmh

    def cones(self, gear: int) -> SynchroniserSection:
        """Return the synchroniser that serves a gear."""
        name = self.layout.forks[self.layout.gears[gear].fork].name
        return self._design.synchronisers.get(name) or SynchroniserSection()

    def neighbours(self, gear: int) -> tuple[int, int]:
        """Return the next lower and next higher gear on the same shaft; reverse is the lowest."""
        gears = self.layout.gears
        mates = [n for n in gears if gears[n].shaft == gears[gear].shaft]
        lower = max((n for n in mates if n < gear), default=0)
        return lower, min((n for n in mates if n > gear), default=0)

    def synchronise(self, before: int, gear: int, speed_kmh: float) -> Synchronisation:
        """Select a gear on a shaft that has just left `before`. Drag is neglected."""
        design, cones, placed = self._design, self.cones(gear), self.layout.gears[gear]
        inertias = (design.driveline or Driveline()).input_shaft_inertia_kg_m2
        inertia = inertias[min(placed.shaft, len(inertias) - 1)]
        inertia += design.motor.inertia_kg_m2 if design.motor else 0
        change_rpm = abs(self.input_rpm(gear, speed_kmh) - self.input_rpm(before, speed_kmh))
        change_rad_s = change_rpm * pi / 30
        gearing = abs(placed.ratio) if cones.shaft == "output" else 1
        impulse_n_s = inertia * change_rad_s * gearing / cones.cone_nm_per_n
        work_j = inertia * change_rad_s**2 / 2
        return Synchronisation(
            slip_rpm=change_rpm / gearing,
            time_s=impulse_n_s / (design.forks or Forks()).max_force_n,
            force_n=impulse_n_s / cones.max_time_s,
            work_j=work_j,
            work_j_mm2=work_j / cones.friction_area_mm2,
        )

    def flung_rpm(self, gear: int, force_n: float) -> float:
        """Return the speed, as its dogs see it, to which a cone flings the output in its play."""
        cones, ratio = self.cones(gear), abs(self.layout.gears[gear].ratio)
        gearing = 1 if cones.shaft == "output" else ratio
        work_j = cones.cone_nm_per_n * force_n * gearing * radians(BACKLASH_DEG)
        inertia = (self._design.driveline or Driveline()).output_inertia_kg_m2
        return gearing * sqrt(2 * work_j * self.layout.final_ratio / inertia) * 30 / pi

    def window_kmh(self, gear: int) -> float:
        """Return the highest speed at which a gear may be selected, coming from above it."""
        red_line = self.red_line_kmh(gear)
        if self.layout.kind == "ev":  # The motor matches the speeds, not the cone.
            return red_line
        cones, duty = self.cones(gear), self.synchronise(self.neighbours(gear)[1], gear, red_line)
        by_work = (cones.max_work_j_mm2 / duty.work_j_mm2) ** 0.5
        return red_line * float(min(1, by_work, cones.max_time_s / duty.time_s))

    @property
    def forward_gears(self) -> list[int]:
        return [gear for gear in self.layout.gears if gear != REVERSE]
