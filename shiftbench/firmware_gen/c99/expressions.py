"""Translates expressions."""

import ast
import builtins
import inspect
from collections.abc import Callable
from dataclasses import replace
from enum import IntEnum
from functools import partial
from types import ModuleType
from typing import Any

from shiftbench.firmware_gen.c99 import operators
from shiftbench.firmware_gen.c99.kinds import (
    INT_MAX,
    Array,
    Choice,
    Kind,
    Record,
    Scalar,
    describe,
    fields_of,
    is_real,
    is_reference,
    is_whole,
)
from shiftbench.firmware_gen.c99.scope import Function, Scope
from shiftbench.firmware_gen.c99.source import Unsupported, has_source, identifier
from shiftbench.firmware_gen.c99.values import (
    Binding,
    Value,
    as_int,
    as_kind,
    as_operand,
    as_real,
    as_truth,
    cast,
    common_kind,
    derived,
    helper,
    literal,
)
from shiftbench.portable.bits import float32_bits
from shiftbench.portable.chart import Chart

_NOT_STATIC = object()


class Expressions:
    """Translates the expressions of one function."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.program = scope.program
        self.module = scope.function.module

    def value(self, node: ast.expr) -> Value:
        """Translate an expression for its value."""
        place = self.place(node)
        in_memory = place.roots and not is_reference(place.kind)
        return replace(place, stable=False, roots=frozenset()) if in_memory else place

    def test(self, node: ast.expr) -> Value:
        """Translate an expression of which only the truth counts."""
        if isinstance(node, ast.BoolOp):
            return self._logical(node, self.test)
        return as_truth(self.value(node))

    def place(self, node: ast.expr) -> Value:
        """Translate an expression, leaving a field or an element unread so it can be assigned."""
        known = self.static(node)
        if known is not _NOT_STATIC:
            return self._constant(node, known)
        match node:
            case ast.Constant(value=number):
                return self._literal(node, number)
            case ast.UnaryOp(ast.USub(), ast.Constant(value=int() | float() as number)):
                return literal(-number)
            case ast.Name(id=name):
                if name not in self.scope.assigned:
                    raise Unsupported(f"'{name}' may have no value here")
                return self.scope.variables[name]
            case ast.Attribute(value=owner, attr=name):
                return self._attribute(self.value(owner), name)
            case ast.Subscript(value=items, slice=index):
                return element(*self._in_order(items, index))
            case ast.BinOp(left, operator, right):
                return operators.binary(operator, *self._in_order(left, right))
            case ast.UnaryOp(ast.Not() as operator, operand):
                return operators.unary(operator, self.test(operand))
            case ast.UnaryOp(operator, operand):
                return operators.unary(operator, self.value(operand))
            case ast.BoolOp():
                return self._logical(node, lambda part: as_kind(self.value(part), Scalar.BOOL))
            case ast.Compare():
                return self._compare(node)
            case ast.IfExp():
                return self._choose(node)
            case ast.Call():
                return self._call(node)
        raise Unsupported(f"`{ast.unparse(node)}` is not portable")

    def static(self, node: ast.expr) -> Any:
        """Give the object behind a global name, or behind an attribute of one."""
        if isinstance(node, ast.Name) and not self.scope.is_local(node.id):
            return self.scope.globals.get(node.id, getattr(builtins, node.id, _NOT_STATIC))
        if isinstance(node, ast.Attribute):
            owner = self.static(node.value)
            frozen = getattr(getattr(owner, "__dataclass_params__", None), "frozen", False)
            if frozen or isinstance(owner, ModuleType | type | IntEnum | Chart):
                return getattr(owner, node.attr, _NOT_STATIC)
        return _NOT_STATIC

    def _in_order(self, *nodes: ast.expr) -> list[Value]:
        return self.scope.in_order(*(partial(self.value, node) for node in nodes))

    def _literal(self, node: ast.expr, number: object) -> Value:
        spelling = self.scope.source.module.spelling(node)
        value = literal(number)
        return replace(value, code=spelling.replace("_", "")) if spelling[:2] == "0x" else value

    def _constant(self, node: ast.expr, known: object) -> Value:
        if isinstance(known, IntEnum):
            return self.program.plain(known, self.module)
        if isinstance(node, ast.Name):
            home = self.scope.globals["__name__"]
            return self.program.constant(home, node.id, known, self.module)
        assert isinstance(node, ast.Attribute)
        owner = self.static(node.value)
        if isinstance(owner, ModuleType) and has_source(owner.__name__):
            return self.program.constant(owner.__name__, node.attr, known, self.module)
        return literal(known)

    def _attribute(self, owner: Value, name: str) -> Value:
        if isinstance(owner.kind, Choice) and name == "value":
            return replace(owner, kind=Scalar.INT)
        if isinstance(owner.kind, Record):
            self.scope.c_type(owner.kind)
            kind = fields_of(owner.kind.cls).get(name)
            if kind is not None:
                code = owner.within(Binding.ATOM) + ("->" if owner.is_pointer else ".")
                field = derived(code + identifier(name), kind, Binding.ATOM, owner)
                length = str(kind.length) if isinstance(kind, Array) else ""
                return replace(field, roots=owner.roots, length=length)
            member = inspect.getattr_static(owner.kind.cls, name, None)
            if isinstance(member, property):
                callee = self.program.function(member.fget, owner.kind.cls, {})
                return self._invoke(callee, dict.fromkeys(callee.parameters, owner))
        raise Unsupported(f"{describe(owner.kind)} has no field '{name}'")

    def _logical(self, node: ast.BoolOp, translate: Callable[[ast.expr], Value]) -> Value:
        first = translate(node.values[0])
        with self.scope.conditional():
            rest = [translate(part) for part in node.values[1:]]
        return operators.logical("&&" if isinstance(node.op, ast.And) else "||", [first, *rest])

    def _compare(self, node: ast.Compare) -> Value:
        operator, last = node.ops[0], node.comparators[-1]
        if len(node.ops) == 1 and isinstance(operator, ast.In | ast.NotIn):
            if not isinstance(last, ast.Tuple | ast.Set) or not last.elts:
                raise Unsupported("`in` needs its choices written out, as in `x in (A, B)`")
            subject, *choices = self._unwriting(node.left, *last.elts)
            symbol, join = ("==", "||") if isinstance(operator, ast.In) else ("!=", "&&")
            return operators.logical(join, [operators.compare(symbol, subject, c) for c in choices])
        translate = self._in_order if len(node.ops) == 1 else self._unwriting
        values = translate(node.left, *node.comparators)
        links = zip(node.ops, values, values[1:], strict=False)
        return operators.logical("&&", [_link(*link) for link in links])

    def _unwriting(self, *nodes: ast.expr) -> list[Value]:
        """Translate operands that C evaluates more or less often than Python."""
        values = [self.value(node) for node in nodes]
        if any(value.writes for value in values):
            raise Unsupported("a call that writes needs a statement of its own here")
        return values

    def _choose(self, node: ast.IfExp) -> Value:
        test = self.test(node.test)
        with self.scope.conditional():
            yes, no = self.value(node.body), self.value(node.orelse)
        kind = common_kind(yes, no)
        if isinstance(kind, Array) and yes.length != no.length:
            raise Unsupported("the two lists must have the same capacity")
        first, second = _branch(yes, kind, no), _branch(no, kind, None)
        code = f"{test.within(Binding.COMPARISON)} ? {first} : {second}"
        return replace(
            derived(code, kind, Binding.LOOSE, test, yes, no),
            bounds=(min(yes.span()[0], no.span()[0]), max(yes.span()[1], no.span()[1])),
            roots=yes.roots | no.roots,
            is_pointer=True,
            length=yes.length,
        )

    def _call(self, node: ast.Call) -> Value:
        target = self.static(node.func)
        nodes = [*node.args, *(keyword.value for keyword in node.keywords)]
        if target is _NOT_STATIC and isinstance(node.func, ast.Attribute):
            owner, *values = self._in_order(node.func.value, *nodes)
            cls = owner.kind.cls if isinstance(owner.kind, Record) else None
            method = inspect.getattr_static(cls, node.func.attr, None)
            if not inspect.isfunction(method):
                raise Unsupported(f"{describe(owner.kind)}.{node.func.attr} is not portable")
            return self._call_function(node, method, cls, [owner, *values])
        if inspect.isfunction(target) and target is not float32_bits:
            return self._call_function(node, target, None, self._in_order(*nodes))
        if target is _NOT_STATIC or node.keywords or not nodes:
            raise Unsupported(f"`{ast.unparse(node)}` is not portable: a step creates no objects")
        if target is len and isinstance(known := self.static(nodes[0]), type):
            return literal(len(list(known)))  # type: ignore[call-overload]
        values = self._in_order(*nodes)
        if isinstance(chart := getattr(target, "__self__", None), Chart):
            assert isinstance(node.func, ast.Attribute)
            name = ast.unparse(node.func.value).rpartition(".")[2]
            callee = self.program.chart(chart, name, values[0].kind)
            if len(values) != len(callee.parameters):
                raise Unsupported("the chart's guards take other arguments than these")
            return self._invoke(callee, dict(zip(callee.parameters, values, strict=True)))
        if target is len and isinstance(values[0].kind, Array) and not values[0].writes:
            return length_of(values[0])
        if isinstance(target, type) and issubclass(target, IntEnum):
            check = self.program.enum_check(target, self.module)
            return helper(check, Choice(target), as_kind(values[0], Scalar.INT))
        return operators.builtin(target, values)

    def _call_function(
        self, node: ast.Call, function: Any, owner: type | None, values: list[Value]
    ) -> Value:
        count = len(values) - len(node.keywords)
        named = {str(k.arg): v for k, v in zip(node.keywords, values[count:], strict=True)}
        try:
            bound = inspect.signature(function).bind(*values[:count], **named)
        except TypeError as error:
            raise Unsupported(f"{function.__name__}: {error}") from error
        bound.apply_defaults()
        arguments = {
            name: given if isinstance(given, Value) else self.program.plain(given, self.module)
            for name, given in bound.arguments.items()
        }
        kinds = {name: argument.kind for name, argument in arguments.items()}
        return self._invoke(self.program.function(function, owner, kinds), arguments)

    def _invoke(self, callee: Function, arguments: dict[str, Value]) -> Value:
        self.program.note_call(callee, self.module)
        texts = []
        for name, kind in callee.parameters.items():
            argument = arguments[name]
            if not isinstance(kind, Array):
                texts.append(as_kind(argument, kind).passed())
            elif isinstance(argument.kind, Array) and argument.kind.element == kind.element:
                texts += [argument.code, argument.length]
            else:
                raise Unsupported(f"'{name}' needs {describe(kind)}, not {describe(argument.kind)}")
            if name in callee.written:
                self.scope.expose(argument.roots)
        self.scope.function.writes |= callee.writes
        given = list(arguments.values())
        call = derived(f"{callee.name}({', '.join(texts)})", callee.result, Binding.ATOM, *given)
        handed_out = [arguments[name].roots for name in callee.written & arguments.keys()]
        return replace(
            call,
            writes=call.writes or callee.writes,
            stable=call.stable and not any(is_reference(argument.kind) for argument in given),
            roots=frozenset().union(*(handed_out if is_reference(callee.result) else ())),
            is_pointer=True,
        )


def _branch(value: Value, kind: Kind, other: Value | None) -> str:
    """Write one of the two results of `?:` with the type of the whole."""
    if is_reference(kind):
        return value.passed()
    if kind is Scalar.BOOL:
        value = as_operand(value)
    elif is_real(kind):
        value = as_real(value)
    elif other and value.constant is not None and other.constant is not None:
        value = cast("int32_t", kind, as_int(value))
    else:
        value = as_int(value)
    return value.within(Binding.COMPARISON)


def length_of(items: Value) -> Value:
    """Give a list's length."""
    if items.length.isdigit():
        return literal(int(items.length))
    return Value(items.length, Scalar.INT, bounds=(0, INT_MAX))


