"""The one-line mistakes that `mutants.py` puts into a source file.

`<` for `<=` is not among them: between two floats, no drive could tell them apart.
"""

import ast
from collections import Counter
from collections.abc import Iterator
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


def _changes(node: ast.AST, function: str) -> Iterator[tuple[str, Any, str]]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.FunctionDef):
            body = ast.Module(child.body, [])
            yield from _changes(body, child.name)
        elif function:
            yield from ((function, old, new) for old, new in _in_code(child))
            yield from _changes(child, function)
        else:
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
