"""The sections of a design file that describe the car around the gears.

The defaults are those of format 1. From format 2, `estimates` replaces most of them.
"""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from shiftbench.design.section import Section
from shiftbench.portable.maths import GRAVITY_M_S2, KMH_PER_M_S, RPM_PER_RAD_S

Speed = Annotated[float, Field(ge=0, le=30_000)]
Torque = Annotated[float, Field(ge=0, le=1_600)]
Lag = Annotated[float, Field(gt=0, le=0.5)]
# Speed in rpm, torque in Nm, and what was measured there.
MapPoints = tuple[tuple[float, float, float], ...]
MAX_MAP_POINTS = 20_000
# No engine turns more of its fuel into work, and none that is worth a map peaks lower.
_PEAK_EFFICIENCY_PCT = (10, 60)
# The newtons and the km/h in the units of each key.
_COAST_DOWN_UNITS = {"coast_down_n": (1.0, 1.0), "coast_down_lbf": (4.448222, 1.609344)}
_ROAD_LOAD_RANGES = {
    "rolling_coefficient": (1e-3, 0.1),
    "rolling_n_s_m": (-50, 500),
    "drag_area_m2": (0.05, 10),
}
_LEAST_BASE_RPM = 500
_PA_PER_BAR = 1e5
# Data sheets round a motor's power.
_ROUNDING = 1.03


