"""The sections of a design file for shafts, bearings, hub joints, oil, cam and belt."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from shiftbench.design.gearbox import Factor, Hours, Kilonewtons, Moment, Rpm, Size, Strength
from shiftbench.design.section import Section

FINAL = "final"
CAM = "cam"
Position = Annotated[float, Field(ge=-10_000, le=10_000)]
Force = Annotated[float, Field(ge=-1e8, le=1e8)]
PositiveForce = Annotated[float, Field(ge=0.001, le=1e8)]
Mass = Annotated[float, Field(ge=0.1, le=50_000)]
Angle = Annotated[float, Field(ge=1, le=120)]


class Seat(Section):
    """Where a wheel sits. `thrust` is the way along the shaft that its helix pushes it."""

    at_mm: Position
    thrust: Literal[-1, 1] = 1
    mesh_angle_deg: float = Field(0, ge=-360, le=360)


class PointLoad(Section):
    """A force that acts in every gear, such as a weight or a belt's pull."""

    at_mm: Position
    radial_n: Force = 0
    tangential_n: Force = 0


class CrossSection(Section):
    """A place on a shaft whose fatigue safety is checked."""

    at_mm: Position
    diameter_mm: Size
    carries_torque: bool = True
    bending_notch: Factor = 1
    torsion_notch: Factor = 1
    size_factor: Factor = 1
    surface_factor: Factor = 1


class Shaft(Section):
    """A shaft on two supports, A and B. Its `wheels` go by gear: 1 to 9, R or final."""

    role: Literal["input", "output", "axle"]
    supports_mm: tuple[Position, Position]
    wheels: dict[str, Seat] = Field(min_length=1)
    loads: tuple[PointLoad, ...] = Field((), max_length=50)
    bore_mm: float = Field(0, ge=0, le=10_000)
    bending_fatigue_mpa: Strength = 500
    torsion_fatigue_mpa: Strength = 400
    shock_factor: Factor = 1
    min_safety: Factor = 1.5
    sections: dict[str, CrossSection] = Field(default_factory=dict, max_length=100)

    @field_validator("wheels")
    @classmethod
    def _check_wheels(cls, wheels: dict[str, Seat]) -> dict[str, Seat]:
        for key in wheels:
            if key not in (*"123456789R", FINAL):
                raise ValueError(f"{key!r} is no gear; write 1 to 9, R or {FINAL}")
        return wheels

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if self.supports_mm[1] - self.supports_mm[0] < 1:
            raise ValueError("supports_mm must give A and then B, at least 1 mm further on")
        if self.role == "input" and FINAL in self.wheels:
            raise ValueError(f"wheels.{FINAL}: an input shaft carries no wheel of the final drive")
        if self.role == "axle" and set(self.wheels) != {FINAL}:
            raise ValueError(f"wheels: an axle carries only the wheel named {FINAL}")
        for name, section in self.sections.items():
            if section.diameter_mm <= self.bore_mm:
                raise ValueError(f"sections.{name}.diameter_mm must be above bore_mm")
        return self


class Bearing(Section):
    """A rolling bearing, at supports such as "V1.A", or under a load that is given."""

    kind: Literal["ball", "roller"]
    rating_kn: Kilonewtons
    supports: tuple[str, ...] = Field((), max_length=10)
    load_n: PositiveForce | None = None
    speed_rpm: Rpm | None = None
    thrust_factors: tuple[Factor, Factor, Factor] | None = None
    locating: bool = False
    life_h: Hours | None = None

    @model_validator(mode="after")
    def _check_load(self) -> Self:
        if bool(self.supports) == bool(self.load_n) or (self.load_n and not self.speed_rpm):
            raise ValueError("give either supports, or load_n with speed_rpm")
        return self


class Joint(Section):
    """A hub on a shaft. It carries the highest torque of `shaft`, or else `torque_nm`."""

    shaft: str | None = None
    torque_nm: Moment | None = None
    length_mm: Size

    @model_validator(mode="after")
    def _check_torque(self) -> Self:
        if bool(self.shaft) == bool(self.torque_nm):
            raise ValueError("give either shaft or torque_nm")
        return self


class Key(Joint):
    """A parallel or Woodruff key. `depth_mm` is the height of its flank that bears."""

    diameter_mm: Size
    depth_mm: Size
    allowed_mpa: Strength = 100


class Spline(Joint):
    """A straight or involute spline, whose flanks bear between the two diameters."""

    count: int = Field(ge=2, le=200)
    inner_mm: Size
    outer_mm: Size
    pitch_diameter_mm: Size | None = None
    load_factor: Factor = 1.35
    allowed_mpa: Strength = 80

    @model_validator(mode="after")
    def _check_diameters(self) -> Self:
        if self.outer_mm <= self.inner_mm:
            raise ValueError("outer_mm must be above inner_mm")
        return self


class Taper(Joint):
    """A taper 1 : `taper`, drawn tight by an axial force."""

    diameter_mm: Size
    taper: float = Field(10, ge=1, le=100)
    axial_force_n: PositiveForce
    friction_coefficient: float = Field(0.1, ge=0.01, le=0.6)
    min_safety: Factor = 1


class Surface(Section):
    """A part of the housing that gives off heat."""

    area_m2: float = Field(ge=1e-4, le=1_000)
    transfer_w_m2_k: float = Field(ge=1, le=10_000)


class Oil(Section):
    """The oil, its bath and its cooling."""

    viscosity_40c_mm2_s: float = Field(ge=5, le=2_000)
    surfaces: tuple[Surface, ...] = Field((), max_length=20)
    ambient_c: float = Field(25, ge=-50, le=150)
    max_temperature_c: float = Field(100, ge=30, le=250)
    sump_area_m2: float | None = Field(None, ge=1e-4, le=100)
    floor_clearance_mm: Size = 5


class Cam(Section):
    """A Kurz cam with its nose at 180°, on a flat follower that a spring holds against it."""

    base_radius_mm: float = Field(ge=2, le=500)
    ramp_mm: float = Field(ge=0.01, le=10)
    lift_mm: float = Field(ge=0.1, le=200)
    segments_deg: tuple[Angle, Angle, Angle, Angle]
    nose_ratio: float = Field(0.625, ge=0.1, le=1)
    width_mm: Size
    speed_rpm: Rpm
    follower_mass_g: Mass
    valve_mass_g: Mass
    spring_mass_g: Mass
    spring_n_mm: float = Field(ge=0.1, le=10_000)
    preload_n: float = Field(0, ge=0, le=1e6)
    sizing_force_n: PositiveForce | None = None
    modulus_mpa: float = Field(210_000, ge=10_000, le=700_000)
    allowed_pressure_mpa: Strength | None = None

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if sum(self.segments_deg) > 180:
            raise ValueError("segments_deg are one half of the cam, so at most 180 in all")
        return self


class Belt(Section):
    """A toothed belt on its driven pulley."""

    pulley_teeth: int = Field(ge=8, le=500)
    pitch_mm: Size
    torque_nm: Moment
    speed_rpm: Rpm
    shaft_load_factor: Factor = 1.5
    allowed_force_n: PositiveForce | None = None
