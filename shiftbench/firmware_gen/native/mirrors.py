"""ctypes structures that are laid out as the generated structs, and copies to and from them."""

import ctypes
import math
from collections.abc import Callable
from typing import Any

from shiftbench.firmware_gen.c99.kinds import (
    Array,
    Choice,
    Kind,
    Record,
    Scalar,
    describe,
    fields_of,
)

_C_TYPES: dict[Kind, Any] = {
    Scalar.FLOAT32: ctypes.c_float,
    Scalar.INT: ctypes.c_int32,
    Scalar.BYTE: ctypes.c_uint8,
    Scalar.BOOL: ctypes.c_bool,
}


class Mirrors:
    """Makes the structures for one build. `methods` gives the methods of a record's mirror."""

    def __init__(self, *, float32: bool, methods: Callable[[type], dict[str, Any]]) -> None:
        self._real = ctypes.c_float if float32 else ctypes.c_double
        self._methods = methods
        self._structures: dict[type, Any] = {}

    def c_type(self, kind: Kind) -> Any:
        """Give the ctypes type that stores a kind."""
        if isinstance(kind, Array):
            return self.c_type(kind.element) * (kind.length or 0)
        if isinstance(kind, Choice):
            return ctypes.c_int32
        if isinstance(kind, Scalar):
            return _C_TYPES.get(kind, self._real)
        if kind.cls not in self._structures:
            fields = [(name, self.c_type(field)) for name, field in fields_of(kind.cls).items()]
            # Without slots, assigning to a misspelt field would pass unnoticed.
            members = {"_fields_": fields, "__slots__": (), **self._methods(kind.cls)}
            # Of two threads that get here at once, both must go on with the same type.
            made = type(kind.cls.__name__, (ctypes.Structure,), members)
            self._structures.setdefault(kind.cls, made)
        return self._structures[kind.cls]


def store(mirror: Any, kind: Record | Array, source: Any, path: str) -> None:
    """Copy a Python record or list into its mirror. ctypes would silently cut what does not fit."""
    if isinstance(kind, Record):
        for name, field in fields_of(kind.cls).items():
            value = getattr(source, name)
            if isinstance(field, Record | Array):
                store(getattr(mirror, name), field, value, f"{path}.{name}")
            else:
                setattr(mirror, name, value)
                check_stored(getattr(mirror, name), value, field, f"{path}.{name}")
    elif len(source) != len(mirror):
        raise ValueError(f"{path} has {len(source)} elements, but its capacity is {len(mirror)}")
    elif isinstance(kind.element, Record):
        for index, item in enumerate(source):
            store(mirror[index], kind.element, item, f"{path}[{index}]")
    else:
        mirror[:] = source
        if kind.element is not Scalar.REAL and mirror[:] != source:
            for index, item in enumerate(source):
                check_stored(mirror[index], item, kind.element, f"{path}[{index}]")


def check_stored(stored: float, given: float, kind: Kind, path: str) -> None:
    """Refuse a value that changed on its way into C. Only a float32 build may round a real."""
    if stored != given and kind is not Scalar.REAL and not math.isnan(given):
        raise ValueError(f"{path} is {given!r}, which {describe(kind)} cannot hold exactly")


def fetch(mirror: Any, kind: Kind, target: Any) -> Any:
    """Copy a mirror into a Python record or list, and return it. A plain value is converted."""
    if isinstance(kind, Record):
        for name, field in fields_of(kind.cls).items():
            value = fetch(getattr(mirror, name), field, getattr(target, name))
            if not isinstance(field, Record | Array):
                object.__setattr__(target, name, value)
    elif not isinstance(kind, Array):
        return kind.cls(mirror) if isinstance(kind, Choice) else mirror
    elif isinstance(kind.element, Scalar):
        target[:] = mirror[:]
    else:
        target[:] = [fetch(m, kind.element, t) for m, t in zip(mirror, target, strict=True)]
    return target
