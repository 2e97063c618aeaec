"""Named signals in the columns of a CSV or xlsx file, as tuning and logging tools save them."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import zip_longest

import numpy as np

from shiftbench.dbc.fields import Floats
from shiftbench.dbc.mapping import units
from shiftbench.errors import InputError
from shiftbench.files.grid import Grid, Row, read_grid
from shiftbench.files.numbers import DoubtfulNumberError, looks_like_number
from shiftbench.files.tables import fold
from shiftbench.files.text import StrPath, did_you_mean
from shiftbench.logs import clock
from shiftbench.logs.channels import Channel, DecodedLog, Group, with_words

_HEADER_SEARCH_ROWS = 500
_ROWS_BELOW_HEADER = 4
# In the search for the header, naming the time counts as much as this many other names.
_TIME_MERIT = 3
_LONG_FORM = (("pid", "signal", "name", "parameter", "channel"), ("value",), ("unit", "units"))
_FULL_WIDTH = str.maketrans("（）［］【】", "()[][]")
_BRACKETED = re.compile(r"(.+?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\]|\{([^{}]*)\})")
_SUFFIXED = re.compile(r"(.+?)[_ ,|]+(m_s2|m_s|km_h|rad_s|[^_ ,|]+)")
# Without brackets, only these count as units: the `g` of `Lateral G` does, the `F` of `Bank F` not.
_SUFFIX_QUANTITIES = ("rpm", "km/h", "Nm", "%", "m/s2", "bar")


def read_table_log(
    path: StrPath, time: str | None = None, time_unit: str = "", wanted: Collection[str] = ()
) -> DecodedLog:
    """Read a table. `time` names its time column, and `wanted` helps to find the header."""
    grid = read_grid(path)
    header, unit_cells, rows = _split(grid, {fold(name) for name in (*wanted, time or "")} - {""})
    rows, damaged = _whole_rows(grid, header, rows)
    columns = list(zip_longest(*(row.cells for row in rows), fillvalue=""))
    columns += [("",) * len(rows)] * (len(header.cells) - len(columns))
    titles = [_title(*pair) for pair in zip_longest(header.cells, unit_cells, fillvalue="")]
    clocks = _time_columns(grid, header, titles, time)
    names = [fold(title[1]) for title in titles]
    # Some OBD loggers give each sample a row: the time, the signal's name, its value and its unit.
    name_at, value_at, unit_at = (
        next((i for i, name in enumerate(names) if name in known), None) for known in _LONG_FORM
    )
    groups: list[Group] = []
    notes = []
    for start, end in zip(clocks, [*clocks[1:], len(titles)], strict=True):
        unit = time_unit or titles[start][2]
        times_s, said = _times(grid, header, start, unit, columns[start], rows)
        timed = np.isfinite(times_s)
        if len(clocks) == 1:
            damaged += [rows[i].line for i in np.flatnonzero(~timed)]
        if name_at is not None and value_at is not None:
            unit_column = ("",) * len(rows) if unit_at is None else columns[unit_at]
            signals = list(zip(columns[name_at], unit_column, strict=True))
            groups, notes = _by_name(grid, signals, times_s, columns[value_at], rows), said
            break
        channels = []
        for i in range(start if groups else 0, end):
            if i != start and titles[i][1]:
                values, words, lost = _values(grid, columns[i], rows)
                channels.append(Channel(*titles[i], values[timed], words))
                if lost and np.isfinite(values).any():
                    said.append(f"{titles[i][0]}: cells such as '{lost[0][:20]}' are left out")
        notes += said
        groups.append(Group(f"log{len(groups) + 1}" if groups else "log", times_s[timed], channels))
    if damaged:
        lines = "1 line" if len(damaged) == 1 else f"{len(damaged):,} lines"
        notes.insert(0, f"{lines} could not be read, first line {min(damaged)}")
    return DecodedLog("CSV" if grid.separator else "xlsx", groups, notes, len(damaged))


def _by_name(
    grid: Grid,
    signals: Sequence[tuple[str, str]],
    times_s: Floats,
    cells: Sequence[str],
    rows: Sequence[Row],
) -> list[Group]:
    places: dict[tuple[str, str], list[int]] = {}
    for i in np.flatnonzero(np.isfinite(times_s)).tolist():
        places.setdefault(signals[i], []).append(i)
    groups = []
    for (name, unit), at in places.items():
        values, words, _ = _values(grid, [cells[i] for i in at], [rows[i] for i in at])
        groups.append(Group(name, times_s[at], [Channel(name, name, unit, values, words)]))
    return groups


def _is_data(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell]
    numeric = [bool(re.match(r"[-+−]?[.,]?\d", cell)) and cell != "1/min" for cell in filled]
    return numeric[0] or 2 * sum(numeric) > len(numeric)


def _split(grid: Grid, wanted: set[str]) -> tuple[Row, Sequence[str], list[Row]]:
    """Return the header, the units in a row below it, and the rows of data."""
    top = grid.rows[:_HEADER_SEARCH_ROWS]
    is_data = [_is_data(row) for row in top]

    def merit(i: int) -> tuple[int, int]:
        cells = top[i].cells
        names = {fold(text) for cell in cells for text in _title(cell, "")[:2]}
        words = {cell for cell in cells if cell and not looks_like_number(cell)}
        return len(names & wanted), len(words) + _TIME_MERIT * any(map(clock.is_time_header, cells))

    above_data = [
        i
        for i, row in enumerate(top)
        if len(row.cells) > 1 and not is_data[i] and any(is_data[i : i + _ROWS_BELOW_HEADER + 1])
    ]
    if not above_data:
        raise InputError(f"{grid.source}: found no row of signal names with rows of numbers below")
    at = max(above_data, key=merit)
    header, start = top[at], is_data.index(True, at)
    between = [r.cells for r in top[at + 1 : start] if len(r.cells) > 1 and r.cells != header.cells]
    unit_cells = between[0][: len(header.cells)] if between else ()
    # Logs that were joined repeat their header.
    above = {row.cells for row in top[:start]}
    rows = [r for r in grid.rows[start:] if r.cells not in above and r.cells[0][:1] != "#"]
    return header, unit_cells, rows


def _whole_rows(grid: Grid, header: Row, rows: list[Row]) -> tuple[list[Row], list[int]]:
    """Leave out rows that ran into each other, and a last one that was cut off."""
    widths = Counter(len(row.cells) for row in rows)
    usual, count = widths.most_common(1)[0]
    if usual > len(header.cells) and grid.separator == ",":
        raise grid.error(
            next(row.line for row in rows if len(row.cells) == usual),
            f"{usual} cells under {len(header.cells)} headers; if commas are decimal marks here, "
            "use decimal points, or semicolons between the cells",
        )
    damaged = {row.line for row in rows if len(row.cells) > max(usual, len(header.cells))}
    if count + len(damaged) == len(rows) - 1 and len(rows[-1].cells) < usual:
        damaged.add(rows[-1].line)
    return [row for row in rows if row.line not in damaged], sorted(damaged)


def _title(header: str, unit_below: str) -> tuple[str, str, str]:
    """Return a column's header, its name without the unit, and the unit."""
    header = header.lstrip("#' ").translate(_FULL_WIDTH)
    unit_below = unit_below if unit_below.strip("-") else ""
    if found := _BRACKETED.fullmatch(header):
        name, unit = found[1], found[2] or found[3] or found[4] or ""
        if not unit_below or fold(unit) == fold(unit_below):
            return header, name, unit.strip()
    if unit_below:
        return header, header, unit_below.strip("()[] ")
    found = _SUFFIXED.fullmatch(header)
    unit = found[2].replace("_", "/") if found else header
    is_unit = any(units.conversion(unit, known) for known in _SUFFIX_QUANTITIES)
    return header, header, unit if is_unit or fold(unit) in ("degc", "degf") else ""


