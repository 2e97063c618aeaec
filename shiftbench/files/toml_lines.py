"""Finds the line of each key in TOML text, which `tomllib` does not keep."""

import re
import tomllib
from collections.abc import Iterator
from typing import Any

KeyPath = tuple[str | int, ...]
# Strings and comments are matched whole, so that the brackets and line ends in them don't count.
_TOKEN = re.compile(
    r'"{3}(?:\\.|[^\\])*?"{3,5}|"(?:\\.|[^"\\])*"' r"|'{3}.*?'{3,5}|'[^']*'|#[^\n]*|[][{}\n]",
    re.DOTALL,
)


def find_line(text: str, path: KeyPath) -> int | None:
    """Return the line of a key, or of the nearest table around it. Letter case is ignored."""
    lines = _key_lines(text)
    folded = tuple(part.casefold() if isinstance(part, str) else part for part in path)
    for length in range(len(folded), 0, -1):
        if folded[:length] in lines:
            return lines[folded[:length]]
    return None


def _key_lines(text: str) -> dict[KeyPath, int]:
    found: dict[KeyPath, int] = {}
    counts: dict[KeyPath, int] = {}
    table: KeyPath = ()
    start = 1
    for source in _statements(text):
        data, statement = tomllib.loads(source), source.split("\n")
        if statement[0].lstrip().startswith("["):
            table = _enter_table(data, counts)
            data = {}
        for length in range(1, len(table) + 1):
            found.setdefault(table[:length], start)
        _note_keys(data, table, start, found)
        _note_elements(data, table, start, statement, found)
        start += len(statement)
    return found


def _statements(text: str) -> Iterator[str]:
    """Split valid TOML at each line end that is not inside a value."""
    start = depth = 0
    for token in _TOKEN.finditer(text + "\n"):
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        if token[0] == "\n" and not depth:
            yield text[start : token.start()]
            start = token.end()


def _enter_table(header: Any, counts: dict[KeyPath, int]) -> KeyPath:
    path: KeyPath = ()
    while isinstance(header, dict) and header:
        ((key, header),) = header.items()
        path = (*path, key.casefold())
        if isinstance(header, list):
            counts[path] = counts.get(path, -1) + 1
        if path in counts:
            path = (*path, counts[path])
    return path


def _note_keys(data: dict[str, Any], table: KeyPath, line: int, found: dict[KeyPath, int]) -> None:
    for key, value in data.items():
        path = (*table, key.casefold())
        found.setdefault(path, line)
        if isinstance(value, dict):
            _note_keys(value, path, line, found)


def _note_elements(
    data: dict[str, Any], table: KeyPath, start: int, lines: list[str], found: dict[KeyPath, int]
) -> None:
    """Give each element of an array its own line, where they are written one to a line."""
    starts = [start + i for i, line in enumerate(lines) if i and line.lstrip()[:1] in ("{", "[")]
    for key, value in data.items():
        if isinstance(value, list) and len(value) == len(starts):
            found.update({(*table, key.casefold(), i): line for i, line in enumerate(starts)})
