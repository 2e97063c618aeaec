"""What a page may ask of the loop."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from shiftbench.errors import InputError
from shiftbench.hil.scenarios.faults import FaultName
from shiftbench.hil.scenarios.schema import Grade, LeverName, Percent, ProgramName, Span


class Command(BaseModel):
    """Arrives as a JSON object, whose `do` says which it is."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class Steer(Command):
    """Changes the driver's inputs or the road."""

    do: Literal["steer"]
    pedal_pct: Percent | None = None
    brake_pct: Percent | None = None
    grade_pct: Grade | None = None
    lever: LeverName | None = None
    program: ProgramName | None = None
    paddle: Literal["up", "down"] | None = None
    ramp_s: float = Field(0, ge=0, le=10)


class Hold(Command):
    """Says that the page which pressed the pedal is still there."""

    do: Literal["hold"]


class Inject(Command):
    """Adds a fault, which acts at once."""

    do: Literal["inject"]
    kind: FaultName
    target: str | None = Field(None, max_length=40)
    for_s: Span | None = None


class Mend(Command):
    """Ends every fault."""

    do: Literal["mend"]


class Pace(Command):
    """Changes how simulated time passes."""

    do: Literal["pace"]
    paused: bool | None = None
    rate: float | None = Field(None, ge=0.01, le=1)
    shifts_only: bool | None = None


class Step(Command):
    """Pauses after this many more ticks."""

    do: Literal["step"]
    ticks: int = Field(1, ge=1, le=10_000)


class Restart(Command):
    """Begins a new drive."""

    do: Literal["restart"]


class Save(Command):
    """Asks for the drive so far. It has a route of its own, since its answer is a file."""


_POSTED: TypeAdapter[Command] = TypeAdapter(
    Annotated[Steer | Hold | Inject | Mend | Pace | Step | Restart, Field(discriminator="do")]
)


def parse_command(body: bytes) -> Command:
    """Read a request's body, or raise an InputError that names the first key at fault."""
    try:
        return _POSTED.validate_json(body)
    except ValidationError as error:
        first = error.errors()[0]
        place = ": ".join(map(str, first["loc"])) or "command"
        raise InputError(f"{place}: {first['msg']}") from None
