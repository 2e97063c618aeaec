"""Writes the block as a C header and source file that need nothing else."""

import textwrap
from dataclasses import replace

from jinja2 import Environment, PackageLoader, StrictUndefined

from shiftbench.calibration.block import CRC_START, Block
from shiftbench.calibration.layout import FLOAT32, Slot
from shiftbench.calibration.names import plain
from shiftbench.calibration.values import axes_of, rows_of, text
from shiftbench.portable.c_text import WIDTH, comment, unreserved

_MARGIN = " " * 12


def c_files(block: Block, struct_header: str | None = None) -> dict[str, str]:
    """Give calibration.h and calibration.c.

    `struct_header` names a header that already declares the struct `Calibration`.
    """
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["word"] = lambda number: f"0x{number:08X}u"
    facts = {
        "block": block,
        "name": plain(block.name),
        "struct_header": struct_header,
        "members": [line for slot in block.slots for line in _member(slot)],
        "steps": {s.item.name.upper(): s.exponent for s in block.slots if _is_scaled(s)},
        "initialisers": [_initialiser(slot, block.values[slot.item.name]) for slot in block.slots],
        "little_crc": replace(block, byte_order="little").crc,
        "big_crc": replace(block, byte_order="big").crc,
        "crc_start": CRC_START,
    }
    names = ("calibration.h", "calibration.c")
    return {name: environment.get_template(f"{name}.jinja").render(facts) for name in names}


def _is_scaled(slot: Slot) -> bool:
    return slot.storage is not FLOAT32 and not slot.item.integer


def _member(slot: Slot) -> list[str]:
    item = slot.item
    unit = f"{text(float(slot.step))} {item.unit}".rstrip(" -") if _is_scaled(slot) else item.unit
    joints = zip((", over ", ", a row for each of "), axes_of(item), strict=False)
    remark = f"{item.meaning} [{unit}]{''.join(words + axis.name for words, axis in joints)}"
    size = "" if item.kind == "value" else f"[{item.size}]"
    lines = [*comment([remark]), f"{slot.storage.c_type} {unreserved(item.name)}{size};"]
    return [*lines, f"uint8_t {item.name}_padding[{slot.padding}];"] if slot.padding else lines


def _initialiser(slot: Slot, numbers: list[float]) -> str:
    item = slot.item
    spell = _float_literal if slot.storage is FLOAT32 else str
    rows = [", ".join(map(spell, row)) + "," for row in rows_of(item, slot.stored(numbers))]
    if item.kind == "value":
        return f".{unreserved(item.name)} = {rows[0]}"
    lines = [_MARGIN + line for row in rows for line in textwrap.wrap(row, WIDTH - len(_MARGIN))]
    return "\n".join([f".{unreserved(item.name)} = {{", *lines, f"{_MARGIN[4:]}}},"])


def _float_literal(number: float) -> str:
    return f"{text(number)}{'.0' if number.is_integer() else ''}f"
