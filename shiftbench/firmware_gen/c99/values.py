"""A translated expression, with what is known about it.

Every conversion is written out, as MISRA C's essential types require: arithmetic is done on
`int32_t` or `real_t`, and bitwise operations on `uint32_t`.
"""

import math
import re
from dataclasses import dataclass, replace
from enum import IntEnum

from shiftbench.firmware_gen.c99.kinds import (
    INT_MAX,
    INT_MIN,
    Choice,
    Kind,
    Record,
    Scalar,
    describe,
    is_real,
    is_whole,
    widened,
)
from shiftbench.firmware_gen.c99.source import Unsupported


class Binding(IntEnum):
    """How tightly C text holds together. Operators that readers confuse all count as loose."""

    LOOSE = 0
    COMPARISON = 1
    SUM = 2
    PRODUCT = 3
    UNARY = 4
    ATOM = 5


@dataclass(frozen=True)
class Value:
    """C text and its kind."""

    code: str
    kind: Kind
    binding: Binding = Binding.ATOM
    # An integer lies within these bounds. They show which checks can be left out.
    bounds: tuple[int, int] = (INT_MIN, INT_MAX)
    constant: float | None = None
    # Evaluating it writes to a record or a list.
    writes: bool = False
    # No write to a record or a list can change it. For a record or list: which one it names.
    stable: bool = True
    # The variables through which a record, a list or a place in one was reached.
    roots: frozenset[str] = frozenset()
    # For a record: `code` is its address. For a list: `length` is C text too.
    is_pointer: bool = False
    length: str = ""
    # For the result of a bitwise operator: the same bits as a `uint32_t`.
    bits: "Value | None" = None

    def within(self, binding: Binding) -> str:
        """Give the text, in brackets unless it holds together at least this tightly."""
        return self.code if self.binding >= binding else f"({self.code})"

    def span(self) -> tuple[int, int]:
        """Give an integer's bounds, narrowed by its kind."""
        low, high = self.bounds
        if self.kind in (Scalar.BYTE, Scalar.BOOL):
            return max(low, 0), min(high, 255 if self.kind is Scalar.BYTE else 1)
        return low, high

    def passed(self) -> str:
        """Give the text that hands the value on: records go by address."""
        by_address = isinstance(self.kind, Record) and not self.is_pointer
        return f"&{self.code}" if by_address else self.code


def derived(code: str, kind: Kind, binding: Binding, *operands: Value) -> Value:
    """Make the result of an operation that itself writes nothing."""
    return Value(
        code,
        kind,
        binding,
        writes=any(operand.writes for operand in operands),
        stable=all(operand.stable for operand in operands),
    )


def helper(name: str, kind: Kind, *operands: Value) -> Value:
    """Call a function of portable.h."""
    arguments = ", ".join(operand.code for operand in operands)
    return derived(f"{name}({arguments})", kind, Binding.ATOM, *operands)


def literal(number: object) -> Value:
    """Write a number or a flag."""
    if isinstance(number, bool):
        return Value(str(number).lower(), Scalar.BOOL, constant=number)
    if isinstance(number, int) and INT_MIN <= number <= INT_MAX:
        code = "INT32_MIN" if number == INT_MIN else str(int(number))
        binding = Binding.UNARY if number < 0 else Binding.ATOM
        return Value(code, Scalar.INT, binding, (number, number), number)
    if isinstance(number, float) and math.isfinite(number):
        return Value(f"REAL({float(number)!r})", Scalar.REAL, constant=number)
    raise Unsupported(f"{number!r} is not a flag, a finite float or an integer of 32 signed bits")


def number(value: Value) -> Value:
    """Insist on something that takes part in arithmetic."""
    if not (is_real(value.kind) or is_whole(value.kind)):
        raise Unsupported(f"a number is needed here, not {describe(value.kind)}")
    return value


def as_int(value: Value) -> Value:
    """Convert a byte or a flag to an `int32_t`. Other numbers stay as they are."""
    if value.kind is Scalar.BOOL and value.constant is not None:
        return literal(int(value.constant))
    if value.kind is Scalar.BOOL:
        return replace(helper("sb_one_if", Scalar.INT, value), bounds=(0, 1))
    if value.kind is Scalar.BYTE:
        return replace(cast("int32_t", Scalar.INT, value), bounds=value.span())
    return value


