"""The keys of a mapping file."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from shiftbench.dbc.mapping.protection import Scheme

Side = Literal["controller", "plant"]
PEER: dict[Side, Side] = {"controller": "plant", "plant": "controller"}
Byte = Annotated[int, Field(ge=0, le=0xFF)]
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
        ways = ({"unit"}, {"factor", "offset"}, {"values", "otherwise"})
        if sum(bool(given & way) for way in ways) > 1:
            raise ValueError("give only one of unit, factor and offset, or values")
        if self.factor == 0:
            raise ValueError("factor must not be 0; use a constant")
        return self


class CounterEntry(_NamesASignal):
    """A rolling counter; by default it uses the whole range of its bits."""

    signal: str
    first: int = Field(0, ge=0)
    last: int | None = Field(None, ge=1)


class ChecksumEntry(_Table):
    """A checksum byte."""

    signal: str
    scheme: Scheme
    data_id: int | None = Field(None, ge=0, le=0xFFFF)
    data_ids: list[Byte] | None = Field(None, min_length=1, max_length=256)
    start: Byte | None = None
    final_xor: Byte | None = None


class MessageEntry(_Table):
    """What the other DBC doesn't say about one of its messages."""

    cycle_ms: float | None = Field(None, gt=0, le=60_000)
    counter: CounterEntry | None = None
    checksum: ChecksumEntry | None = None
    constants: dict[str, float | str] = {}
    sender: Side | None = None


class MappingFile(_Table):
    """A whole mapping file."""

    dbc: str
    signals: dict[str, SignalEntry] = {}
    messages: dict[str, MessageEntry] = {}
