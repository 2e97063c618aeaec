"""The cells of a CSV or xlsx file, each row with its line number."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from shiftbench.errors import InputError
from shiftbench.files.numbers import NumberStyle
from shiftbench.files.text import MEGABYTE, StrPath, decode, read_bytes
from shiftbench.files.workbook import StoredNumber, sheets

MAX_TABLE_BYTES = 200 * MEGABYTE
MAX_ROWS = 2_000_000
_SEPARATORS = "\t;|,"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


class Row(NamedTuple):
    """A row that is not blank: trimmed cells, without empty ones at its end."""

    line: int
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Grid:
    """Every row of one sheet but the blank ones. The separator is empty for a workbook."""

    source: str
    rows: list[Row]
    separator: str

    def number(self, cell: str, line: int, what: str = "") -> float:
        """Read a cell as a finite number, in the style that the rest of the file shows."""
        try:
            return self.parse(cell)
        except ValueError as reason:
            raise self.error(line, f"{what}: {reason}" if what else str(reason)) from None

    def parse(self, cell: str) -> float:
        """Do as `number` does, but raise ValueError."""
        return float(cell) if isinstance(cell, StoredNumber) else self._style.parse(cell)

    @cached_property
    def has_decimal_points(self) -> bool:
        """Whether nothing suggests decimal commas, so that `float` reads any cell right."""
        return self.separator != ";" and not any("," in "".join(row.cells) for row in self.rows)

    def place(self, line: int) -> str:
        """Name this file and one of its lines."""
        return f"{self.source}, {'line' if self.separator else 'row'} {line}"

    def error(self, line: int, message: str) -> InputError:
        """Return an error about a line."""
        return InputError(f"{self.place(line)}: {message}")

    @cached_property
    def _style(self) -> NumberStyle:
        cells = {c for row in self.rows for c in row.cells if not isinstance(c, StoredNumber)}
        # Semicolons come from places where 1.500 may well be fifteen hundred.
        return NumberStyle.of(cells, usual_decimal="" if self.separator == ";" else ".")


def read_grid(path: StrPath) -> Grid:
    """Read a CSV file, or the first sheet of a workbook that has any content."""
    return next(read_grids(path))


def read_grids(path: StrPath) -> Iterator[Grid]:
    """Yield a grid for each sheet that has content: at least one, and only one for CSV."""
    data = read_bytes(path, MAX_TABLE_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or encrypted Excel file; save it as xlsx or CSV")
    found = False
    for grid in _workbook_grids(data, path) if data.startswith(b"PK\3\4") else _csv(data, path):
        if grid.rows:
            found = True
            yield grid
    if not found:
        raise InputError(f"{path}: the file is empty")


def text_cell(name: str) -> str:
    """Return a name for CSV output, so that a spreadsheet shows it and never runs it."""
    return f"'{name}" if name.lstrip(" ").startswith(_FORMULA_STARTS) else name


def _workbook_grids(data: bytes, path: StrPath) -> Iterator[Grid]:
    for source, rows in sheets(data, path):
        yield Grid(source, _filled_rows(enumerate(rows, 1), path), "")


def _csv(data: bytes, path: StrPath) -> Iterator[Grid]:
    text = decode(data, path)
    if text.count("\n") > 2 * MAX_ROWS:
        raise _too_long(path)
    declared = re.match(r'(?i)"?sep=(.)"?\1*\n', text)  # Excel's own way to name the separator.
    separator = declared[1] if declared else _find_separator(text)
    if declared:
        text = text[declared.end() - 1 :]
    if separator == " ":
        text = re.sub(r"(?m)^ +", "", text)
    yield Grid(str(path), _filled_rows(_csv_rows(text, separator, path), path), separator)


def _csv_rows(text: str, separator: str, path: StrPath) -> Iterator[tuple[int, Iterable[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    # A quoted cell may span lines, but one that holds rows of numbers has swallowed them.
    swallowed = re.compile(rf"\n[-+.,\d ]*\d *{re.escape(separator)}")
    line = 1
    with suppress(csv.Error):  # The cell has grown beyond the reader's limit.
        for cells in reader:
            if reader.line_num > line and any(map(swallowed.search, cells)):
                break
            yield line, map(str.strip, cells)
            line = reader.line_num + 1
        else:
            return
    raise InputError(f"{path}, line {line}: a quote is not closed in this row; close or remove it")


def _filled_rows(numbered: Iterable[tuple[int, Iterable[str]]], path: StrPath) -> list[Row]:
    rows = []
    for line, values in numbered:
        cells = tuple(values)
        end = len(cells)
        while end and not cells[end - 1]:
            end -= 1
        if end:
            rows.append(Row(line, cells[:end]))
            if len(rows) > MAX_ROWS:
                raise _too_long(path)
    return rows


def _too_long(path: StrPath) -> InputError:
    return InputError(f"{path}: longer than the limit of {MAX_ROWS:,} rows; thin it or split it")


def _find_separator(text: str) -> str:
    """Choose the separator found in most rows. The comma comes last: it may be a decimal mark."""
    unquoted = re.sub(r'"[^"]*"', "x", text[:100_000])
    lines = [line for line in islice(unquoted.split("\n"), 300) if line.strip()]
    lines = [line.strip(" ") for line in lines if not line.lstrip().startswith("#")]
    # Titles and notes hold any punctuation, so rows that begin with a number decide.
    lines = [line for line in lines if re.match(r"[\s;,|]*[-+.]?\d", line)] or lines
    share = Counter(mark for line in lines for mark in _SEPARATORS if mark in line.strip())
    for mark in _SEPARATORS:
        if share[mark] > len(lines) / 2:
            return mark
    if share:
        return share.most_common(1)[0][0]
    return " " if sum(" " in line for line in lines) > len(lines) / 2 else ","