def _time_columns(
    grid: Grid, header: Row, titles: Sequence[tuple[str, str, str]], time: str | None
) -> list[int]:
    """Where the time's header is repeated, each serves the columns on its right."""
    if time is None:
        named = [title[0] for title in titles if any(map(clock.is_time_header, title[:2]))]
        if not named:
            raise grid.error(
                header.line,
                f"no column is named like the time, among {', '.join(header.cells)[:200]}; "
                'name it in a mapping: time = "COLUMN"',
            )
        time = named[0]
    for part in (0, 1):
        if found := [i for i, title in enumerate(titles) if fold(title[part]) == fold(time)]:
            return found
    hint = did_you_mean(time, header.cells) or f"; it has {', '.join(header.cells)[:200]}"
    raise grid.error(header.line, f"no column '{time}' for the time{hint}")


def _times(
    grid: Grid, header: Row, at: int, unit: str, cells: Sequence[str], rows: Sequence[Row]
) -> tuple[Floats, list[str]]:
    name = header.cells[at]
    if 2 * sum(":" in cell for cell in cells) > sum(map(bool, cells)):
        times_s, reader = np.full(len(cells), np.nan), clock.Clock()
        for i, cell in enumerate(cells):
            with suppress(ValueError):
                times_s[i] = reader.seconds(cell)
        unit_s: float | None = 1.0
    else:
        times_s, words, _ = _values(grid, cells, rows)
        times_s[np.isin(times_s, list(words))] = np.nan
        unit_s = clock.unit_s(unit) or clock.header_unit_s(name)
    known = times_s[np.isfinite(times_s)]
    if not len(known):
        raise grid.error(rows[0].line, f"'{cells[0][:40]}' under {name} is not a time")
    unit_s, notes = (unit_s, []) if unit_s else clock.guess_unit_s(known[:2000].tolist())
    return times_s * unit_s, notes


def _values(
    grid: Grid, cells: Sequence[str], rows: Sequence[Row]
) -> tuple[Floats, dict[int, str], list[str]]:
    if grid.has_decimal_points:
        with suppress(ValueError):
            values = np.array([float(cell) if cell else np.nan for cell in cells])
            return np.where(np.isfinite(values), values, np.nan), {}, []
    numbers = {}
    for cell in dict.fromkeys(cells):
        try:
            numbers[cell] = grid.parse(cell.rstrip("% ") if cell.endswith("%") else cell)
        except DoubtfulNumberError as reason:
            raise grid.error(rows[cells.index(cell)].line, str(reason)) from None
        except ValueError:
            continue
    return with_words(cells, numbers)
