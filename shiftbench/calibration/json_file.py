"""The calibration as JSON: one number, list, or list of rows for each item."""

import json
import re
from typing import Any

from shiftbench.calibration.draft import Draft, find_item
from shiftbench.calibration.lift import LiftTable
from shiftbench.calibration.values import (
    FORMAT,
    ITEMS,
    axes_of,
    design_id,
    rows_of,
    spelt,
    values_of,
)
from shiftbench.controller.calibration import Calibration
from shiftbench.errors import InputError
from shiftbench.files.text import did_you_mean
from shiftbench.files.toml import check_format
from shiftbench.portable.items import Item

_KEYS = ("format", "design", "design_id", "items")


def json_text(cal: Calibration | LiftTable, design_name: str) -> str:
    """Give the whole file, with each row of a map on a line of its own."""
    values = values_of(cal)
    head = {"format": FORMAT, "design": design_name, "design_id": f"{design_id(values):08X}"}
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}," for key, value in head.items()]
    items = [f'    "{name}": {_spelt(ITEMS[name], values[name])}' for name in values]
    return "\n".join(["{", *lines, '  "items": {', ",\n".join(items), "  }", "}", ""])


def parse_json(text: str, source: str) -> Draft:
    """Read a file's items. A hand-written file may give them without the enclosing object."""
    data = _load(text, source)
    if not isinstance(data, dict):
        raise InputError(f'{source}: not a calibration; expected {{"items": {{"NAME": VALUE}}}}')
    head = {key.casefold(): value for key, value in data.items() if key.casefold() in _KEYS}
    check_format(head.get("format", FORMAT), FORMAT, source)
    loose = {key: value for key, value in data.items() if key.casefold() not in _KEYS}
    for key, value in loose.items():
        if isinstance(value, dict | str) and (hint := did_you_mean(key, _KEYS)):
            raise InputError(f"{source}: unknown key {key[:80]!r}{hint}")
    if not isinstance(head.setdefault("items", {}), dict):
        raise InputError(f'{source}: "items" must be an object of names and values')
    draft = Draft(source, design_id=_design_id(head.get("design_id"), source))
    for name, value in (*head["items"].items(), *loose.items()):
        at = text.find(f'"{name}"')
        origin = f"{source}, line {text.count(chr(10), 0, at) + 1}" if at >= 0 else source
        item = find_item(name, origin)
        draft.add(item, _numbers(item, value, origin), origin)
    return draft


def _spelt(item: Item, numbers: list[float]) -> str:
    if item.kind == "value":
        return spelt(numbers)
    rows = [f"[{spelt(row, ', ')}]" for row in rows_of(item, numbers)]
    return "[\n      " + ",\n      ".join(rows) + "\n    ]" if item.kind == "map" else rows[0]


def _load(text: str, source: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        seen = set()
        for key, _ in pairs:
            if key.casefold() in seen:
                raise InputError(f"{source}: {key[:80]!r} is given twice; keep one")
            seen.add(key.casefold())
        return dict(pairs)

    try:
        # Python refuses an integer of thousands of digits; as a float it is out of range.
        return json.loads(
            text,
            object_pairs_hook=without_repeats,
            parse_int=lambda digits: int(digits) if len(digits) < 19 else float(digits),
        )
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{source}: not a calibration; its lists nest too deeply") from None


def _design_id(stated: object, source: str) -> int | None:
    if stated is None:
        return None
    if not isinstance(stated, str) or not re.fullmatch(r"[0-9A-Fa-f]{8}", stated.strip()):
        raise InputError(f"{source}: design_id must be 8 hexadecimal digits in quotes, or absent")
    return int(stated, 16)


def _numbers(item: Item, value: Any, origin: str) -> list[float]:
    numbers = value if isinstance(value, list) else [value]
    if item.kind == "map" and all(isinstance(row, list) for row in numbers):
        x_axis, y_axis = axes_of(item)
        if [len(row) for row in numbers] != [x_axis.size] * y_axis.size:
            raise InputError(
                f"{origin}: {item.name} needs {y_axis.size} rows of {x_axis.size} numbers each"
            )
        numbers = [number for row in numbers for number in row]
    for number in numbers:
        if type(number) not in (int, float):
            shown = json.dumps(number)[:40]
            raise InputError(f"{origin}: {item.name}: {shown} is not a plain number")
    return numbers
