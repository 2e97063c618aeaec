"""The keys of a scenario file."""

from typing import TYPE_CHECKING, Annotated, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, create_model, model_validator

from shiftbench.design.section import Section
from shiftbench.hil.checks.shift import MEASURES
from shiftbench.hil.labels import code_name
from shiftbench.hil.rig.plan import MAX_FAULTS, MAX_STEPS
from shiftbench.hil.scenarios.conditions import parse_condition, signal_condition
from shiftbench.hil.scenarios.faults import FaultName, check_fault
from shiftbench.plant.parameters import PlantParameters
from shiftbench.plant.realism import Realism
from shiftbench.portable.items import declared_items

FORMAT = 2
MAX_DURATION_S = 240 * 3600
MAX_SPEED_KMH = 500
MAX_GRADE_PCT = 60

Seconds = Annotated[float, Field(ge=0, le=MAX_DURATION_S)]
Span = Annotated[float, Field(ge=0.01, le=MAX_DURATION_S)]
Percent = Annotated[float, Field(ge=0, le=100)]
Grade = Annotated[float, Field(ge=-MAX_GRADE_PCT, le=MAX_GRADE_PCT)]
LeverName = Literal["P", "R", "N", "D", "S"]
ProgramName = Literal["normal", "eco", "sport", "manual"]
OnSignals = Annotated[str, AfterValidator(lambda text: signal_condition(text).text)]
OnShifts = Annotated[str, AfterValidator(lambda text: parse_condition(text, MEASURES).text)]
CodeName = Annotated[str, AfterValidator(code_name)]
QualityName = Literal[
    "upshift_time",
    "jerk",
    "wheel_torque",
    "flare",
    "kickdown_time",
    "hunting",
    "out_of_gear",
    "dog_slip",
    "preselection",
    "drive_jerk",
]
WaivableName = Literal[
    "tie_up",
    "two_gears",
    "fork_under_load",
    "dog_clash",
    "overspeed",
    "stall",
    "pawl_at_speed",
    "clutch_burnt",
    "against_lever",
    "roll_away",
    "pawl_released",
    "unintended_acceleration",
    "unintended_braking",
    "reverse_speed",
    "speed_tracking",
    "distance",
]


class Start(Section):
    """The state at time zero. Without a gear, a rolling car starts in one that suits its speed."""

    speed_kmh: float = Field(0, ge=-100, le=MAX_SPEED_KMH)
    gear: Annotated[int | None, BeforeValidator(lambda g: -1 if g in ("R", "r") else g)] = None
    lever: LeverName = "D"
    program: ProgramName = "normal"
    pedal_pct: Percent = 0
    brake_pct: Percent = 0
    grade_pct: Grade = 0
    ignition: bool = True


class _Variations(Section):
    realism: Realism = "typical"
    friction_scale: float = Field(1, ge=0.1, le=3)
    kiss_point_scale: float = Field(1, ge=0.3, le=3)
    extra_mass_kg: float = Field(0, ge=-5_000, le=10_000)
    cold_oil: bool = False


if TYPE_CHECKING:
    PlantVariations = _Variations
else:
    PlantVariations = create_model(
        "PlantVariations",
        __base__=_Variations,
        __doc__="How the plant differs from the design. Any single parameter may be set too.",
        **{
            name: (float | None, Field(None, ge=item.low, le=item.high))
            for name, item in declared_items(PlantParameters).items()
            if item.kind == "value" and not item.structural
        },
    )


class Moment(Section):
    """`delay_s` after the first instant, from `at_s` on, at which `when` holds."""

    at_s: Seconds | None = None
    when: OnSignals | None = None
    delay_s: Seconds = 0


class Drive(Moment):
    """One change of the driver's inputs or of the road. Steps are taken in the order written."""

    pedal_pct: Percent | None = None
    brake_pct: Percent | None = None
    speed_kmh: float | None = Field(None, ge=0, le=MAX_SPEED_KMH)
    grade_pct: Grade | None = None
    lever: LeverName | None = None
    program: ProgramName | None = None
    paddle: Literal["up", "down"] | None = None
    ignition: bool | None = None
    ramp_s: Seconds = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.speed_kmh is not None and (self.pedal_pct, self.brake_pct) != (None, None):
            raise ValueError("give either speed_kmh, which the driver follows, or the pedals")
        return self


