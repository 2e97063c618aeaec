"""Changes a design, and writes it as a file that stands alone."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from shiftbench.design.schema import Design
from shiftbench.studies.fit.estimates import Key

_WIDTH = 96
_HEAD = "# Fitted to logs by `shiftbench fit`. report.html has the uncertainty of each value."


def design_text(design: Design, changes: Mapping[Key, Any]) -> str:
    """Give what the design's own file gave, with changes; one to None removes its key."""
    data = design.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    for key, value in changes.items():
        table = data
        for name in key[:-1]:
            table = table.setdefault(name, {})
        if value is None:
            table.pop(key[-1], None)
        else:
            table[key[-1]] = value
    return "\n".join([_HEAD, *_lines(data, (), changes), ""])


def _lines(table: Mapping[str, Any], place: Key, changes: Mapping[Key, Any]) -> Iterator[str]:
    plain = {key: value for key, value in table.items() if not isinstance(value, dict)}
    if place and plain:
        yield f"\n[{'.'.join(map(_key, place))}]"
    for key, value in plain.items():
        if key == "teeth":
            value = [shaft[0] if len(shaft) == 1 else shaft for shaft in value]
        line = f"{_key(key)} = {_value(value)}"
        if len(line) > _WIDTH and isinstance(value, list):
            line = f"{_key(key)} = [\n{_wrapped(value)}]"
        yield line + "  # fitted" * ((*place, key) in changes)
    for key, value in table.items():
        if key not in plain:
            yield from _lines(value, (*place, key), changes)


def _wrapped(values: list[Any]) -> str:
    lines = ["   "]
    for text in map(_value, values):
        if len(lines[-1]) + len(text) > _WIDTH:
            lines.append("   ")
        lines[-1] += f" {text},"
    return "\n".join([*lines, ""])


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    # JSON's numbers and strings are TOML's, but for one control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
