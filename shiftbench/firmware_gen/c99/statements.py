"""Translates a function's statements, and declares its variables."""

import ast
import re
from collections.abc import Sequence
from dataclasses import replace

from shiftbench.firmware_gen.c99 import operators
from shiftbench.firmware_gen.c99.expressions import Expressions, element, length_of
from shiftbench.firmware_gen.c99.kinds import (
    INT_MAX,
    INT_MIN,
    Array,
    Choice,
    Kind,
    Scalar,
    is_reference,
    kind_of,
    widened,
)
from shiftbench.firmware_gen.c99.scope import Scope, stored_names, variable
from shiftbench.firmware_gen.c99.source import Unsupported, identifier
from shiftbench.firmware_gen.c99.values import Binding, Value, as_kind, literal
from shiftbench.portable.c_text import comment, indented


class Statements:
    """Translates one function, and follows which variables have a value on every path."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.expressions = Expressions(scope)
        self.reachable = True
        self.refused = False
        self.blocks: list[list[ast.stmt]] = []
        # What a `break` in C would leave, innermost last.
        self.enclosing: list[type[ast.stmt]] = []
        self.declared_first: list[str] = []
        self.commented_to = scope.source.node.lineno

    def translate(self) -> None:
        """Fill in the function's prototype and body."""
        scope, function, node = self.scope, self.scope.function, self.scope.source.node
        docstring = ast.get_docstring(node)
        lines = self._block(node.body[1:] if docstring else node.body)
        if self.reachable and function.result is not Scalar.VOID and not self.refused:
            self._refuse(node, f"{node.name} can end without returning a value")
        # Every path assigns these before it reads them, so a first value would be dead code.
        first = [f"<<{name}>>;" for name in self.declared_first]
        body = [re.sub(r"<<(\w+)>>", lambda m: self._declare(m[1]), line) for line in first + lines]
        parameters = []
        for name, kind in function.parameters.items():
            parameters.append(self._declare(name))
            if isinstance(kind, Array):
                parameters.append(f"int32_t {name}_length")
        code = re.sub(r"/\*.*?\*/", "", "\n".join(body), flags=re.DOTALL)
        used = set(re.findall(r"(?<![\w.])(?<!->)\w+", code))
        names = [re.split(r"[ *]", parameter)[-1] for parameter in parameters]
        function.body = [f"(void){name};" for name in names if name not in used] + body
        function.comment = comment((docstring or "").splitlines())
        head = scope.declaration(function.name, function.result, writable=True)
        function.prototype = f"{head}({', '.join(parameters) or 'void'})"

    def _declare(self, name: str) -> str:
        """Declare a variable, once it is known whether anything is written through it."""
        held = self.scope.variables[name]
        return self.scope.declaration(
            held.code, held.kind, writable=name in self.scope.function.written
        )

    def _refuse(self, node: ast.stmt, reason: str) -> None:
        # After one refusal, variables that it would have set are no news.
        if not (self.refused and reason.endswith("may have no value here")):
            self.scope.program.refusals.append(self.scope.source.complaint(node.lineno, reason))
        self.refused = True

    def _block(self, body: list[ast.stmt]) -> list[str]:
        self.blocks.append(body)
        lines = []
        for node in body:
            lines += self._comments(node)
            ahead = self.scope.ahead = []
            try:
                translated = self._statement(node)
                lines += ahead + translated
            except Unsupported as error:
                self._refuse(node, str(error))
        self.blocks.pop()
        return lines

    def _comments(self, node: ast.stmt) -> list[str]:
        """Gather the comments since the last statement, up to the end of this one's own lines."""
        module = self.scope.source.module
        compound = isinstance(node, ast.If | ast.For | ast.Match)
        last = node.lineno if compound else node.end_lineno or node.lineno
        numbers = range(self.commented_to + 1, last + 1)
        self.commented_to = max(last, self.commented_to)
        found = (module.own_line.get(n) or module.trailing.get(n) for n in numbers)
        return comment(remark for remark in found if remark)

    def _statement(self, node: ast.stmt) -> list[str]:
        match node:
            case ast.Assign(targets=[target], value=value):
                return self._assign(target, value, None)
            case ast.AnnAssign(target, annotation, value) if value:
                hint = eval(ast.unparse(annotation), self.scope.globals)
                return self._assign(target, value, kind_of(hint))
            case ast.AugAssign():
                return self._update(node)
            case ast.Expr(value=ast.Call() as call):
                result = self.expressions.value(call)
                void = result.kind is Scalar.VOID
                return [f"{result.code};" if void else f"(void){result.within(Binding.UNARY)};"]
            case ast.Return(value):
                return self._return(value)
            case ast.If():
                return self._if(node, self.expressions.test(node.test))
            case ast.Match():
                return self._match(node)
            case ast.For(target=ast.Name(id=name), orelse=[]):
                return self._for(node, name)
            case ast.Break() if self.enclosing[-1] is ast.Match:
                raise Unsupported("in C this `break` would leave the `match`; use `if` instead")
            case ast.Break() | ast.Continue():
                self.reachable = False
                return [f"{ast.unparse(node)};"]
            case ast.Pass():
                return []
        raise Unsupported(f"`{ast.unparse(node).splitlines()[0]}` is not portable")

    def _assign(self, target: ast.expr, source: ast.expr, hint: Kind | None) -> list[str]:
        if isinstance(target, ast.Name):
            return self._bind(target.id, self.expressions.value(source), hint)
        value, place = self.scope.in_order(
            lambda: self.expressions.value(source), lambda: self._writable(target)
        )
        return [f"{place.code} = {as_kind(value, place.kind).code};"]

    def _writable(self, target: ast.expr) -> Value:
        place = self.expressions.place(target)
        if is_reference(place.kind):
            raise Unsupported("Python would share this and C would copy it; assign its numbers")
        if not place.roots:
            raise Unsupported("only a variable, a field or an element of a list can be assigned")
        self.scope.expose(place.roots)
        self.scope.function.writes = True
        return place

    def _bind(self, name: str, value: Value, hint: Kind | None) -> list[str]:
        """Assign to a variable, declaring it here if it lives only in this block."""
        scope = self.scope
        is_new = name not in scope.variables
        if is_new:
            kind = widened(value.kind if hint is None or is_reference(hint) else hint)
            if kind is Scalar.VOID:
                raise Unsupported("this call returns nothing")
            bounds = value.span() if scope.stores[name] == 1 else (INT_MIN, INT_MAX)
            held = replace(variable(name, kind), bounds=bounds)
            scope.variables[name] = replace(held, length=value.length)
        held = scope.variables[name]
        if held.length != value.length:
            raise Unsupported(f"'{name}' must always name a list of the same capacity")
        text = as_kind(value, held.kind).passed()
        scope.assigned.add(name)
        scope.aliases.setdefault(name, set()).update(value.roots)
        if name in scope.function.written:
            scope.expose(value.roots)
        uses = _uses([scope.source.node], name) if is_new else []
        unread = is_new and all(isinstance(use.ctx, ast.Store) for use in uses)
        silence = [f"(void){held.code};"] if unread else []
        if is_new and len(_uses(self.blocks[-1], name)) == len(uses):
            return [f"<<{name}>> = {text};", *silence]
        self.declared_first += [name] if is_new else []
        return [f"{held.code} = {text};", *silence]

    def _update(self, node: ast.AugAssign) -> list[str]:
        local = isinstance(node.target, ast.Name)
        place = self.expressions.place(node.target) if local else self._writable(node.target)
        old, change = self.scope.in_order(
            lambda: self.expressions.value(node.target), lambda: self.expressions.value(node.value)
        )
        if place.writes or (change.writes and not place.stable):
            raise Unsupported("a call that writes needs a statement of its own here")
        new = as_kind(operators.binary(node.op, old, change), place.kind).code
        short = re.fullmatch(rf"{re.escape(place.code)} (\S+) (.*)", new)
        return [f"{place.code} {short[1]}= {short[2]};" if short else f"{place.code} = {new};"]

    def _return(self, node: ast.expr | None) -> list[str]:
        self.reachable = False
        result = self.scope.function.result
        if (node is None) != (result is Scalar.VOID):
            raise Unsupported("this `return` does not match the function's annotation")
        if node is None:
            return ["return;"]
        value = as_kind(self.expressions.value(node), result)
        self.scope.expose(value.roots)
        return [f"return {value.passed()};"]

    def _branch(self, body: list[ast.stmt], ends: list[set[str]]) -> list[str]:
        """Translate one alternative. If it can reach its end, add what it has set to `ends`."""
        before = set(self.scope.assigned)
        self.reachable = True
        lines = self._block(body)
        if self.reachable:
            ends.append(self.scope.assigned)
        self.scope.assigned = before
        return indented(lines)

    def _join(self, ends: list[set[str]]) -> None:
        self.reachable = bool(ends)
        if ends:
            self.scope.assigned = set.intersection(*ends)

    def _if(self, node: ast.If, test: Value) -> list[str]:
        ends: list[set[str]] = []
        lines = [f"if ({test.code}) {{", *self._branch(node.body, ends)]
        closing = []
        while len(node.orelse) == 1 and isinstance(node.orelse[0], ast.If):
            node = node.orelse[0]
            with self.scope.conditional():
                test = self.expressions.test(node.test)
            lines += [f"}} else if ({test.code}) {{", *self._branch(node.body, ends)]
            closing = ["    /* Nothing changes. */"]
        otherwise = self._branch(node.orelse, ends) or closing
        self._join(ends)
        return [*lines, *(["} else {", *otherwise] if otherwise else []), "}"]

    def _match(self, node: ast.Match) -> list[str]:
        subject = as_kind(self.expressions.value(node.subject), Scalar.INT)
        lines = [f"switch ({subject.code}) {{"]
        ends: list[set[str]] = []
        seen: list[float | None] = []
        for case in node.cases:
            if case.guard:
                raise Unsupported("a `case` cannot have an `if`")
            labels = self._labels(case.pattern, seen)
            self.enclosing.append(ast.Match)
            body = self._branch(case.body, ends)
            self.enclosing.pop()
            leave = [] if isinstance(case.body[-1], ast.Return) else ["    break;"]
            lines += [*labels[:-1], f"{labels[-1]} {{", *body, *leave, "}"]
        if None not in seen:
            complete = isinstance(subject.kind, Choice) and set(subject.kind.cls) <= set(seen)
            lines += ["default:", *["    sb_trap(SB_TRAP_ENUM);"] * complete, "    break;"]
            ends += [] if complete else [self.scope.assigned]
        self._join(ends)
        return [*lines, "}"]

    def _labels(self, pattern: ast.pattern, seen: list[float | None]) -> list[str]:
        match pattern:
            case ast.MatchOr(patterns):
                return [label for part in patterns for label in self._labels(part, seen)]
            case ast.MatchAs(pattern=None, name=None):
                seen.append(None)
                return ["default:"]
            case ast.MatchValue(value):
                label = as_kind(self.expressions.value(value), Scalar.INT)
                if label.constant is not None and label.constant not in seen:
                    seen.append(label.constant)
                    return [f"case {label.code}:"]
        raise Unsupported(f"`case {ast.unparse(pattern)}` is not a new integer, enum member or _")

    def _for(self, node: ast.For, name: str) -> list[str]:
        scope = self.scope
        if name in scope.variables or stored_names(node)[name] > 1:
            raise Unsupported(f"the loop variable '{name}' is also assigned elsewhere")
        source = node.iter
        if isinstance(source, ast.Call) and self.expressions.static(source.func) is range:
            head = self._range(node, name, source.args)
        else:
            head = self._each(node, name)
        was_reachable, before = self.reachable, set(scope.assigned)
        scope.assigned.add(name)
        self.enclosing.append(ast.For)
        body = self._branch(node.body, [])
        self.enclosing.pop()
        self.reachable, scope.assigned = was_reachable, before
        head = [line.replace(f"<<{name}>>", self._declare(name)) for line in head]
        del scope.variables[name]
        return [*head, *body, "}"]

    def _range(self, node: ast.For, name: str, arguments: list[ast.expr]) -> list[str]:
        given = [as_kind(self.expressions.value(part), Scalar.INT) for part in arguments]
        start, stop, step, *_ = [literal(0)] * (len(given) == 1) + given + [literal(1)]
        if not step.constant or any(value.writes for value in given):
            raise Unsupported("a range needs a constant step, and bounds that write nothing")
        # Python reads the end once, whatever the body does to it.
        changed = stored_names(node)
        if not stop.stable or any(_uses(arguments, other) for other in changed):
            stop = self.scope.hold(stop, "end")
        rising = step.constant > 0
        low, high = (
            (start.span()[0], stop.span()[1] - 1)
            if rising
            else (stop.span()[0] + 1, start.span()[1])
        )
        counter = replace(variable(name, Scalar.INT), bounds=(low, max(low, high)))
        self.scope.variables[name] = counter
        advance = f"{counter.code}{'++' if rising else '--'}"
        if abs(step.constant) != 1:
            advance = f"{counter.code} = {operators.binary(ast.Add(), counter, step).code}"
        test = operators.compare("<" if rising else ">", counter, stop).code
        return [f"for (<<{name}>> = {start.code}; {test}; {advance}) {{"]

    def _each(self, node: ast.For, name: str) -> list[str]:
        items = self.expressions.value(node.iter)
        rebound = any(_uses([node.iter], other) for other in stored_names(node))
        if not isinstance(items.kind, Array) or not items.stable or rebound:
            raise Unsupported("`for` runs over a range, or over a list that has a fixed place")
        index = Value(f"sb_{name}_index", Scalar.INT)
        item = element(items, index, in_range=True)
        self.scope.variables[name] = replace(variable(name, widened(item.kind)), bounds=item.span())
        self.scope.aliases.setdefault(name, set()).update(items.roots)
        if name in self.scope.function.written:
            self.scope.expose(items.roots)
        count = length_of(items).code
        return [
            f"for (int32_t {index.code} = 0; {index.code} < {count}; {index.code}++) {{",
            f"    <<{name}>> = {as_kind(item, widened(item.kind)).passed()};",
            *([] if _uses(node.body, name) else [f"    (void){identifier(name)};"]),
        ]


def _uses(nodes: Sequence[ast.AST], name: str) -> list[ast.Name]:
    """Find where a variable is read or assigned."""
    parts = (part for node in nodes for part in ast.walk(node))
    return [part for part in parts if isinstance(part, ast.Name) and part.id == name]
