"""Writes enums, structs and the functions that give a record its first values."""

import ast
import dataclasses
import re
from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import Any

from shiftbench.firmware_gen.c99.kinds import Array, Kind, Record, Scalar, fields_of, is_real
from shiftbench.firmware_gen.c99.source import class_source, identifier
from shiftbench.firmware_gen.c99.values import Binding, Value, as_kind, literal
from shiftbench.portable.c_text import comment, indented


def member_name(enum_name: str, member: IntEnum) -> str:
    """Name an enum's member: `ShiftPhase.IDLE` is `SHIFT_PHASE_IDLE`."""
    return f"{re.sub(r'(?<=[a-z0-9])(?=[A-Z])', '_', enum_name).upper()}_{member.name}"


def enum(cls: type[IntEnum], name: str, members: dict[IntEnum, str]) -> list[str]:
    """Declare an enum as an int32_t and macros, since C leaves an enum's size open."""
    source = class_source(cls)
    lines = []
    for member, c_name in members.items():
        number = literal(member.value).within(Binding.ATOM)
        lines += [*comment(source.remarks_on(member.name)), f"#define {c_name} {number}"]
    return [*_docstring(cls), f"typedef int32_t {name};", *lines]


def enum_check(name: str, members: dict[IntEnum, str]) -> list[str]:
    """Define the conversion of an integer to an enum, which traps where Python would raise."""
    return [
        f"static inline {name} {name}_from_int(int32_t value)",
        "{",
        "    switch (value) {",
        *(f"    case {c_name}:" for c_name in members.values()),
        "        break;",
        "    default:",
        "        sb_trap(SB_TRAP_ENUM);",
        "        break;",
        "    }",
        "    return value;",
        "}",
    ]


def struct(cls: type, name: str, c_type: Callable[[Kind], str]) -> list[str]:
    """Declare a record's struct, with its comments and the meaning of each declared item."""
    source = class_source(cls)
    lines = []
    for field in dataclasses.fields(cls):
        kind = fields_of(cls)[field.name]
        remarks = source.remarks_on(field.name)
        if meaning := field.metadata.get("meaning"):
            unit = field.metadata.get("unit")
            remarks = [*remarks, f"{meaning} [{unit}]" if unit else meaning]
        size = f"[{kind.length}]" if isinstance(kind, Array) else ""
        lines += [*comment(remarks), f"{c_type(kind)} {identifier(field.name)}{size};"]
    return [*_docstring(cls), f"typedef struct {name} {{", *indented(lines), f"}} {name};"]


def initial_values(
    path: str, kind: Kind, value: Any, plain: Callable[[object], Value], depth: int = 0
) -> Iterator[str]:
    """Assign every part of a value that is not all zero bits."""
    if isinstance(kind, Record):
        for name, field in fields_of(kind.cls).items():
            place = f"{path}{'->' if path == 'self' else '.'}{identifier(name)}"
            yield from initial_values(place, field, getattr(value, name), plain, depth)
    elif isinstance(kind, Array) and len({repr(item) for item in value}) == 1:
        i = f"i{depth}"
        if body := list(initial_values(f"{path}[{i}]", kind.element, value[0], plain, depth + 1)):
            yield from (
                f"for (int32_t {i} = 0; {i} < {kind.length}; {i}++) {{",
                *indented(body),
                "}",
            )
    elif isinstance(kind, Array):
        for index, item in enumerate(value):
            yield from initial_values(f"{path}[{index}]", kind.element, item, plain, depth)
    elif value != 0 or repr(value) == "-0.0":
        first = plain(float(value) if is_real(kind) else value)
        code = as_kind(first, kind).code if kind is Scalar.BYTE else first.code
        yield f"{path} = {'(float)' if kind is Scalar.FLOAT32 else ''}{code};"


def _docstring(cls: type) -> list[str]:
    return comment((ast.get_docstring(class_source(cls).node) or "").splitlines())
