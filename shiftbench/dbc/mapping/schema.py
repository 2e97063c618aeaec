"""The keys of a mapping file."""

import contextlib
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from shiftbench.dbc.mapping.protection import Scheme

FORMAT = 2
Side = Literal["controller", "plant"]
PEER: dict[Side, Side] = {"controller": "plant", "plant": "controller"}
Byte = Annotated[int, Field(ge=0, le=0xFF)]
Word = Annotated[int, Field(ge=0, le=0xFFFF)]
# A value by its name in the DBC's value table, or by its raw number.
Choice = int | str


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class _NamesASignal(_Table):
    """A table that may be shortened to the name of its signal."""

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, given: Any) -> Any:
        return {"signal": given} if isinstance(given, str) else given


class SignalEntry(_NamesASignal):
    """Where one of the project's signals lies in the other DBC, or the value it always has."""

    signal: str | None = None
    constant: float | str | None = None
    unit: str | None = None
    factor: float | None = None
    offset: float | None = None
    # What 100 % is: a number in our unit, or the signal that gives it.
    percent_of: float | str | None = None
    values: dict[str, Choice | list[Choice]] | None = None
    otherwise: Choice | None = None
    invalid: list[Choice] | None = None

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        given = self.model_fields_set
        if ("signal" in given) == ("constant" in given):
            raise ValueError('give either signal = "Message.Signal" or a constant')
        if "constant" in given and len(given) > 1:
            raise ValueError("a constant takes no other keys")
        linear = {"factor"} if "percent_of" in given else {"factor", "offset"}
        ways = ({"unit"}, linear, {"percent_of"}, {"values", "otherwise"})
        if sum(bool(given & way) for way in ways) > 1:
            raise ValueError("give only one of unit, factor and offset, percent_of, or values")
        if isinstance(self.percent_of, float) and self.percent_of <= 0:
            raise ValueError("percent_of must be above 0")
        if self.factor == 0:
            raise ValueError("factor must not be 0; use a constant")
        return self


class CounterEntry(_NamesASignal):
    """A rolling counter; by default it uses the whole range of its bits."""

    signal: str
    first: int = Field(0, ge=0)
    last: int | None = Field(None, ge=1)


class ChecksumEntry(_Table):
    """A checksum of 4, 8 or 16 bits."""

    signal: str
    scheme: Scheme
    data_id: Word | None = None
    data_ids: list[Byte] | None = Field(None, min_length=1, max_length=256)
    start: Word | None = None
    final_xor: Word | None = None
    polynomial: Word | None = None
    over: Literal["nibbles", "bytes", "words"] | None = None


class MessageEntry(_Table):
    """What the other DBC doesn't say about one of its messages."""

    cycle_ms: float | None = Field(None, gt=0, le=60_000)
    counter: CounterEntry | None = None
    checksum: ChecksumEntry | None = None
    constants: dict[str, float | str] = {}
    sender: Side | None = None


class MappingFile(_Table):
    """A whole mapping file. Without `dbc`, its signals are the columns of a decoded log."""

    # One DBC, several on one bus, or those of each bus by its name.
    dbc: str | list[str] | dict[str, str | list[str]] | None = None
    # The column that holds a decoded log's time.
    time: str | None = None
    signals: dict[str, SignalEntry] = {}
    messages: dict[str, MessageEntry] = {}

    @field_validator("dbc", mode="wrap")
    @classmethod
    def _check_dbc(cls, given: Any, validate: Callable[[Any], Any]) -> Any:
        with contextlib.suppress(ValidationError):
            dbc = validate(given)
            if dbc and (not isinstance(dbc, dict) or all((*dbc, *dbc.values()))):
                return dbc
        raise ValueError('give "a.dbc", ["a.dbc", "b.dbc"] or { car = "a.dbc", box = "b.dbc" }')

    def dbc_files(self) -> list[tuple[str, str]]:
        """Return each DBC's bus, or "" if it has no name, and its path as it is written."""
        buses = self.dbc if isinstance(self.dbc, dict) else {"": self.dbc or []}
        listed = {bus: [one] if isinstance(one, str) else one for bus, one in buses.items()}
        return [(bus, path) for bus, paths in listed.items() for path in paths]
