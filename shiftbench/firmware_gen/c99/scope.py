"""What is known inside one function while it is translated."""

import ast
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, Protocol

from shiftbench.firmware_gen.c99.kinds import Array, Kind, Record, is_reference, widened
from shiftbench.firmware_gen.c99.source import Source, Unsupported, identifier
from shiftbench.firmware_gen.c99.values import Value, as_kind
from shiftbench.portable.chart import Chart

# Stands among the roots of a constant table, which nothing may write.
CONSTANT = "<constant>"


@dataclass
class Function:
    """A translated function."""

    name: str
    module: str
    parameters: dict[str, Kind]
    result: Kind
    # The records and lists among its parameters that it writes, or hands out to be written.
    written: set[str] = field(default_factory=set)
    writes: bool = False
    exported: bool = False
    comment: list[str] = field(default_factory=list)
    prototype: str = ""
    body: list[str] = field(default_factory=list)


class Names(Protocol):
    """What a function's body asks of the whole program: the C name of each thing that it uses."""

    refusals: list[str]

    def c_type(self, kind: Kind, user: str | None = None) -> str: ...
    def enum_check(self, cls: type[IntEnum], user: str) -> str: ...
    def plain(self, value: object, user: str) -> Value: ...
    def constant(self, module: str, name: str, value: object, user: str) -> Value: ...
    def function(self, function: Any, owner: type | None, given: dict[str, Kind]) -> Function: ...
    def chart(self, chart: Chart, name: str, owner: Kind) -> Function: ...
    def note_call(self, callee: Function, user: str) -> None: ...


class Scope:
    """The variables of a function, and the statements that must run before the present one."""

    def __init__(
        self, program: Names, function: Function, source: Source, names: dict[str, Any]
    ) -> None:
        self.program = program
        self.function = function
        self.source = source
        self.globals = names
        self.stores = stored_names(source.node)
        self.variables = {name: variable(name, kind) for name, kind in function.parameters.items()}
        self.assigned = set(function.parameters)
        self.aliases: dict[str, set[str]] = {}
        self.ahead: list[str] = []
        self._conditional = 0
        self._temporaries: Counter[str] = Counter()

    def is_local(self, name: str) -> bool:
        """Say whether a name is a variable or a parameter."""
        return name in self.stores or name in self.function.parameters

    def c_type(self, kind: Kind) -> str:
        """Name a kind in C."""
        return self.program.c_type(kind, self.function.module)

    def declaration(self, name: str, kind: Kind, *, writable: bool) -> str:
        """Declare a variable. Records and lists are pointers."""
        if not is_reference(kind):
            return f"{self.c_type(kind)} {name}"
        return f"{'' if writable else 'const '}{self.c_type(kind)} *{name}"

    def expose(self, roots: frozenset[str] | set[str]) -> None:
        """Note that what these variables point to may be written, so it cannot be `const`."""
        if CONSTANT in roots:
            raise Unsupported("a constant table cannot be written")
        for root in roots - self.function.written:
            self.function.written.add(root)
            self.expose(self.aliases.get(root, set()))

    @contextmanager
    def conditional(self) -> Iterator[None]:
        """Mark a part of a statement that may not be evaluated, so cannot be moved ahead of it."""
        self._conditional += 1
        try:
            yield
        finally:
            self._conditional -= 1

    def in_order(self, *parts: Callable[[], Value]) -> list[Value]:
        """Translate operands that Python evaluates from left to right and C in any order.

        Where the order could matter, the earlier operand moves ahead into a temporary.
        """
        values, positions = [], []
        for part in parts:
            values.append(part())
            positions.append(len(self.ahead))
        for i in reversed(range(len(values))):
            value, later = values[i], values[i + 1 :]
            if (value.writes and not all(other.stable for other in later)) or (
                not value.stable and any(other.writes for other in later)
            ):
                held = self.hold(value, "operand", positions[i])
                # The write has moved ahead, so earlier operands must move ahead of it too.
                values[i] = replace(held, writes=value.writes, stable=not value.writes)
        return values

    def hold(self, value: Value, role: str, position: int | None = None) -> Value:
        """Evaluate a value ahead of the present statement, into a temporary."""
        if self._conditional or isinstance(value.kind, Array):
            raise Unsupported(
                "C leaves the order of evaluation open here; give the call a statement of its own"
            )
        self._temporaries[role] += 1
        name = f"sb_{role}{self._temporaries[role]}"
        kind = widened(value.kind)
        if isinstance(kind, Record):
            self.expose(value.roots)
        line = f"{self.declaration(name, kind, writable=True)} = {as_kind(value, kind).passed()};"
        self.ahead.insert(len(self.ahead) if position is None else position, line)
        return Value(name, kind, bounds=value.span(), roots=value.roots, is_pointer=True)


def variable(name: str, kind: Kind) -> Value:
    """Describe a variable or a parameter."""
    length = (str(kind.length or f"{name}_length")) if isinstance(kind, Array) else ""
    roots = frozenset({name} if is_reference(kind) else ())
    return Value(identifier(name), kind, roots=roots, is_pointer=True, length=length)


def stored_names(node: ast.AST) -> Counter[str]:
    """Count the assignments to each variable under a node."""
    return Counter(
        part.id
        for part in ast.walk(node)
        if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store)
    )