def _check_pedal_map(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if any(b[0] <= a[0] or b[1] < a[1] for a, b in pairwise(points)):
        raise ValueError("from each point to the next, the pedal must rise and the load not fall")
    if any(pedal in (0, 100) and load != pedal for pedal, load in points):
        raise ValueError("the load is 0 at a pedal of 0, and 100 at a pedal of 100")
    return points


Percent = Annotated[float, Field(ge=0, le=100)]
# The pedal's travel, and the share of the way from drag or regeneration to full load.
PedalMap = Annotated[
    tuple[tuple[Percent, Percent], ...], Field(max_length=101), AfterValidator(_check_pedal_map)
]


class Vehicle(Section):
    """Mass, road load, tyres and brakes."""

    mass_kg: float = Field(ge=100, le=12_000)
    wheel_radius_m: float = Field(ge=0.15, le=0.7)
    drag_area_m2: float = Field(0, gt=0, le=10)
    rolling_coefficient: float = Field(0.010, gt=0, le=0.1)
    rolling_n_s_m: float = Field(0, ge=-50, le=500)
    coast_down_n: tuple[float, float, float] | None = None
    coast_down_lbf: tuple[float, float, float] | None = None
    air_density_kg_m3: float = Field(1.2, gt=0.5, le=1.5)
    adhesion: float = Field(0.85, ge=0.1, le=2)
    driven_axle: Literal["rear", "front", "both"] = "rear"
    driven_axle_load_share: float = Field(0.52, ge=0.2, le=1)
    height_to_wheelbase: float = Field(0.19, ge=0, le=0.4)
    driven_wheel_inertia_kg_m2: float = Field(2.4, ge=0.2, le=50)
    brake_deceleration_m_s2: float = Field(8.0, ge=2, le=20)
    brake_lag_s: Lag = 0.08

    @model_validator(mode="after")
    def _check_road_load(self) -> Self:
        given = [key for key in _COAST_DOWN_UNITS if getattr(self, key)]
        if not given:
            if not self.drag_area_m2:
                raise ValueError("give drag_area_m2, or coast_down_n or coast_down_lbf")
            return self
        if others := given[1:] + [key for key in _ROAD_LOAD_RANGES if key in self.model_fields_set]:
            raise ValueError(f"{given[0]} is the whole road load; remove {others[0]}")
        for key, value in self._coasting(given[0]).items():
            low, high = _ROAD_LOAD_RANGES[key]
            if not low <= value <= high:
                raise ValueError(
                    f"{given[0]} amounts to a {key} of {value:.3g}, outside {low:g} to {high:g}; "
                    "give the constant term first, with speed in km/h for N and in mph for lbf"
                )
        return self

    @property
    def driven_axle_share(self) -> float:
        """The share of the weight that rests on driven wheels."""
        return 1.0 if self.driven_axle == "both" else self.driven_axle_load_share

    @property
    def load_transfer(self) -> float:
        """What 1 g of pull adds to that share."""
        return {"rear": 1.0, "front": -1.0, "both": 0.0}[
            self.driven_axle
        ] * self.height_to_wheelbase

    @property
    def adhesion_n(self) -> float:
        """The most that the driven tyres transmit, with the load that accelerating moves."""
        share = self.driven_axle_share / max(1 - self.adhesion * self.load_transfer, 1e-3)
        return self.adhesion * min(share, 1) * self.mass_kg * GRAVITY_M_S2

    def converted(self) -> Self:
        """Return the car with its coast-down coefficients as rolling and air resistance."""
        key = next((key for key in _COAST_DOWN_UNITS if getattr(self, key)), None)
        return self.model_copy(update=self._coasting(key) | {key: None}) if key else self

    def _coasting(self, key: str) -> dict[str, float]:
        newtons, kmh = _COAST_DOWN_UNITS[key]
        a, b, c = (newtons * x * (KMH_PER_M_S / kmh) ** n for n, x in enumerate(getattr(self, key)))
        return {
            "rolling_coefficient": a / (self.mass_kg * GRAVITY_M_S2),
            "rolling_n_s_m": b,
            "drag_area_m2": 2 * c / self.air_density_kg_m3,
        }


class Driveline(Section):
    """Everything between the selected gear and the wheels, but the final drive's teeth."""

    efficiency: float = Field(0.95, ge=0.7, le=1)
    input_shaft_inertia_kg_m2: tuple[Annotated[float, Field(ge=5e-4, le=0.1)], ...] = Field(
        (0.006, 0.005), min_length=1, max_length=2
    )
    output_inertia_kg_m2: float = Field(0.035, ge=0.002, le=1)
    shaft_drag_nm_s_rad: float | None = Field(None, ge=0, le=0.05)
    stiffness_nm_rad: float = Field(14_000, ge=1_000, le=200_000)
    damping_nm_s_rad: float = Field(150, ge=5, le=2_000)


class Engine(Section):
    """A combustion engine. Full-load and drag torque are given at the same speeds."""

    speed_rpm: tuple[Speed, ...] = Field(min_length=2, max_length=200)
    torque_nm: tuple[Torque, ...]
    drag_nm: tuple[Torque, ...] = ()
    idle_rpm: float = Field(800, ge=500, le=3_000)
    max_rpm: float = Field(ge=2_500, le=16_000)
    inertia_kg_m2: float = Field(0.2, ge=0.02, le=2)
    air_lag_s: Lag = 0.08
    intervention_lag_s: Lag = 0.012
    pedal_map: PedalMap = ()
    fuel_energy_mj_kg: float = Field(43, ge=10, le=130)
    fuel_map: MapPoints = Field((), max_length=MAX_MAP_POINTS)

    @model_validator(mode="after")
    def _check_curves(self) -> Self:
        for key, curve in (("torque_nm", self.torque_nm), ("drag_nm", self.drag_nm)):
            if key in self.model_fields_set and len(curve) != len(self.speed_rpm):
                raise ValueError(
                    f"{key} has {len(curve)} values for the {len(self.speed_rpm)} of speed_rpm"
                )
        if any(high <= low for low, high in pairwise(self.speed_rpm)):
            raise ValueError("speed_rpm must rise from each point to the next")
        if min(self.torque_nm + self.drag_nm) <= 0:
            raise ValueError("every torque_nm and drag_nm must be above zero")
        if self.max_rpm < 3 * self.idle_rpm:
            raise ValueError("max_rpm must be at least three times idle_rpm")
        return self

    @field_validator("fuel_map")
    @classmethod
    def _check_fuel_map(cls, points: MapPoints, info: ValidationInfo) -> MapPoints:
        if not points:
            return points
        for speed, torque, fuel_g_s in points:
            if speed <= 0 or torque < 0 or fuel_g_s <= 0:
                raise ValueError(f"{_at(speed, torque)}: give speed, torque and fuel above zero")
        _check_spread(points)
        j_per_g = 1e3 * info.data.get("fuel_energy_mj_kg", 43)
        peak_pct, speed, torque = max(
            (100 * n * t / RPM_PER_RAD_S / (fuel * j_per_g), n, t) for n, t, fuel in points
        )
        if not _PEAK_EFFICIENCY_PCT[0] <= peak_pct <= _PEAK_EFFICIENCY_PCT[1]:
            raise ValueError(
                f"the engine's best efficiency would be {peak_pct:.3g} %, {_at(speed, torque)}; "
                "check that point and the fuel's unit"
            )
        return points


class Motor(Section):
    """An electric motor: constant torque up to its base speed, constant power above."""

    torque_nm: float = Field(ge=10, le=1_600)
    base_rpm: float = Field(0, ge=_LEAST_BASE_RPM, le=20_000)
    power_kw: float | None = Field(None, gt=0, le=3_000)
    max_rpm: float = Field(ge=2_000, le=16_000)
    inertia_kg_m2: float = Field(0.06, ge=0.005, le=1)
    torque_lag_s: Lag = 0.005
    regeneration_nm: float = Field(60, ge=0, le=1_600)
    pedal_map: PedalMap = ()
    efficiency_map: MapPoints = Field((), max_length=MAX_MAP_POINTS)

    @field_validator("efficiency_map")
    @classmethod
    def _check_efficiency_map(cls, points: MapPoints) -> MapPoints:
        if not points:
            return points
        for speed, torque, efficiency_pct in points:
            if speed <= 0 or torque == 0 or not 0 < efficiency_pct <= 100:
                raise ValueError(f"{_at(speed, torque)}: give a speed, a torque and 0 to 100 %")
        if max(point[2] for point in points) <= 1:
            raise ValueError("give the efficiency in percent")
        _check_spread(points)
        return points

    @model_validator(mode="after")
    def _check_speeds(self) -> Self:
        if bool(self.base_rpm) == bool(self.power_kw):
            raise ValueError("give either power_kw, or the base_rpm at which that power is reached")
        if self.base_rpm > self.max_rpm:
            raise ValueError("base_rpm must not be above max_rpm")
        least_kw, most_kw = (n / self._rpm_per_kw for n in (_LEAST_BASE_RPM, self.max_rpm))
        if self.power_kw and not least_kw <= self.power_kw <= _ROUNDING * most_kw:
            raise ValueError(
                f"power_kw must be {least_kw:.3g} to {most_kw:.0f}, which is torque_nm at "
                f"{_LEAST_BASE_RPM} rpm and at max_rpm; give the torque at the motor's own shaft"
            )
        return self

    @property
    def _rpm_per_kw(self) -> float:
        return 1e3 * RPM_PER_RAD_S / self.torque_nm

    def converted(self) -> Self:
        """Return the motor with its power as a base speed."""
        if not self.power_kw:
            return self
        base_rpm = min(self.power_kw * self._rpm_per_kw, self.max_rpm)
        return self.model_copy(update={"base_rpm": base_rpm, "power_kw": None})


class Clutches(Section):
    """The two clutches of a dual-clutch gearbox, which are taken to be alike."""

    kind: Literal["wet", "dry"] = "wet"
    capacity_nm: float | None = Field(None, ge=10, le=5_000)
    friction_coefficient: float = Field(0.13, ge=0.03, le=0.6)
    friction_faces: int = Field(10, ge=1, le=40)
    mean_radius_mm: float = Field(85, ge=20, le=250)
    piston_area_mm2: float = Field(4_500, ge=20, le=50_000)
    kiss_point_bar: float = Field(1.5, ge=0.5, le=5)
    max_pressure_bar: float = Field(16, ge=6, le=30)
    breakaway_ratio: float = Field(1.05, ge=1, le=1.3)
    pressure_lag_s: Lag = 0.02
    fill_time_s: Lag = 0.06
    heat_capacity_j_k: float = Field(1_600, ge=100, le=50_000)
    cooling_w_k: float = Field(70, ge=1, le=2_000)
    max_temperature_c: float = Field(300, ge=180, le=450)

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.capacity_nm and "piston_area_mm2" in self.model_fields_set:
            raise ValueError("give capacity_nm or piston_area_mm2; the one follows from the other")
        return self

    @property
    def gain_nm_bar(self) -> float:
        """Sliding torque for each bar above the kiss point."""
        force_n = _PA_PER_BAR * self.piston_area_mm2 * 1e-6
        radius_m = self.mean_radius_mm * 1e-3
        return force_n * self.friction_coefficient * self.friction_faces * radius_m

    @property
    def full_torque_nm(self) -> float:
        """Sliding torque at the supply pressure."""
        return self.gain_nm_bar * (self.max_pressure_bar - self.kiss_point_bar)


class Forks(Section):
    """The actuators that move the synchroniser sleeves, which are taken to be alike."""

    stroke_mm: float = Field(8, ge=4, le=12)
    speed_mm_s: float = Field(200, ge=40, le=1_000)
    # More force than this pushes a sleeve past its blocker ring.
    max_force_n: float = Field(1_200, ge=100, le=2_000)
    lag_s: Lag = 0.01


def _check_spread(points: MapPoints) -> None:
    seen = set()
    for speed, torque, _ in points:
        if speed > 30_000 or abs(torque) > 3_000:
            raise ValueError(f"{_at(speed, torque)}: out of range; give rpm and Nm")
        if (speed, torque) in seen:
            raise ValueError(f"{_at(speed, torque)}: given twice; keep one")
        seen.add((speed, torque))
    (speed0, torque0, _), (speed1, torque1, _) = min(points), max(points)
    off_line = (
        (n - speed0) * (torque1 - torque0) - (t - torque0) * (speed1 - speed0) for n, t in seen
    )
    if max(map(abs, off_line)) < 1:
        raise ValueError("the points lie on one line; give several torques at two speeds or more")


def _at(speed_rpm: float, torque_nm: float) -> str:
    return f"at {speed_rpm:g} rpm and {torque_nm:g} Nm"
