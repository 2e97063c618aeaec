"""The one-line mistakes that `mutants.py` puts into a source file.

`<` for `<=` is not among them: between two floats, no drive could tell them apart.
"""

import ast
from collections import Counter
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_SWAPPED: dict[type, Any] = {
    ast.Lt: ast.Gt,
    ast.LtE: ast.GtE,
    ast.Gt: ast.Lt,
    ast.GtE: ast.LtE,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.And: ast.Or,
    ast.Or: ast.And,
}
_OPPOSITE = {"min": "max", "max": "min"}
# The module that says which mutant is alive. Its number is easy to find in the generated C.
NO_MUTANT = 123456789
SWITCH = f"NUMBER = {NO_MUTANT}\n\n\ndef alive() -> int:\n    return NUMBER\n"


@dataclass(frozen=True)
class Mutant:
    """`name` stays the same while its function does, wherever that moves in the file."""

    name: str
    path: Path
    function: str
    line: int
    text: str


def mutants_of(root: Path, path: Path) -> Iterator[Mutant]:
    """Yield every mutant of the file at `root / path`."""
    lines = (root / path).read_bytes().splitlines(keepends=True)
    seen = Counter[str]()
    for function, node, new in _changes(ast.parse(b"".join(lines)), ""):
        if node.lineno != node.end_lineno:
            continue
        line = lines[node.lineno - 1]
        head, tail = line[: node.col_offset], line[node.end_col_offset :]
        # A row that is taken out of a chart takes its comma along.
        written = head + (f"({new})" if isinstance(node, ast.expr) else new).encode() + tail
        changed = [*lines[: node.lineno - 1], written if new else b"\n", *lines[node.lineno :]]
        name = (
            f"{path.stem}{function and '.' + function}: {ast.unparse(node)} => {new or 'nothing'}"
        )
        seen[name] += 1
        name += f" ({seen[name]})" if seen[name] > 1 else ""
        yield Mutant(name, path, function, node.lineno, b"".join(changed).decode())


def switched(source: str, mutants: Mapping[int, Mutant]) -> str:
    """Give a source that holds all its mutants, so that one build serves them all.

    Each function that a mutant changes gets a twin, and hands over to it while that one is alive.
    """
    tree = ast.parse(source)
    originals = {name: ast.dump(node) for name, node in _folded(ast.parse(source)).items()}
    homes = {node.name: (home, node) for home in ast.walk(tree) for node in _functions(home)}
    for number, mutant in mutants.items():
        functions = _folded(ast.parse(mutant.text), source)
        twins = {name: f for name, f in functions.items() if ast.dump(f) != originals[name]}
        if not twins:
            raise SystemExit(f"this changes no function: {mutant.name}")
        for name, twin in twins.items():
            home, original = homes[name]
            twin.name = f"{name}_m{number}"
            home.body.append(twin)
            names = [argument.arg for argument in twin.args.args if argument.arg != "self"]
            call = f"{'self.' * isinstance(home, ast.ClassDef)}{twin.name}({', '.join(names)})"
            void = ast.unparse(twin.returns or ast.Constant(None)) == "None"
            leave = f"{call}; return" if void else f"return {call}"
            first = int(ast.get_docstring(original) is not None)
            original.body[first:first] = ast.parse(f"if alive() == {number}: {leave}").body
    tree.body[1:1] = ast.parse("from shiftbench.controller.switch import alive").body
    return ast.unparse(tree)


def _functions(home: Any) -> list[ast.FunctionDef]:
    holds = isinstance(home, ast.Module | ast.ClassDef)
    return [node for node in home.body if isinstance(node, ast.FunctionDef)] if holds else []


def _folded(tree: ast.Module, original: str = "") -> dict[str, ast.FunctionDef]:
    """Give the functions with the constants written in. The guard of a lost row never holds."""
    constants = {
        node.targets[0].id: node.value
        for node in tree.body
        if isinstance(node, ast.Assign)
        and isinstance(node.targets[0], ast.Name)
        and isinstance(node.value, ast.Constant)
    }

    class Folder(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.expr:
            return constants.get(node.id, node)

    found = {f.name: Folder().visit(f) for home in ast.walk(tree) for f in _functions(home)}
    for guard in _guards(ast.parse(original)) - _guards(tree):
        found[guard].body = ast.parse("return False").body
    return found


def _guards(tree: ast.Module) -> set[str]:
    calls = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
    return {ast.literal_eval(call.args[2]) for call in calls if ast.unparse(call.func) == "Row"}


def _changes(node: ast.AST, function: str) -> Iterator[tuple[str, Any, str]]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.FunctionDef):
            body = ast.Module(child.body, [])
            yield from _changes(body, child.name)
        elif function:
            yield from ((function, old, new) for old, new in _in_code(child))
            yield from _changes(child, function)
        elif not (isinstance(child, ast.ClassDef) and child.bases):  # An enum is the DBC's.
            yield from (("", old, new) for old, new in _in_declaration(child))
            yield from _changes(child, "")


def _in_declaration(node: ast.AST) -> Iterator[tuple[ast.AST, str]]:
    """A constant with a slipped decimal point, and a transition that is missing."""
    match node:
        case ast.Assign([ast.Name(name)], ast.Constant(float() | int() as number)) if (
            name.isupper()
        ):
            yield node, f"{name} = {round(10 * number, 9)}"
        case ast.Call(ast.Name("Row")):
            yield node, ""


def _in_code(node: ast.AST) -> Iterator[tuple[ast.AST, str]]:
    changed: Any = copy(node)
    match node:
        case ast.Compare(_, [sign], _) if type(sign) in _SWAPPED:
            changed.ops = [_SWAPPED[type(sign)]()]
            yield node, ast.unparse(changed)
        case ast.BinOp(op=sign) | ast.AugAssign(op=sign) if type(sign) in _SWAPPED:
            changed.op = _SWAPPED[type(sign)]()
            yield node, ast.unparse(changed)
        case ast.BoolOp(sign, terms):
            yield node, ast.unparse(ast.BoolOp(_SWAPPED[type(sign)](), terms))
            yield from ((term, str(isinstance(sign, ast.And))) for term in terms)
        case ast.UnaryOp(ast.Not() | ast.USub(), inner) | ast.Call(ast.Name("abs"), [inner]):
            yield node, ast.unparse(inner)
        case ast.Call(ast.Name(name)) if name in _OPPOSITE:
            changed.func = ast.Name(_OPPOSITE[name])
            yield node, ast.unparse(changed)
        case ast.Constant(bool(flag)):
            yield node, str(not flag)
        case ast.If(test):
            yield test, "False"
        case ast.Expr(ast.Call()) | ast.Assign([ast.Attribute() | ast.Subscript()]):
            yield node, "pass"