def as_bits(value: Value) -> Value:
    """Give an integer's two's complement as a `uint32_t`."""
    value = as_int(value) if value.kind is Scalar.BOOL else value
    if value.bits:
        return value.bits
    if is_digits(value):
        return replace(value, code=f"{value.code}u")
    if value.binding < Binding.UNARY:
        return helper("sb_bits", Scalar.INT, value)
    return cast("uint32_t", Scalar.INT, value)


def from_bits(bits: Value) -> Value:
    """Undo `as_bits`. A further bitwise operator goes on from the bits."""
    return replace(helper("sb_signed", Scalar.INT, bits), bits=bits)


def as_real(value: Value) -> Value:
    """Convert any number to a real, which is exact."""
    if number(value).kind is Scalar.REAL:
        return value
    if value.kind is Scalar.FLOAT32:
        return cast("real_t", Scalar.REAL, value)
    value = as_int(value)
    if value.code.lstrip("-").isdigit():
        return literal(float(value.code))
    # A call, since MISRA allows no cast of a sum or a product to another kind of type.
    return replace(helper("sb_real", Scalar.REAL, value), constant=value.constant)


def as_truth(value: Value) -> Value:
    """Test a value as `if` does."""
    if number(value).kind is Scalar.BOOL:
        return value
    zero = "REAL(0.0)" if is_real(value.kind) else "0"
    if value.bits or value.kind is Scalar.BYTE:
        value, zero = value.bits or value, "0u"
    code = f"{value.within(Binding.SUM)} != {zero}"
    return derived(code, Scalar.BOOL, Binding.COMPARISON, value)


def as_operand(flag: Value) -> Value:
    """Set a comparison off from another flag, whose type cppcheck would hold against its parts."""
    return cast("bool", Scalar.BOOL, flag) if flag.binding is Binding.COMPARISON else flag


def cast(c_type: str, kind: Kind, value: Value) -> Value:
    """Write a cast that keeps the number."""
    result = derived(f"({c_type}){value.within(Binding.UNARY)}", kind, Binding.UNARY, value)
    return replace(result, constant=value.constant)


def is_digits(value: Value) -> bool:
    """Say whether this is an integer that is written out, with no sign."""
    return re.fullmatch(r"\d+|0x[\dA-Fa-f]+", value.code) is not None


def _as_byte(value: Value) -> Value:
    low, high = value.span()
    if low < 0 or high > 255 or value.binding < Binding.UNARY:
        return helper("sb_byte", Scalar.BYTE, value)
    return as_bits(value) if is_digits(value) else cast("uint8_t", Scalar.BYTE, value.bits or value)


def as_kind(value: Value, kind: Kind) -> Value:
    """Prepare a value to be stored, passed or returned as `kind`."""
    if value.kind == kind or (kind is Scalar.REAL and is_real(value.kind)):
        return value
    if is_whole(value.kind) and kind in (Scalar.INT, Scalar.BYTE):
        return as_int(value) if kind is Scalar.INT else _as_byte(as_int(value))
    mend = ""
    if kind is Scalar.FLOAT32:
        mend = "; C would round it and Python would not"
    elif kind is Scalar.REAL and is_whole(value.kind):
        mend = "; Python would keep the integer, so write 0.0 for 0, or float(...)"
    elif isinstance(kind, Choice) and is_whole(value.kind):
        mend = f"; write {describe(kind)}(...)"
    raise Unsupported(f"{describe(kind)} is needed here, not {describe(value.kind)}{mend}")


def common_kind(first: Value, second: Value) -> Kind:
    """Give the kind of a result that is one of two values."""
    if first.kind == second.kind and first.kind is not Scalar.VOID:
        return widened(first.kind)
    if is_real(first.kind) and is_real(second.kind):
        return Scalar.REAL
    if is_whole(first.kind) and is_whole(second.kind):
        return Scalar.INT
    raise Unsupported(
        f"the result would be {describe(first.kind)} or {describe(second.kind)}; make both the same"
    )
