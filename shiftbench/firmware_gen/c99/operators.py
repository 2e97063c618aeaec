"""Python's operators and built-in functions in C.

An operation is a plain C operator where the bounds of its operands prove that the two languages
agree. Otherwise it is a function of portable.h, which gives Python's result or traps.
"""

import ast
import math
from collections.abc import Callable
from dataclasses import replace
from functools import reduce

from shiftbench.firmware_gen.c99.kinds import INT_MAX, INT_MIN, Scalar, is_real, is_whole
from shiftbench.firmware_gen.c99.source import Unsupported
from shiftbench.firmware_gen.c99.values import (
    Binding,
    Value,
    as_bits,
    as_int,
    as_operand,
    as_real,
    as_truth,
    cast,
    common_kind,
    derived,
    from_bits,
    helper,
    is_digits,
    literal,
    number,
)
from shiftbench.portable.bits import float32_bits

SYMBOLS: dict[type[ast.AST], str] = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%",
    ast.LShift: "<<", ast.RShift: ">>", ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^",
    ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=",
}  # fmt: skip
_CHECKED = {
    "+": "sb_add", "-": "sb_sub", "*": "sb_mul", "//": "sb_floor_div", "%": "sb_mod",
    "<<": "sb_shift_left", ">>": "sb_shift_right",
}  # fmt: skip
_BINDINGS = {"+": Binding.SUM, "-": Binding.SUM} | dict.fromkeys("*/%", Binding.PRODUCT)


def binary(operator: ast.operator, left: Value, right: Value) -> Value:
    """Apply an arithmetic or bitwise operator."""
    symbol = SYMBOLS.get(type(operator))
    if symbol is None:
        raise Unsupported("** and @ are not portable; multiply, or use sqrt")
    if is_whole(number(left).kind) & is_whole(number(right).kind) and symbol != "/":
        return _whole(symbol, left, right)
    if symbol not in ("+", "-", "*", "/"):
        raise Unsupported(f"{symbol} is portable only on integers")
    # C widens a float32 by itself, but only beside a real.
    if not (left.kind is Scalar.FLOAT32 and right.kind is Scalar.REAL):
        left = as_real(left)
    if right.kind is not Scalar.FLOAT32:
        right = as_real(right)
    if symbol == "/" and not right.constant:
        return helper("sb_divide", Scalar.REAL, left, right)
    return _infix(symbol, Scalar.REAL, left, right)


def unary(operator: ast.unaryop, value: Value) -> Value:
    """Apply `not`, `-`, `+` or `~`."""
    if isinstance(operator, ast.Not):
        truth = as_truth(value)
        return derived(f"!{truth.within(Binding.ATOM)}", Scalar.BOOL, Binding.UNARY, value)
    if isinstance(operator, ast.UAdd):
        return number(value)
    symbol = "~" if isinstance(operator, ast.Invert) else "-"
    if is_real(number(value).kind) and symbol == "-":
        result = derived(f"-{value.within(Binding.ATOM)}", value.kind, Binding.UNARY, value)
        return replace(result, constant=value.constant and -value.constant)
    if not is_whole(value.kind) or value.kind is Scalar.BOOL:
        raise Unsupported(f"{symbol} needs an integer here")
    low, high = value.span()
    if symbol == "~":
        code = f"~{_wide_bits(value).within(Binding.UNARY)}"
        return _bounded(from_bits(derived(code, Scalar.INT, Binding.UNARY, value)), (~high, ~low))
    value = as_int(value)
    if -low > INT_MAX:
        return helper("sb_sub", Scalar.INT, literal(0), value)
    result = derived(f"-{value.within(Binding.ATOM)}", Scalar.INT, Binding.UNARY, value)
    return _bounded(result, (-high, -low))


def compare(symbol: str, left: Value, right: Value) -> Value:
    """Compare two numbers."""
    if is_real(number(left).kind) != is_real(number(right).kind):
        left, right = as_real(left), as_real(right)
    elif symbol not in ("==", "!="):
        left, right = as_int(left), as_int(right)
    elif left.kind is right.kind is Scalar.BOOL:
        left, right = as_operand(left), as_operand(right)
    elif left.bits and (right.bits or is_digits(right)):
        left, right = left.bits, as_bits(right)
    else:
        left, right = as_int(left), as_int(right)
    # A compiler warns of `!a == b`, in case `!(a == b)` was meant.
    tight = Binding.ATOM if left.code.startswith("!") else Binding.SUM
    code = f"{left.within(tight)} {symbol} {right.within(Binding.SUM)}"
    return derived(code, Scalar.BOOL, Binding.COMPARISON, left, right)


def logical(symbol: str, operands: list[Value]) -> Value:
    """Join flags with && or ||."""
    if len(operands) == 1:
        return operands[0]
    # MISRA wants a write that may be skipped to stand in a branch of its own.
    if at := next((at for at, operand in enumerate(operands) if at and operand.writes), None):
        test, rest = logical(symbol, operands[:at]), logical(symbol, operands[at:])
        then = as_operand(rest).within(Binding.COMPARISON)
        branches = f"{then} : false" if symbol == "&&" else f"true : {then}"
        code = f"{test.within(Binding.COMPARISON)} ? {branches}"
        return derived(code, Scalar.BOOL, Binding.LOOSE, *operands)
    code = f" {symbol} ".join(operand.within(Binding.COMPARISON) for operand in operands)
    return derived(code, Scalar.BOOL, Binding.LOOSE, *operands)


