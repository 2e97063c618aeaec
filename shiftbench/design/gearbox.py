"""The sections of a design file that describe gears, their rating and their synchronisers."""

from math import cos, pi, prod, radians, sin, tan
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, field_validator, model_validator

from shiftbench.design.section import Section


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value,)


_LEAST_RATIO = 0.05
_FEWEST_TEETH = 5
_STAGE_TEETH = {
    "planetary": ("sun", "planet", "ring"),
    "bevel": ("input", "output"),
    "worm": ("starts", "wheel"),
}
# A ratio that is given beside its teeth may be rounded by this share.
_ROUNDING = 0.01

T = TypeVar("T")
# One value for all wheels of a train, or a list with a value for each.
PerWheel = Annotated[tuple[T, ...], BeforeValidator(_as_list)]
Teeth = Annotated[int, Field(ge=1, le=1_000)]
Member = Literal["sun", "ring", "carrier"]
Size = Annotated[float, Field(ge=0.1, le=10_000)]
Factor = Annotated[float, Field(ge=0.1, le=10)]
LoadFactor = Annotated[float, Field(ge=1, le=10)]
Strength = Annotated[float, Field(ge=10, le=3_000)]
Hours = Annotated[float, Field(ge=0.01, le=1e7)]
Rpm = Annotated[float, Field(ge=0.01, le=200_000)]
Moment = Annotated[float, Field(ge=0.001, le=1e8)]
Kilonewtons = Annotated[float, Field(ge=0.01, le=1e5)]


class Toothing(Section):
    """How the wheels of a train are cut, and what they are made of."""

    module_mm: float | None = Field(None, ge=0.1, le=70)
    pressure_angle_deg: float = Field(20, ge=14, le=30)
    helix_deg: float = Field(0, ge=0, le=45)
    profile_shift: PerWheel[Annotated[float, Field(ge=-2, le=2)]] = (0,)
    width_mm: PerWheel[Size] | None = None
    centre_distance_mm: Size | None = None
    shorten_tips: bool = True
    rack_addendum: float = Field(1.0, ge=0.7, le=1.5)
    rack_dedendum: float = Field(1.25, ge=0.9, le=1.8)
    rack_root_radius: float = Field(0.38, ge=0.1, le=0.5)

    accuracy_grade: int = Field(6, ge=1, le=12)
    bore_mm: PerWheel[Annotated[float, Field(ge=0, le=10_000)]] = (0,)
    blank_factor: float = Field(1, ge=0.5, le=1)
    flank_roughness_um: float = Field(5, ge=0.5, le=40)
    root_roughness_um: float = Field(10, ge=1, le=40)
    root_limit_mpa: PerWheel[Strength] | None = None
    flank_limit_mpa: PerWheel[Strength] | None = None

    dynamic_factor: LoadFactor | None = None
    flank_face_load_factor: LoadFactor | None = None
    root_face_load_factor: LoadFactor | None = None
    transverse_load_factor: LoadFactor | None = None
    root_life_factor: PerWheel[Factor] | None = None
    flank_life_factor: PerWheel[Factor] | None = None
    flank_roughness_factor: Factor | None = None

    simple_form_factor: PerWheel[Factor] | None = None
    simple_contact_factor: Factor | None = None
    simple_strength_factor: PerWheel[Factor] = (1,)
    sizing_width_to_module: float | None = Field(None, ge=1, le=100)

    @model_validator(mode="after")
    def _check_rack(self) -> Self:
        angle = radians(self.pressure_angle_deg)
        room = (pi / 4 - self.rack_dedendum * tan(angle)) * cos(angle) / (1 - sin(angle))
        if self.rack_root_radius > room + 0.01:
            raise ValueError(f"rack_root_radius must be at most {room:.2f} to fit this rack")
        if self.rack_dedendum <= self.rack_addendum:
            raise ValueError("rack_dedendum must be above rack_addendum, to leave a clearance")
        return self