class Fault(Moment):
    """Something that goes wrong, for `for_s` or until the end."""

    kind: FaultName
    target: str | None = None
    amount: float | None = None
    for_s: Span | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_fault(self.kind, self.target, self.amount)
        return self


class Expect(Moment):
    """What must happen from a moment on."""

    reach: OnSignals | None = None
    within_s: Span | None = None
    always: OnSignals | None = None
    never: OnSignals | None = None
    for_s: Span | None = None
    at_end: OnSignals | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if [self.reach, self.always, self.never, self.at_end].count(None) != 3:
            raise ValueError("give exactly one of reach, always, never and at_end")
        if self.within_s is not None and self.reach is None:
            raise ValueError("within_s goes with reach; use for_s with always and never")
        if self.for_s is not None and self.always is None and self.never is None:
            raise ValueError("for_s goes with always and never; use within_s with reach")
        return self


class ExpectShift(Section):
    """How many shifts must match `which`, and what must hold for each of them."""

    which: OnShifts | None = None
    that: OnShifts | None = None
    at_least: int | None = Field(None, ge=0)
    at_most: int | None = Field(None, ge=0)


class Checks(Section):
    """Adds to the checks of every run, or waives one."""

    codes: tuple[CodeName, ...] | None = None
    optional_codes: tuple[CodeName, ...] = ()
    shift_quality: tuple[QualityName, ...] = ()
    learning_shifts: int = Field(0, ge=0)
    waive: tuple[WaivableName, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, data: object) -> object:
        """`shift_quality = true` names every limit that applies to a single shift."""
        if isinstance(data, dict) and isinstance(data.get("shift_quality"), bool):
            each = [
                name for name in get_args(QualityName) if name not in ("preselection", "drive_jerk")
            ]
            return data | {"shift_quality": each if data["shift_quality"] else []}
        return data


class Random(Section):
    """Driving, and perhaps one fault, drawn from the scenario's seed."""

    fault: bool = False
    # Adds steep hills, a trailer, both pedals, the key, and a restless hand on the lever.
    hazards: bool = False


class ScenarioFile(Section):
    """A whole scenario."""

    description: str = ""
    gearbox: Literal["any", "dct", "ev"] = "any"
    min_gears: int = Field(1, ge=1, le=9)
    # Formulas that must hold for the car, and names for formulas.
    needs: tuple[str, ...] = ()
    let: dict[str, float | str] = Field(default_factory=dict)
    calibration: dict[str, float | list[float]] = Field(default_factory=dict)
    duration_s: Span | None = None
    cycle: str | None = None
    random: Random | None = None
    seed: int = Field(1, ge=0, lt=2**63)
    start: Start = Start()
    plant: PlantVariations = PlantVariations()
    drive: tuple[Drive, ...] = ()
    fault: tuple[Fault, ...] = Field((), max_length=MAX_FAULTS - 1)
    expect: tuple[Expect, ...] = Field((), max_length=200)
    shift: tuple[ExpectShift, ...] = Field((), max_length=200)
    checks: Checks = Checks()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.duration_s is None and self.cycle is None:
            raise ValueError("give duration_s, or a cycle to follow")
        if self.random is not None and (self.cycle is not None or self.drive):
            raise ValueError("[random] does the driving; remove it, or the cycle and [[drive]]")
        if len(self.drive) - self.timed_steps > MAX_STEPS:
            raise ValueError(f"at most {MAX_STEPS} [[drive]] steps may follow one that has `when`")
        return self

    @property
    def timed_steps(self) -> int:
        """How many steps come before the first that waits for a condition."""
        return next((i for i, step in enumerate(self.drive) if step.when), len(self.drive))
