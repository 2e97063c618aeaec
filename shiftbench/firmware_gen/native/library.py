"""A compiled model, and the calls into it."""

import ctypes
import inspect
import sys
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from shiftbench.errors import BenchError
from shiftbench.firmware_gen.c99 import Root, translate
from shiftbench.firmware_gen.c99.kinds import Array, Choice, Kind, Record, Scalar, signature_of
from shiftbench.firmware_gen.c99.program import owner_of
from shiftbench.firmware_gen.cache import cached_build
from shiftbench.firmware_gen.compiler import (
    EXACT_FLAGS,
    INSTALL_HINT,
    SANITIZER_FLAGS,
    Compiler,
    compilers,
)
from shiftbench.firmware_gen.native.glue import glue
from shiftbench.firmware_gen.native.mirrors import Mirrors, check_stored, fetch, store

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

# By the numbers in portable.h.
TRAPS = {
    1: "a number did not fit its integer type",
    2: "division by zero",
    3: "an index lay outside its list",
    4: "the root of a negative number, or a shift by a negative count",
    5: "a number was no member of its enum",
}
# None of these changes a value. Nobody reads the floating-point status flags; vectors would stall
# on numbers that were just stored one by one; and a step is many small functions, worth inlining.
_SPEED_FLAGS = (
    "-O3",
    "-fno-trapping-math",
    "-fno-tree-vectorize",
    "-fwhole-program",
    "--param=max-inline-insns-auto=80",
    "--param=large-function-growth=400",
    "--param=inline-unit-growth=100",
)
_FLAGS = ("-std=c99", "-fPIC", "-fvisibility=hidden", *_SPEED_FLAGS, *EXACT_FLAGS)
_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
_MAIN_FILE = "library.c"


class TrapError(BenchError):
    """Compiled code stopped where Python would have raised, or would have left 32 bits."""


def build(
    entries: Sequence[Root],
    *,
    float32: bool = False,
    sanitize: bool = False,
    compiler: Compiler | None = None,
) -> "Library":
    """Compile functions and methods, with all that they use, or find them in the cache.

    Only a process that was started in `sanitizer_environment()` can load a sanitized build.
    """
    flags = [*_FLAGS, *(["-DSB_FLOAT32"] * float32), *(SANITIZER_FLAGS if sanitize else ())]
    flags += ["-shared", _MAIN_FILE, "-lm"]
    names = [f"{entry.__module__}:{entry.__qualname__}" for entry in entries]
    label = " ".join(names) if all(name.startswith("shiftbench.") for name in names) else None

    @cache
    def sources() -> dict[str, str]:
        program = translate(entries)
        return program.files() | {_MAIN_FILE: glue(program, entries)}

    failures = []
    for tried in [compiler] if compiler else compilers():
        try:
            path = cached_build(tried, flags, _SUFFIX, label, sources)
            return Library(path, entries, float32=float32)
        except BenchError as error:
            failures.append(error)
    raise failures[0] if failures else BenchError(f"no C compiler was found; {INSTALL_HINT}")


class Library:
    """Compiled entries, and mirrors of the records that they work on.

    A mirror is a ctypes structure with its record's field names, and with the entries among its
    record's methods. Its enums read as integers. `numpy.ctypeslib.as_array` views its lists.
    """

    def __init__(self, path: Path, entries: Sequence[Root], *, float32: bool) -> None:
        self.path = path
        self._mirrors = Mirrors(float32=float32, methods=self._methods)
        # How this build stores a float; numpy takes it as a dtype.
        self.real = self._mirrors.c_type(Scalar.REAL)
        try:
            loaded = ctypes.CDLL(str(path))
        except OSError as error:
            raise BenchError(f"{error}; delete that file to have it built again") from error
        self._calls = {
            entry: self._caller(entry, loaded[f"sb_entry{index}"])
            for index, entry in enumerate(entries)
        }

    def mirror(self, record: T) -> T:
        """Copy a record into a new mirror, which is typed as the record since it reads alike."""
        mirror = self._mirrors.c_type(Record(type(record)))()
        self.copy_in(mirror, record)
        return cast(T, mirror)

    def view(self, kind: type[T], table: Any) -> list[T]:
        """Give a list of mirrors that lie in the memory of a numpy array, one in each row."""
        return cast(list[T], (self._mirrors.c_type(Record(kind)) * len(table)).from_buffer(table))

    def copy_in(self, mirror: T, record: T) -> None:
        """Overwrite a mirror, or a record inside one, with a Python record."""
        store(mirror, Record(type(record)), record, type(record).__name__)

    def copy_out(self, mirror: T, record: T) -> T:
        """Overwrite a Python record with its mirror, and return the record."""
        return cast(T, fetch(mirror, Record(type(record)), record))

    def function(self, entry: F) -> F:
        """Give the compiled form of an entry."""
        return cast(F, self._calls[entry])

    def _methods(self, cls: type) -> dict[str, Any]:
        return {e.__name__: call for e, call in self._calls.items() if owner_of(e) is cls}

    def _caller(self, entry: Root, compiled: Any) -> Callable[..., Any]:
        parameters, result_kind = signature_of(entry, owner_of(entry))
        signature = inspect.signature(entry)

        def call(*values: Any, **named: Any) -> Any:
            if named or len(values) != len(parameters):
                bound = signature.bind(*values, **named)
                bound.apply_defaults()
                values = tuple(bound.arguments.values())
            copies: list[tuple[Any, Kind, Any]] = []
            arguments = []
            for (name, kind), value in zip(parameters.items(), values, strict=True):
                arguments += self._arguments(name, kind, value, copies)
            stored = self._mirrors.c_type(result_kind)
            result = (ctypes.POINTER(stored) if isinstance(result_kind, Record) else stored)()
            reason = compiled(ctypes.byref(result), *arguments)
            for copy in copies:
                fetch(*copy)
            if reason:
                raise TrapError(f"the compiled {entry.__qualname__} stopped: {TRAPS[reason]}")
            if isinstance(result_kind, Record):
                return result.contents
            return None if result_kind is Scalar.VOID else fetch(result.value, result_kind, None)

        return call

    def _arguments(
        self, name: str, kind: Kind, value: Any, copies: list[tuple[Any, Kind, Any]]
    ) -> list[Any]:
        """Convert one argument. Python records and lists are copied, and noted to copy back."""
        if isinstance(kind, Scalar | Choice):
            plain = self._mirrors.c_type(kind)(value)
            check_stored(plain.value, value, kind, name)
            return [plain]
        if isinstance(kind, Array):
            kind = Array(kind.element, len(value))
        c_type = self._mirrors.c_type(kind)
        if isinstance(value, kind.cls if isinstance(kind, Record) else (list, tuple, bytes)):
            mirror = c_type()
            store(mirror, kind, value, name)
            copies += [] if isinstance(value, tuple | bytes) else [(mirror, kind, value)]
        elif isinstance(value, c_type):
            mirror = value
        elif isinstance(kind, Array) and _holds(value, c_type._type_):
            mirror = c_type.from_buffer(value)
        else:
            raise TypeError(f"{name} needs {c_type.__name__}, not {type(value).__name__}")
        return [ctypes.byref(mirror), *([len(value)] if isinstance(kind, Array) else [])]


def _holds(buffer: Any, element: Any) -> bool:
    """Say whether a buffer, such as a numpy array, is a flat row of one ctypes type."""
    view = memoryview(buffer)
    code = view.format.lstrip("<=@").replace("l", "i")
    expected = str(getattr(element, "_type_", "")).replace("l", "i")
    return view.ndim == 1 and view.itemsize == ctypes.sizeof(element) and code == expected
