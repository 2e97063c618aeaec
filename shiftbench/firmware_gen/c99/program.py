"""Translates everything that can be reached from some roots, and gives each thing one C name."""

import inspect
import sys
import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from enum import IntEnum
from functools import partial
from pathlib import Path
from typing import Any

from shiftbench.firmware_gen.c99 import declarations
from shiftbench.firmware_gen.c99.charts import chart_source
from shiftbench.firmware_gen.c99.kinds import (
    Array,
    Choice,
    Kind,
    Record,
    Scalar,
    describe,
    is_reference,
    signature_of,
    widened,
)
from shiftbench.firmware_gen.c99.scope import CONSTANT, Function, Scope
from shiftbench.firmware_gen.c99.source import (
    NotPortableError,
    Source,
    Unsupported,
    assignment_line,
    function_source,
    module_source,
    origin,
)
from shiftbench.firmware_gen.c99.statements import Statements
from shiftbench.firmware_gen.c99.units import Unit, file_stem
from shiftbench.firmware_gen.c99.values import Binding, Value, literal
from shiftbench.portable.c_text import RESERVED, comment
from shiftbench.portable.chart import Chart

# A function, a method such as `Controller.step`, an enum, or a record, which gets `NAME_init`.
Root = Callable[..., Any]
# CPython 3.11 counts the depth of `ast.parse` for all threads together.
_PARSER = threading.Lock()


def translate(roots: Iterable[Root]) -> "Program":
    """Translate the roots and all that they use, or refuse with every reason that was found."""
    program = Program()
    with _PARSER:
        for root in roots:
            program.add(root)
    if program.refusals:
        raise NotPortableError("\n".join(dict.fromkeys(program.refusals)))
    return program


def owner_of(function: Any) -> type | None:
    """Find the class in which a method is defined."""
    name = function.__qualname__.rpartition(".")[0]
    return getattr(sys.modules[function.__module__], name, None)