def element(items: Value, index: Value, *, in_range: bool = False) -> Value:
    """Index a list, with a check unless the index is known to be in range."""
    if not isinstance(items.kind, Array) or not is_whole(index.kind):
        raise Unsupported(f"{describe(items.kind)} cannot be indexed by {describe(index.kind)}")
    low, high = index.span()
    capacity = items.kind.length
    if capacity and (low >= capacity or high < -capacity):
        raise Unsupported(f"the index is outside the list's {capacity} elements")
    in_range |= capacity is not None and low >= 0 and high < capacity
    plain = index if index.kind is Scalar.BYTE else index.bits or as_int(index)
    position = plain.code if in_range else f"sb_index({as_int(index).code}, {items.length})"
    code = f"{items.within(Binding.ATOM)}[{position}]"
    return replace(derived(code, items.kind.element, Binding.ATOM, items, index), roots=items.roots)


def _link(operator: ast.cmpop, left: Value, right: Value) -> Value:
    """Translate one comparison of a chain."""
    if type(operator) in operators.SYMBOLS:
        return operators.compare(operators.SYMBOLS[type(operator)], left, right)
    identity = isinstance(operator, ast.Is | ast.IsNot)
    if identity and left.kind == right.kind and isinstance(left.kind, Choice):
        return operators.compare("==" if isinstance(operator, ast.Is) else "!=", left, right)
    raise Unsupported("`is` is portable only between members of one enum, and `in` in no chain")