def _infix(symbol: str, kind: Scalar, left: Value, right: Value) -> Value:
    binding = _BINDINGS.get(symbol, Binding.LOOSE)
    if binding is Binding.LOOSE:
        code = f"{left.within(Binding.UNARY)} {symbol} {right.within(Binding.UNARY)}"
    else:
        # Floating-point sums and products do not regroup, so brackets on the right stay.
        code = f"{left.within(binding)} {symbol} {right.within(Binding(binding + 1))}"
    return derived(code, kind, binding, left, right)


def _whole(symbol: str, left: Value, right: Value) -> Value:
    if symbol in ("&", "|", "^"):
        result = _bitwise(symbol, left, right)
        if left.kind is right.kind is Scalar.BOOL:
            return as_truth(result)
        return _bounded(result, _bit_bounds(symbol, left.span(), right.span()))
    bounds, agree = _bounds(symbol, left.span(), right.span())
    if agree and bounds[0] >= INT_MIN and bounds[1] <= INT_MAX:
        if symbol in ("<<", ">>"):
            return _bounded(_bitwise(symbol, left, right), bounds)
        # An operator that changes nothing counts as dead code, though a constant's name says much.
        idle = {"+": {0}, "-": {0}, "*": {0, 1}}.get(symbol, set())
        if idle.isdisjoint((left.constant, right.constant)):
            plain = _infix(symbol.replace("//", "/"), Scalar.INT, as_int(left), as_int(right))
            return _bounded(plain, bounds)
    checked = helper(_CHECKED[symbol], Scalar.INT, as_int(left), as_int(right))
    return replace(checked, bounds=(max(bounds[0], INT_MIN), min(bounds[1], INT_MAX)))


def _bitwise(symbol: str, left: Value, right: Value) -> Value:
    widened_by_right = symbol not in ("<<", ">>") and not is_digits(right)
    first = as_bits(left) if widened_by_right else _wide_bits(left)
    return from_bits(_infix(symbol, Scalar.INT, first, as_bits(right)))


def _wide_bits(value: Value) -> Value:
    """To MISRA, a number that is written out has only as many bits as it needs."""
    return cast("uint32_t", Scalar.INT, value) if is_digits(value) else as_bits(value)


def _bounded(value: Value, bounds: tuple[int, int]) -> Value:
    return replace(value, bounds=bounds, constant=bounds[0] if bounds[0] == bounds[1] else None)


def _bounds(symbol: str, a: tuple[int, int], b: tuple[int, int]) -> tuple[tuple[int, int], bool]:
    """Bound a result, and say whether C's operator means the same for all such operands."""
    if symbol in ("//", "%") and b[0] <= 0:
        return (INT_MIN, INT_MAX), False
    if symbol in ("<<", ">>") and not 0 <= b[0] <= b[1] <= 31:
        return (INT_MIN, INT_MAX), False
    if symbol == "%":
        return (0, b[1] - 1), a[0] >= 0
    operation = {
        "+": int.__add__, "-": int.__sub__, "*": int.__mul__, "//": int.__floordiv__,
        "<<": int.__lshift__, ">>": int.__rshift__,
    }[symbol]  # fmt: skip
    corners = [operation(x, y) for x in a for y in b]
    return (min(corners), max(corners)), symbol in ("+", "-", "*") or a[0] >= 0


def _bit_bounds(symbol: str, a: tuple[int, int], b: tuple[int, int]) -> tuple[int, int]:
    highs = [high for low, high in (a, b) if low >= 0]
    if symbol == "&" and highs:
        return 0, min(highs)
    if len(highs) == 2:
        return 0, (1 << max(highs).bit_length()) - 1
    return INT_MIN, INT_MAX


def _abs(value: Value) -> Value:
    if is_real(value.kind):
        return helper("sb_fabs", Scalar.REAL, value)
    return replace(helper("sb_abs", Scalar.INT, as_int(value)), bounds=(0, INT_MAX))


def _to_int(name: str) -> Callable[[Value], Value]:
    def convert(value: Value) -> Value:
        if is_real(value.kind):
            return helper(name, Scalar.INT, value)
        return replace(as_int(value), kind=Scalar.INT, bounds=value.span())

    return convert


def _extreme(pick: Callable[[int, int], int], first: Value, second: Value) -> Value:
    kind = common_kind(first, second)
    if is_real(kind):
        return helper(f"sb_f{pick.__name__}", Scalar.REAL, first, second)
    (a_low, a_high), (b_low, b_high) = first.span(), second.span()
    result = helper(f"sb_{pick.__name__}", kind, as_int(first), as_int(second))
    if kind is Scalar.BOOL:
        return as_truth(replace(result, kind=Scalar.INT))
    return replace(result, bounds=(pick(a_low, b_low), pick(a_high, b_high)))


_OF_ONE: dict[object, Callable[[Value], Value]] = {
    abs: _abs,
    bool: as_truth,
    float: as_real,
    int: _to_int("sb_truncate"),
    round: _to_int("sb_round"),
    math.floor: _to_int("sb_floor"),
    math.sqrt: lambda value: helper("sb_sqrt", Scalar.REAL, value),
    float32_bits: lambda value: helper("sb_float32_bits", Scalar.INT, as_real(value)),
}


def builtin(function: object, arguments: list[Value]) -> Value:
    """Call one of the built-in functions that are portable."""
    arguments = [number(argument) for argument in arguments]
    if function in (min, max) and len(arguments) > 1:
        pick = min if function is min else max
        return reduce(lambda first, second: _extreme(pick, first, second), arguments)
    if function in _OF_ONE and len(arguments) == 1:
        return _OF_ONE[function](arguments[0])
    raise Unsupported(f"this call of {getattr(function, '__name__', function)} is not portable")
