"""Calibrations to write, and a reader of A2L and HEX that shares no code with the writers."""

import copy
import csv
import re
import struct
from functools import cache

import numpy as np

from shiftbench.calibration.block import Block
from shiftbench.calibration.writing import write_calibration_files
from shiftbench.controller.calibration import Calibration
from shiftbench.design import derive
from shiftbench.design.load import load_design
from shiftbench.portable.items import declared_items

DECLARED = declared_items(Calibration)
A2L_TYPES = {"FLOAT32_IEEE": "f", "SLONG": "i", "SWORD": "h", "UWORD": "H"}
design = cache(load_design)


@cache
def _derived(name):
    return derive.calibration(design(name))


def default(name="dct7"):
    return copy.deepcopy(_derived(name))


def tuned(name="dct7"):
    """A valid calibration in which every tunable float has moved, and needs all its digits."""
    cal = default(name)
    for item in DECLARED.values():
        if not item.structural and not item.integer:
            value = np.array(getattr(cal, item.name))
            moved = value + ((item.low + item.high) / 2 - value) / 70_001
            setattr(cal, item.name, moved.astype(np.float32).tolist())
    return cal


def written(folder, cal=None, name="dct7", **options):
    write_calibration_files(folder, Block(cal or default(name), name, **options))
    return folder


def rows(path):
    return list(csv.reader(path.read_text().splitlines()))


def save(path, table, delimiter=",", encoding="utf-8"):
    with path.open("w", newline="", encoding=encoding) as file:
        csv.writer(file, delimiter=delimiter).writerows(table)


def edit_cell(path, row, column, cell):
    table = rows(path)
    table[row][column] = cell
    save(path, table)


def a2l_blocks(text, keyword):
    """The words of each block of one kind, by the block's name."""
    bodies = re.findall(rf"/begin {keyword}\s(.*?)/end {keyword}\b", text, re.DOTALL)
    return {words[0]: words for words in (re.findall(r'"[^"]*"|\S+', body) for body in bodies)}


def values_by_a2l(text, memory):
    """Read every item as a calibration tool does. `memory(address, count)` gives bytes."""
    order = ">" if "BYTE_ORDER MSB_FIRST" in text else "<"
    layouts, methods = a2l_blocks(text, "RECORD_LAYOUT"), a2l_blocks(text, "COMPU_METHOD")
    axes = a2l_blocks(text, "AXIS_PTS")

    def read(address, layout, method, shape):
        assert layouts[layout][4] in ("ROW_DIR", "INDEX_INCR")
        code = f"{order}{int(np.prod(shape))}{A2L_TYPES[layouts[layout][3]]}"
        stored = struct.unpack(code, memory(int(address, 16), struct.calcsize(code)))
        factor, offset = map(float, methods[method][-2:]) if "LINEAR" in methods[method] else (1, 0)
        return np.reshape(stored, shape) * factor + offset

    found = {name: read(w[2], w[4], w[6], [int(w[7])]) for name, w in axes.items()}
    for name, words in a2l_blocks(text, "CHARACTERISTIC").items():
        own_axes = [words[i + 1] for i, word in enumerate(words) if word == "AXIS_PTS_REF"]
        shape = [len(found[axis]) for axis in reversed(own_axes)]
        assert len(shape) == ["VALUE", "CURVE", "MAP"].index(words[2])
        found[name] = read(words[3], words[4], words[6], shape)
    return found
