"""The calibration as tables for a spreadsheet: one for each curve and map, one for the rest."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from shiftbench.calibration.draft import Draft, check_unit, find_item
from shiftbench.calibration.values import (
    FORMAT,
    ITEMS,
    Values,
    axes_of,
    items_of,
    rows_of,
    text,
)
from shiftbench.errors import InputError
from shiftbench.files.grid import Grid, Row, read_grids
from shiftbench.files.numbers import looks_like_number
from shiftbench.files.tables import find_table, fold
from shiftbench.files.text import did_you_mean
from shiftbench.files.toml import check_format
from shiftbench.portable.items import Item

SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
_SCALARS = "scalars"
_TABLES = {fold(name): name for name, item in ITEMS.items() if item.x_axis} | {_SCALARS: _SCALARS}
_HEADING_ROWS = 50


def table_files(values: Values) -> dict[str, str]:
    """Give the text of each file by its name. Every table carries its axes."""
    items = items_of(values)
    files = {f"{item.name}.csv": _csv(_table(item, values)) for item in items if item.x_axis}
    if scalars := [_scalar(item, values) for item in items if item.kind == "value"]:
        header = ["name", "value", "unit", "low", "high", "meaning"]
        version = ["format", str(FORMAT), "", "", "", "Version of these tables (fixed)"]
        files[f"{_SCALARS}.csv"] = _csv([header, *scalars, version])
    return files


def read_tables(paths: Iterable[Path], source: str) -> Draft:
    """Read CSV files and workbooks. A file's name says which table it is, or else its header."""
    draft = Draft(source)
    for path in paths:
        for grid, name in _tables_in(path):
            if name == _SCALARS:
                _read_scalars(draft, grid)
            elif ITEMS[name].kind == "curve":
                _read_curve(draft, grid, ITEMS[name])
            else:
                _read_map(draft, grid, ITEMS[name])
    return draft


def _csv(rows: Iterable[Sequence[str]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    return buffer.getvalue()


def _scalar(item: Item, values: Values) -> list[str]:
    unit = "" if item.unit == "-" else item.unit
    meaning = item.meaning + (" (fixed by the design)" if item.structural else "")
    return [item.name, text(values[item.name][0]), unit, text(item.low), text(item.high), meaning]


def _table(item: Item, values: Values) -> list[list[str]]:
    x_axis, *y_axis = (axis.name for axis in axes_of(item))
    if not y_axis:
        pairs = zip(values[x_axis], values[item.name], strict=True)
        return [[x_axis, item.name], *([text(x), text(y)] for x, y in pairs)]
    rows = zip(values[y_axis[0]], rows_of(item, values[item.name]), strict=True)
    corner = f"{item.name}: {y_axis[0]} \\ {x_axis}"
    return [[corner, *map(text, values[x_axis])], *([text(y), *map(text, row)] for y, row in rows)]


def _tables_in(path: Path) -> list[tuple[Grid, str]]:
    grids = list(read_grids(path))
    found = [(grid, name) for grid in grids if (name := _heading(grid))]
    # The file's name comes first, so that one program's map can be copied over another's.
    if len(found) < 2 and fold(path.stem) in _TABLES:
        return [(found[0][0] if found else grids[0], _TABLES[fold(path.stem)])]
    if not found:
        hint = did_you_mean(path.stem, _TABLES.values()) or "; name it after one, or move it away"
        raise InputError(f"{path}: neither its name nor its header is a calibration table's{hint}")
    return found


def _heading(grid: Grid) -> str | None:
    for row in grid.rows[:_HEADING_ROWS]:
        words = [fold(cell.partition(":")[0]) for cell in row.cells]
        if {"name", "value"} <= set(words):
            return _SCALARS
        if len(words) > 1 and (known := [word for word in words if word in _TABLES]):
            return _TABLES[known[0]]
    return None


def _number(grid: Grid, cell: str, line: int, item: Item) -> float:
    percent = item.unit == "%" and cell.endswith("%")
    return grid.number(cell.rstrip("% ") if percent else cell, line, item.name)


def _read_scalars(draft: Draft, grid: Grid) -> None:
    table = find_table([grid], {"name": ["item"], "value": [], "unit": []}, ["name", "value"])
    units = table.texts("unit") if "unit" in table else [""] * len(table)
    columns = table.rows, table.texts("name"), table.texts("value"), units
    rows = sorted(zip(*columns, strict=True), key=lambda row: fold(row[1]) != "format")
    for (line, _), name, cell, unit in rows:
        origin = grid.place(line)
        if fold(name) == "format":
            version = grid.number(cell, line, "format")
            check_format(int(version) if version.is_integer() else version, FORMAT, origin)
        else:
            item = find_item(name, origin)
            check_unit(item, unit, origin)
            draft.add(item, [_number(grid, cell, line, item)], origin)


def _read_curve(draft: Draft, grid: Grid, item: Item) -> None:
    names = [axes_of(item)[0].name, item.name]
    table = find_table([grid], dict.fromkeys(names, ()), names)
    for name in reversed(names):
        draft.add(ITEMS[name], table.numbers(name), grid.source)


def _read_map(draft: Draft, grid: Grid, item: Item) -> None:
    x_axis, y_axis = axes_of(item)
    # Titles and notes hold one cell, or words.
    rows = [row for row in grid.rows if _is_numeric(row) and not row.cells[0].startswith("# ")]
    if len(rows) != y_axis.size + 1:
        raise InputError(
            f"{grid.source}: {item.name} needs a row with the points of {x_axis.name} and "
            f"{y_axis.size} rows below it, but has {len(rows)} rows of numbers in all"
        )
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
    for line, cells in rows:
        if len(cells) - margin - 1 != x_axis.size:
            raise grid.error(
                line,
                f"{item.name} needs {x_axis.size} numbers after the first cell of each row, "
                f"but this one has {len(cells) - margin - 1}",
            )
    head, *body = (Row(line, cells[margin:]) for line, cells in rows)
    numbers = [_number(grid, cell, line, item) for line, cells in body for cell in cells[1:]]
    draft.add(item, numbers, grid.source)
    draft.add(x_axis, [_number(grid, c, head.line, x_axis) for c in head.cells[1:]], grid.source)
    draft.add(y_axis, [_number(grid, cells[0], line, y_axis) for line, cells in body], grid.source)


def _is_numeric(row: Row) -> bool:
    return sum(map(looks_like_number, row.cells)) > 1