class Train(Toothing):
    """Wheels in mesh from input to output, or only their ratio.

    Two counts in brackets turn on one layshaft.
    """

    teeth: tuple[PerWheel[Teeth], ...] = Field((), max_length=8)
    ratio: float | None = Field(None, ge=-1_000, le=1_000)
    kind: Literal["cylindrical", "planetary", "bevel", "worm"] = "cylindrical"
    # Of a planetary set. The member that is neither of the two is its output.
    planets: int = Field(3, ge=1, le=12)
    input: Member = "sun"
    held: Member = "ring"
    # Of a bevel or worm stage, where it depends on the wheel's side or the worm's hand.
    reverses: bool = True

    @field_validator("teeth")
    @classmethod
    def _check_teeth(cls, shafts: tuple[tuple[int, ...], ...]) -> tuple[tuple[int, ...], ...]:
        sizes = [len(shaft) for shaft in shafts]
        if sizes and (len(sizes) < 2 or sizes[0] != 1 or sizes[-1] != 1 or set(sizes) - {1, 2}):
            raise ValueError("write a pair [16, 51], an idler [16, 19, 33] or [16, [30, 18], 33]")
        return shafts

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        wheels, names = self.wheels, _STAGE_TEETH.get(self.kind)
        if names and not len(wheels) == len(self.teeth) == len(names):
            raise ValueError(f"a {self.kind} stage has teeth = [{', '.join(names)}]")
        if min(wheels[self.kind == "worm" :], default=_FEWEST_TEETH) < _FEWEST_TEETH:
            raise ValueError(
                f'teeth: a wheel has at least {_FEWEST_TEETH}; for a worm, add kind = "worm"'
            )
        if self.kind != "planetary" and (self.planets, self.input, self.held) != (3, "sun", "ring"):
            raise ValueError('planets, input and held need kind = "planetary"')
        if self.kind not in ("bevel", "worm") and not self.reverses:
            raise ValueError("reverses is for a bevel or worm stage; here the teeth decide")
        if self.input == self.held:
            raise ValueError(f"the {self.held} is both input and held; name another as one of them")
        if self.kind == "planetary" and wheels[2] <= max(wheels[:2]):
            raise ValueError("teeth: write [sun, planet, ring], where the ring has the most")
        return self

    @model_validator(mode="after")
    def _check_lists(self) -> Self:
        count = len(self.wheels)
        if not count:
            if abs(self.ratio or 0) < _LEAST_RATIO:
                raise ValueError(f"give teeth, or a ratio of {_LEAST_RATIO} or more")
            return self
        if self.ratio is not None and abs(abs(self.ratio / self.signed_ratio) - 1) > _ROUNDING:
            raise ValueError(
                f"the teeth give the ratio {abs(self.signed_ratio):.3f}, not {self.ratio:g}; "
                "remove one of the two"
            )
        for key, value in self:
            if key != "teeth" and isinstance(value, tuple) and len(value) not in (1, count):
                raise ValueError(f"{key} needs one value, or one for each of the {count} wheels")
        return self

    @property
    def wheels(self) -> list[int]:
        """The teeth of every wheel, in the order written."""
        return [teeth for shaft in self.teeth for teeth in shaft]

    @property
    def is_cylindrical(self) -> bool:
        """Whether it is given by the teeth of external wheels, which alone are rated."""
        return self.kind == "cylindrical" and bool(self.teeth)

    @property
    def meshes(self) -> list[tuple[int, int]]:
        """The driving and the driven wheel of each mesh, as indices into `wheels`."""
        pairs, driver = [], 0
        for shaft in self.teeth[1:]:
            pairs.append((driver, driver + 1))
            driver += len(shaft)
        return pairs

    @property
    def signed_ratio(self) -> float:
        """Input speed over output speed. Each external mesh reverses the sign."""
        wheels = self.wheels
        if not wheels and self.ratio:
            return self.ratio
        if self.kind == "planetary":
            # Willis: with these weights, the three speeds add up to nothing.
            weights = {"sun": wheels[0], "ring": wheels[2], "carrier": -wheels[0] - wheels[2]}
            (output,) = weights.keys() - {self.input, self.held}
            return -weights[output] / weights[self.input]
        if not self.reverses:
            return wheels[1] / wheels[0]
        return prod(-wheels[driven] / wheels[driver] for driver, driven in self.meshes)


class WheelBearing(Section):
    """The needle bearing under a loose wheel or an idler."""

    rating_kn: Kilonewtons
    static_rating_kn: Kilonewtons | None = None


class IdlerBearing(WheelBearing):
    """An idler turns on its bearing under load, so that it has a life to meet."""

    life_h: Hours | None = None


class GearSection(Train):
    """One selectable gear."""

    final_ratio: float | None = Field(None, ge=0.2, le=30)
    clutch: Literal[1, 2] | None = None
    synchroniser: str | None = Field(None, min_length=1, max_length=40)
    wheel_bearing: WheelBearing | None = None
    idler_bearing: IdlerBearing | None = None


class Rating(Section):
    """The load that the gearbox is rated for, and the safety that it must have."""

    torque_nm: Moment | None = None
    power_kw: float | None = Field(None, ge=0.001, le=1e6)
    speed_rpm: Rpm | None = None
    mean_speed_rpm: Rpm | None = None
    efficiency: float = Field(1, ge=0.3, le=1)
    application_factor: LoadFactor = 1
    factored_shaft_loads: bool = False
    root_method: Literal["iso6336", "simple"] = "iso6336"
    min_root_safety: Factor = 1.4
    min_flank_safety: Factor = 1.0
    life_h: Hours | None = None
    limit_torque_by_flank: bool = False

    @model_validator(mode="after")
    def _check_load(self) -> Self:
        if self.torque_nm and self.power_kw:
            raise ValueError("give torque_nm or power_kw, not both")
        if self.power_kw and not self.speed_rpm:
            raise ValueError("power_kw needs the speed_rpm at which it is given")
        return self


class SynchroniserSection(Section):
    """One sleeve and its fork, with a set of cones on each side."""

    shaft: Literal["input", "output"] = "output"
    cones: int = Field(1, ge=1, le=3)
    cone_radius_mm: float = Field(40, ge=10, le=150)
    cone_width_mm: float = Field(10, ge=2, le=40)
    cone_angle_deg: float = Field(6.5, ge=3, le=20)
    friction_coefficient: float = Field(0.1, ge=0.03, le=0.3)
    max_work_j_mm2: float = Field(1.0, ge=0.01, le=10)
    max_time_s: float = Field(0.5, ge=0.02, le=5)

    @property
    def cone_nm_per_n(self) -> float:
        """Cone torque for each newton of axial force."""
        arm_m = self.cone_radius_mm / 1000 / sin(radians(self.cone_angle_deg))
        return self.cones * self.friction_coefficient * arm_m

    @property
    def friction_area_mm2(self) -> float:
        """The area of all cones on one side."""
        return self.cones * 2 * pi * self.cone_radius_mm * self.cone_width_mm
