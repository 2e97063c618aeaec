"""The file that binds an FMU's variables to the project's signals, and the rules of conversion."""

import math
from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, model_validator

from shiftbench.dbc.fields import Field
from shiftbench.dbc.mapping import units
from shiftbench.dbc.mapping.binding import is_enumeration
from shiftbench.dbc.mapping.resolve import EntryError, find
from shiftbench.firmware_gen.fmu.ports import base_unit
from shiftbench.hil.external.description import Variable
from shiftbench.hil.external.host.wiring import Port

_NO_UNIT = ("", "-", "1")


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Entry(_Table):
    """The variable that carries a signal. It may be shortened to the variable's name."""

    variable: str | None = None
    constant: float | str | None = None
    unit: str | None = None
    factor: float | None = None
    offset: float | None = None
    values: dict[str, int | str] | None = None

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, given: Any) -> Any:
        return {"variable": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = {"factor" if key == "offset" else key for key in self.model_fields_set}
        if given != {"constant"} and ("variable" not in given or "constant" in given):
            raise ValueError('give either variable = "NAME", or a constant and nothing else')
        if len(given) > 2:
            raise ValueError("give only one of unit, factor and offset, or values")
        if self.factor == 0:
            raise ValueError("factor must not be 0")
        return self


class ControllerMapping(_Table):
    """A whole file. `parameters` also holds inputs that no signal feeds."""

    signals: dict[str, Entry] = {}
    parameters: dict[str, Any] = {}


def has_no_unit(ours: Field, theirs: Variable, entry: Entry) -> bool:
    """Say whether a quantity is taken to be in the project's unit, since nothing says otherwise."""
    silent = theirs.unit in _NO_UNIT and entry.model_fields_set <= {"variable"}
    return silent and bool(ours.unit) and (theirs.unit, ours.unit) != ("1", "%")


def port(ours: Field, theirs: Variable, entry: Entry) -> Port:
    """Join a signal and a variable, or raise an EntryError."""
    factor, offset = _conversion(ours, theirs, entry)
    table = _table(ours, theirs, entry)
    low, high = (round((limit - ours.offset) / ours.scale) for limit in ours.limits)
    return Port(
        theirs.slot,
        shift=8 * ours.first + ours.shift,
        mask=ours.mask,
        sign_bit=1 << ours.bits - 1 if ours.kind == "signed" else 0,
        low=low,
        high=high,
        factor=ours.scale / factor,
        offset=(ours.offset - offset) / factor,
        table=table if theirs.causality == "input" else {b: a for a, b in reversed(table.items())},
        closed=bool(table) and is_enumeration(ours),
    )


def parameter_value(variable: Variable, given: object) -> float:
    """Check a value for a parameter, or raise an EntryError."""
    if isinstance(given, str) and variable.items:
        return find(given, variable.items, f"{variable.slot.name} has no value")
    if not isinstance(given, int | float) or not math.isfinite(given):
        raise EntryError(f"give a number, not {given!r}")
    if given != int(given) and not variable.slot.type.startswith(("Real", "Float")):
        raise EntryError(f"give a whole number, not {given:g}")
    low, high = variable.limits
    if not low <= given <= high:
        raise EntryError(f"{given:g} is outside its range, {low:g} to {high:g}")
    return float(given)


def _conversion(ours: Field, theirs: Variable, entry: Entry) -> units.Conversion:
    """Return what turns the variable's value into ours."""
    if entry.factor is not None or entry.offset is not None:
        return units.Conversion(entry.factor or 1, entry.offset or 0)
    if not ours.unit or has_no_unit(ours, theirs, entry):
        return units.Conversion()
    unit = theirs.unit if entry.unit is None else entry.unit
    # The FMU's own definition goes first: its `1/s` may be radians, where a DBC's is turns.
    there, here = theirs.base_unit, base_unit(ours.unit)
    if entry.unit is None and unit != ours.unit and there and here and there[:5] == here[:5]:
        return units.Conversion(
            there.factor / here.factor, (there.offset - here.offset) / here.factor
        )
    if found := units.conversion("fraction" if unit == "1" else unit, ours.unit):
        return found
    raise EntryError(
        f"{theirs.slot.name} is in '{unit}', which can't be turned into {ours.unit}; "
        'give its unit = "...", or a factor and offset'
    )


def _table(ours: Field, theirs: Variable, entry: Entry) -> dict[int, int]:
    """Return the variable's value for each of ours that has a name."""
    numbers = {name: number for number, name in ours.choices.items()}
    values: Mapping[str, int | str] | None = entry.values
    if values is not None and not numbers:
        raise EntryError("this signal is a quantity and takes no values")
    if values is None:
        if not (theirs.items and is_enumeration(ours)) or entry.model_fields_set - {"variable"}:
            return {}
        if {*map(str.casefold, numbers)} - {*map(str.casefold, theirs.items)}:
            raise EntryError(
                f"the values of {theirs.slot.name} have other names; give values = "
                f"{{ ours = theirs, ... }} from {', '.join(numbers)} to {', '.join(theirs.items)}"
            )
        values = {name: name for name in numbers}
    table = {
        find(name, numbers, f"{ours.name} has no value"): int(parameter_value(theirs, meant))
        for name, meant in values.items()
    }
    left = [name for name, number in numbers.items() if number not in table]
    if left and theirs.causality == "input" and is_enumeration(ours):
        raise EntryError(f"say what {theirs.slot.name} gets for {', '.join(left)} too")
    return table
