"""The types of portable Python, and how annotations and records map onto them."""

import dataclasses
import typing
from dataclasses import dataclass
from enum import Enum, IntEnum
from functools import cache
from typing import Any

from shiftbench.firmware_gen.c99.source import NotPortableError, Unsupported, class_source
from shiftbench.portable.records import Byte, Float32

INT_MIN = -(2**31)
INT_MAX = 2**31 - 1


class Scalar(Enum):
    """A number or a flag, with its name in C."""

    REAL = "real_t"
    FLOAT32 = "float"
    INT = "int32_t"
    BYTE = "uint8_t"
    BOOL = "bool"
    VOID = "void"


@dataclass(frozen=True)
class Choice:
    """An `IntEnum`."""

    cls: type[IntEnum]


@dataclass(frozen=True)
class Record:
    """A dataclass with slots."""

    cls: type


@dataclass(frozen=True)
class Array:
    """A list. A parameter's has no fixed length: the caller passes one."""

    element: "Kind"
    length: int | None = None


Kind = Scalar | Choice | Record | Array

_SCALARS: dict[object, Scalar] = {
    float: Scalar.REAL,
    Float32: Scalar.FLOAT32,
    int: Scalar.INT,
    Byte: Scalar.BYTE,
    bool: Scalar.BOOL,
    type(None): Scalar.VOID,
}


def is_real(kind: Kind) -> bool:
    """Say whether Python holds this kind as a float."""
    return kind in (Scalar.REAL, Scalar.FLOAT32)


def is_whole(kind: Kind) -> bool:
    """Say whether Python computes with this kind as an integer."""
    return kind in (Scalar.INT, Scalar.BYTE, Scalar.BOOL) or isinstance(kind, Choice)


def is_reference(kind: Kind) -> bool:
    """Say whether Python shares values of this kind where C would copy them."""
    return isinstance(kind, Record | Array)


def widened(kind: Kind) -> Kind:
    """Give the kind that a stored value has once it is read into a variable."""
    if kind is Scalar.FLOAT32:
        return Scalar.REAL
    return Scalar.INT if kind is Scalar.BYTE else kind


def describe(kind: Kind) -> str:
    """Name a kind as Python would, for messages."""
    if isinstance(kind, Array):
        return f"list[{describe(kind.element)}]"
    if isinstance(kind, Choice | Record):
        return kind.cls.__name__
    return {"REAL": "float", "INT": "int", "BOOL": "bool", "VOID": "None"}.get(
        kind.name, kind.name.title()
    )


def kind_of(annotation: Any) -> Kind:
    """Read an annotation."""
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if typing.get_origin(annotation) in (list, tuple):
        first, *rest = typing.get_args(annotation)
        element = kind_of(first)
        fits = rest == ([] if typing.get_origin(annotation) is list else [...])
        if fits and not isinstance(element, Array):
            return Array(element)
    elif isinstance(annotation, type):
        if issubclass(annotation, IntEnum):
            return Choice(annotation)
        if dataclasses.is_dataclass(annotation) and "__slots__" in vars(annotation):
            return Record(annotation)
    raise Unsupported(
        f"the type {getattr(annotation, '__name__', annotation)} is not portable; use float, int,"
        " bool, an IntEnum, a @dataclass(slots=True) or a flat list of one of these"
    )


@cache
def fields_of(cls: type) -> dict[str, Kind]:
    """List a record's fields. The capacity of each list is the one in a new instance."""
    try:
        instance = cls()
    except TypeError as error:
        raise _refusal(cls, f"every field of {cls.__name__} needs a default ({error})") from error
    hints = typing.get_type_hints(cls, include_extras=True)
    kinds = {}
    for field in dataclasses.fields(cls):
        try:
            kind = kind_of(hints[field.name])
            if isinstance(kind, Array):
                kind = Array(kind.element, len(getattr(instance, field.name)))
                if not kind.length:
                    raise Unsupported("a list needs a capacity; declare it with array or records")
        except Unsupported as error:
            raise _refusal(cls, str(error), field.name) from error
        kinds[field.name] = kind
    if not kinds:
        raise _refusal(cls, "a record needs a field")
    return kinds


def _refusal(cls: type, reason: str, field: str = "") -> NotPortableError:
    """Only here is the source parsed, so that a cached build starts without it."""
    source = class_source(cls)
    return NotPortableError(source.complaint(source.line_of(field), reason))


def signature_of(function: Any, owner: type | None) -> tuple[dict[str, Kind], Kind]:
    """Give a function's parameters and result. `owner` is the class of `self`, if it has one."""
    hints = typing.get_type_hints(function, include_extras=True)
    code = function.__code__
    names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    if owner is not None:
        hints[names[0]] = owner
    for name in (*names, "return"):
        if name not in hints:
            raise Unsupported(f"'{name}' of {function.__name__} needs a type annotation")
    result = widened(kind_of(hints["return"]))
    if isinstance(result, Array):
        raise Unsupported("a function cannot return a list or a tuple; fill a record instead")
    kinds = {name: kind_of(hints[name]) for name in names}
    return {n: Scalar.REAL if is_real(k) else k for n, k in kinds.items()}, result