class Program:
    """The C translation of some portable Python."""

    def __init__(self) -> None:
        self.refusals: list[str] = []
        self.entries: dict[Root, Function] = {}
        self._units: dict[str, Unit] = {}
        self._taken = set(RESERVED)
        self._types: dict[type, str] = {}
        self._members: dict[type, dict[IntEnum, str]] = {}
        self._checked_enums: set[type] = set()
        self._constants: dict[tuple[str, str], Value] = {}
        self._functions: dict[object, Function] = {}

    def files(self) -> dict[str, str]:
        """Give the text of every file by its name."""
        files = {"portable.h": Path(__file__).with_name("portable.h").read_text(encoding="utf-8")}
        for module in sorted(self._units):
            files |= self._units[module].files()
        return files

    def add(self, root: Root) -> None:
        """Translate one root, and declare it in its header."""
        if isinstance(root, type):
            is_enum = issubclass(root, IntEnum)
            self.c_type(Choice(root) if is_enum else Record(root), root.__module__)
            if not is_enum:
                self.entries[root] = self._initialiser(root)
            return
        try:
            self.entries[root] = self.function(root, owner_of(root), {})
            self.entries[root].exported = True
        except Unsupported as error:
            code = root.__code__
            self.refusals.append(f"{code.co_filename}:{code.co_firstlineno}: {error}")

    def c_type(self, kind: Kind, user: str | None = None) -> str:
        """Name a kind, or a list's elements, and declare it if this is its first use."""
        if isinstance(kind, Array):
            return self.c_type(kind.element, user)
        if isinstance(kind, Scalar):
            return str(kind.value)
        cls, unit = kind.cls, self._unit(kind.cls.__module__, user)
        if cls not in self._types:
            name = self._types[cls] = self._claim(cls.__name__, cls.__module__)
            if issubclass(cls, IntEnum):
                self._members[cls] = {
                    member: self._claim(declarations.member_name(name, member), cls.__module__)
                    for member in cls
                }
                unit.types.append(declarations.enum(cls, name, self._members[cls]))
            else:
                unit.types.append(declarations.struct(cls, name, partial(self._declared, unit)))
        return self._types[cls]

    def enum_check(self, cls: type[IntEnum], user: str) -> str:
        """Name the function that converts an integer to an enum."""
        name = self.c_type(Choice(cls), user)
        if cls not in self._checked_enums:
            self._checked_enums.add(cls)
            check = declarations.enum_check(name, self._members[cls])
            self._unit(cls.__module__).types.append(check)
        return f"{name}_from_int"

    def plain(self, value: object, user: str) -> Value:
        """Write a number, a flag or an enum member."""
        if not isinstance(value, IntEnum):
            return literal(value)
        kind = Choice(type(value))
        self.c_type(kind, user)
        code = self._members[type(value)][value]
        return replace(literal(int(value)), code=code, kind=kind, binding=Binding.ATOM)

    def constant(self, module: str, name: str, value: object, user: str) -> Value:
        """Refer to a module's constant by name, and define it if this is its first use."""
        if not isinstance(value, int | float | tuple | bytes):
            raise Unsupported(f"'{name}' is not a number or a tuple; a step has no global state")
        module, name = key = origin(module, name)
        unit = self._unit(module, user)
        if key not in self._constants:
            source = module_source(module)
            line = assignment_line(source.tree.body, name)
            c_name = self._claim(name.upper(), module)
            if isinstance(value, tuple | bytes):
                constant, definition = self._table(unit, c_name, value)
            else:
                plain = literal(value)
                constant = replace(plain, code=c_name, binding=Binding.ATOM)
                definition = f"#define {c_name} {plain.within(Binding.ATOM)}"
            remarks = comment(source.remarks_on(line) if line else [])
            unit.constants.append((line or 0, [*remarks, definition]))
            self._constants[key] = constant
        return self._constants[key]

    def function(self, function: Any, owner: type | None, given: dict[str, Kind]) -> Function:
        """Translate a function, once for each way in which the numbers in its lists are stored."""
        source = function_source(function)
        if function.__code__.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS):
            raise Unsupported(f"{function.__name__} takes * or ** parameters")
        parameters, result = signature_of(function, owner)
        suffix = ""
        for name, kind in parameters.items():
            actual = given.get(name)
            if isinstance(kind, Array) and isinstance(actual, Array):
                stored = actual.element
                if stored != kind.element and widened(stored) == widened(kind.element):
                    parameters[name] = Array(stored)
                    suffix += f"_{describe(stored).lower()}"
        module = (owner or function).__module__
        prefix = self.c_type(Record(owner)) if owner else module.rpartition(".")[2]
        name = f"{prefix}_{function.__name__.lstrip('_')}{suffix}"
        translated = Function(name, module, parameters, result)
        key = (function, *parameters.values())
        return self._translated(key, translated, source, function.__globals__)

    def chart(self, chart: Chart, name: str, owner: Kind) -> Function:
        """Translate `chart.advance` for one kind of record."""
        if not isinstance(owner, Record) or not chart.rows:
            raise Unsupported("a chart needs rows, and a record as its first argument")
        source = chart_source(chart, name, owner.cls)
        parameters, _ = signature_of(getattr(owner.cls, chart.rows[0].guard), owner.cls)
        c_name = f"{self.c_type(owner)}_{name.strip('_').lower()}_advance"
        translated = Function(c_name, owner.cls.__module__, parameters, Scalar.BOOL)
        return self._translated((chart, owner), translated, source, {"States": chart.states})

    def note_call(self, callee: Function, user: str) -> None:
        """Make a function visible to the module that calls it."""
        self._unit(callee.module, user)
        callee.exported |= callee.module != user

    def _translated(
        self, key: object, function: Function, source: Source, names: dict[str, Any]
    ) -> Function:
        if key not in self._functions:
            unit = self._unit(function.module)
            for kind in (*function.parameters.values(), function.result):
                self._declared(unit, kind)
            function.name = self._claim(function.name, function.module)
            scope = Scope(self, function, source, names)
            self._functions[key] = function
            Statements(scope).translate()
            unit.functions.append(function)
        if not self._functions[key].prototype:
            raise Unsupported(f"{source.node.name} calls itself; recursion is not portable")
        return self._functions[key]

    def _initialiser(self, cls: type) -> Function:
        module, type_name = cls.__module__, self.c_type(Record(cls))
        name = self._claim(f"{type_name}_init", module)
        plain = partial(self.plain, user=module)
        values = declarations.initial_values("self", Record(cls), cls(), plain)
        function = Function(
            name,
            module,
            {"self": Record(cls)},
            Scalar.VOID,
            exported=True,
            comment=comment([f"Give every field of a {cls.__name__} its first value."]),
            prototype=f"void {name}({type_name} *self)",
            body=["sb_clear(self, sizeof *self);", *values],
        )
        self._unit(module).functions.append(function)
        return function

    def _table(self, unit: Unit, name: str, items: tuple[Any, ...] | bytes) -> tuple[Value, str]:
        values = [self.plain(item, unit.module) for item in items]
        kinds = {value.kind for value in values}
        if len(kinds) != 1 or any(is_reference(kind) for kind in kinds):
            raise Unsupported(f"the tuple {name} must hold numbers of one type")
        kind = kinds.pop()
        if kind is Scalar.INT and all(0 <= item <= 255 for item in items):
            kind = Scalar.BYTE
        # An enum's typedef may come later in the header than the constants do.
        c_type = "int32_t" if isinstance(kind, Choice) else self.c_type(kind)
        head = f"const {c_type} {name}[{len(values)}]"
        unit.tables.append([f"{head} = {{{', '.join(value.code for value in values)}}};"])
        table = Array(kind, len(values))
        roots = frozenset({CONSTANT})
        return Value(name, table, roots=roots, length=str(len(values))), f"extern {head};"

    def _declared(self, unit: Unit, kind: Kind) -> str:
        """Name a kind that a header mentions."""
        inner = kind.element if isinstance(kind, Array) else kind
        if isinstance(inner, Choice | Record):
            unit.header_needs.add(inner.cls.__module__)
        return self.c_type(kind)

    def _unit(self, module: str, user: str | None = None) -> Unit:
        if user is not None:
            self._unit(user).source_needs.add(module)
        return self._units.setdefault(module, Unit(module))

    def _claim(self, name: str, module: str) -> str:
        """Keep a Python name in C, unless another module has it. Then add the module's name."""
        name = name.lstrip("_")
        if name in self._taken:
            stem = file_stem(module)
            name = f"{stem.upper() if name.isupper() else stem}_{name}"
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name
