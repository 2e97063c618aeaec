"""Finds the syntax and the comments behind live functions and classes."""

import ast
import importlib.util
import io
import sys
import tokenize
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from shiftbench.errors import InputError
from shiftbench.portable.c_text import unreserved


class NotPortableError(InputError):
    """Code outside the portable subset. Each line of the message gives file, line and reason."""


class Unsupported(Exception):
    """A reason to refuse, raised where the file and line are not known."""


@dataclass(frozen=True)
class Module:
    """One parsed file. Comments are keyed by line: those alone on it, and those after code."""

    path: str
    tree: ast.Module
    lines: list[bytes]
    own_line: dict[int, str]
    trailing: dict[int, str]

    def spelling(self, node: ast.expr) -> str:
        """Give the text of a number as it was written."""
        return self.lines[node.lineno - 1][node.col_offset : node.end_col_offset].decode()

    def remarks_on(self, line: int) -> list[str]:
        """Give the comments just above a line, and the one at its end."""
        first = line
        while first - 1 in self.own_line:
            first -= 1
        above = [self.own_line[number] for number in range(first, line)]
        return above + ([self.trailing[line]] if line in self.trailing else [])


@dataclass(frozen=True)
class Source:
    """A function or a class in its file."""

    module: Module
    node: ast.FunctionDef | ast.ClassDef

    def complaint(self, line: int, reason: str) -> str:
        """Word a refusal."""
        return f"{self.module.path}:{line}: {reason}"

    def line_of(self, name: str) -> int:
        """Find the line that declares a field or an enum member, or else the first line."""
        return assignment_line(self.node.body, name) or self.node.lineno

    def remarks_on(self, name: str) -> list[str]:
        """Give the comments on a field or an enum member."""
        line = assignment_line(self.node.body, name)
        return self.module.remarks_on(line) if line else []


def parse(path: str, text: str) -> Module:
    """Parse a file's text, keeping its comments but for those addressed to linters."""
    own_line: dict[int, str] = {}
    trailing: dict[int, str] = {}
    for token in tokenize.generate_tokens(io.StringIO(text).readline):
        if token.type == tokenize.COMMENT:
            remark = token.string[1:].strip()
            if not remark.startswith(("noqa", "type:", "fmt:", "ruff:")):
                alone = token.line.lstrip().startswith("#")
                (own_line if alone else trailing)[token.start[0]] = remark
    return Module(path, ast.parse(text), text.encode().splitlines(), own_line, trailing)


def module_source(name: str) -> Module:
    """Parse an imported module."""
    return _parse_file(str(sys.modules[name].__file__))


def function_source(function: Any) -> Source:
    """Find a function's definition."""
    code = function.__code__
    if Path(code.co_filename).is_file():
        module = _parse_file(code.co_filename)
        node = _definitions(code.co_filename).get(code.co_firstlineno)
        found = isinstance(node, ast.FunctionDef) and node.name == code.co_name
        if node and found and not function.__closure__:
            return Source(module, node)
    raise Unsupported(f"{function.__name__} is not a plain function defined in a file")


def class_source(cls: type) -> Source:
    """Find a class's definition."""
    module = module_source(cls.__module__)
    for node in _definitions(module.path).values():
        if isinstance(node, ast.ClassDef) and node.name == cls.__name__:
            return Source(module, node)
    raise NotPortableError(f"{module.path}:1: {cls.__name__} is not defined by a class statement")


def assignment_line(body: list[ast.stmt], name: str) -> int | None:
    """Find the statement of a body that assigns to a name."""
    for node in body:
        if isinstance(node, ast.Assign | ast.AnnAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            if any(isinstance(part, ast.Name) and part.id == name for part in ast.walk(target)):
                return node.lineno
    return None


def origin(module: str, name: str) -> tuple[str, str]:
    """Follow imports back to the module that defines a constant, and its name there."""
    for node in module_source(module).tree.body:
        if isinstance(node, ast.ImportFrom):
            for alias in node.names:
                if (alias.asname or alias.name) == name:
                    relative = "." * node.level + (node.module or "")
                    home = importlib.util.resolve_name(relative, sys.modules[module].__package__)
                    if has_source(home):
                        return origin(home, alias.name)
    return module, name


def has_source(module: str) -> bool:
    """Say whether an imported module is written in Python."""
    return str(getattr(sys.modules[module], "__file__", "")).endswith(".py")


@cache
def _parse_file(path: str) -> Module:
    return parse(path, Path(path).read_text(encoding="utf-8"))


@cache
def _definitions(path: str) -> dict[int, ast.FunctionDef | ast.ClassDef]:
    """Index a file's functions and classes by their first line, which may be a decorator's."""
    return {
        (node.decorator_list[0] if node.decorator_list else node).lineno: node
        for node in ast.walk(_parse_file(path).tree)
        if isinstance(node, ast.FunctionDef | ast.ClassDef)
    }


def identifier(name: str) -> str:
    """Give the C name of a variable or a field."""
    if not name.isascii() or name.startswith("sb_"):
        raise Unsupported(f"the name '{name}' must be ASCII and must not start with sb_")
    return unreserved(name)
