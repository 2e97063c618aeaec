"""Tables with a header row, from CSV or xlsx files as people save them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from shiftbench.errors import InputError
from shiftbench.files.grid import Grid, Row, read_grids, text_cell
from shiftbench.files.text import StrPath, did_you_mean

__all__ = ["Table", "find_table", "fold", "read_table", "text_cell"]

_HEADER_SEARCH_ROWS = 200
_NOT_PLAIN = re.compile(r"[^0-9.,eE+ -]")
_THREE_DECIMALS = re.compile(r"[.,]\d{3}(?!\d)")


@dataclass(frozen=True)
class Table:
    """The rows below a header. Columns go by the names that the caller gave to `read_table`."""

    grid: Grid
    header: Row
    rows: list[Row]
    positions: Mapping[str, int]

    def __contains__(self, name: str) -> bool:
        return name in self.positions

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def other_headers(self) -> list[str]:
        """The headers, as written, of the columns that the caller did not ask for."""
        known = self.positions.values()
        return [cell for i, cell in enumerate(self.header.cells) if cell and i not in known]

    def texts(self, name: str) -> list[str]:
        """Return a column's cells."""
        i = self.positions[name]
        return [cells[i] if i < len(cells) else "" for _, cells in self.rows]

    def numbers(self, name: str) -> NDArray[np.float64]:
        """Return a column of finite numbers. A column named `..._pct` may hold `50%`."""
        cells = self.texts(name)
        plain = self._plain_numbers(cells)
        if plain is not None:
            return plain
        values: dict[str, float] = {}
        for row, cell in zip(self.rows, cells, strict=True):
            if cell not in values:
                percent = name.endswith("_pct") and cell.endswith("%")
                values[cell] = self.grid.number(
                    cell.rstrip("% ") if percent else cell, row.line, name
                )
        return np.array([values[cell] for cell in cells])

    def error(self, index: int, message: str) -> InputError:
        """Return an error that names the file and the line of the row with this index."""
        return self.grid.error(self.rows[index].line, message)

    def _plain_numbers(self, cells: list[str]) -> NDArray[np.float64] | None:
        """Convert a clean column at once, or return None if it needs reading cell by cell."""
        text = " ".join(cells)
        if _NOT_PLAIN.search(text):
            return None
        if _THREE_DECIMALS.search(text) and self._may_use_commas():
            return None
        pointed = (cell.replace(",", ".") for cell in cells) if "," in text else cells
        try:
            values = np.fromiter(map(float, pointed), np.float64, len(cells))
        except ValueError:
            return None
        return values if np.isfinite(values).all() else None

    def _may_use_commas(self) -> bool:
        cells = (cell for row in self.rows for cell in row.cells)
        return self.grid.separator == ";" or any("," in cell for cell in cells)


def read_table(
    path: StrPath, columns: Mapping[str, Sequence[str]], required: Sequence[str] = ()
) -> Table:
    """Read the table whose header holds the most of `columns`, a map from name to aliases.

    Headers match whatever their case, spaces and punctuation: `Speed (km/h)` is `speed_kmh`.
    Rows above the header, blank rows and rows that begin with `#` are passed over.
    """
    return find_table(read_grids(path), columns, required)


def find_table(
    grids: Iterable[Grid], columns: Mapping[str, Sequence[str]], required: Sequence[str]
) -> Table:
    """Do as `read_table` does, in sheets that are read already."""
    names = {fold(alias): name for name, aliases in columns.items() for alias in (name, *aliases)}
    best: Table | None = None
    for grid in grids:
        table = _below_header(grid, names)
        if best is None or len(table.positions) > len(best.positions):
            best = table
        if len(best.positions) > 1 and all(name in best for name in required):
            break
    assert best is not None
    _check(best, list(columns), required)
    return best


def fold(header: str) -> str:
    """Reduce a header to its letters and digits, in lower case."""
    text = unicodedata.normalize("NFKC", header).casefold()
    return re.sub(r"[\W_]", "", text.replace("%", "pct").replace("pctpct", "pct"))


def _below_header(grid: Grid, names: Mapping[str, str]) -> Table:
    """Find the header; its units may stand in a row of their own below it."""
    top = grid.rows[:_HEADER_SEARCH_ROWS]
    candidates = []
    for i, row in enumerate(top):
        below = grid.rows[i + 1 : i + 2]
        if below and _is_units_row(below[0]):
            candidates.append((_with_units(row, below[0], names), i + 2))
        else:
            candidates.append((row, i + 1))
    header, start = max(candidates, key=lambda c: sum(fold(h) in names for h in c[0].cells))
    positions: dict[str, int] = {}
    for i, cell in enumerate(header.cells):
        name = names.get(fold(cell))
        if name and positions.setdefault(name, i) != i:
            first = header.cells[positions[name]]
            raise grid.error(header.line, f"'{first}' and '{cell}' both give {name}; keep one")
    rows = [row for row in grid.rows[start:] if not _is_comment(row)]
    return Table(grid, header, rows, positions)


def _is_comment(row: Row) -> bool:
    first = row.cells[0]
    # A spreadsheet's error values, such as #N/A and #DIV/0!, are broken data and not comments.
    return first.startswith("#") and not re.fullmatch(r"#(N/A|[A-Z/0]+[!?]|#{3,})", first)


def _is_units_row(row: Row) -> bool:
    unit = r"[\[(]?(|-|%|m?s|sec|min|h|km/?h|kph|mph|m/s|rpm|1/min|nm|bar|°?c|deg|kw)[\])]?"
    return all(re.fullmatch(unit, cell, re.IGNORECASE) for cell in row.cells)


def _with_units(header: Row, units: Row, names: Mapping[str, str]) -> Row:
    cells = list(header.cells)
    for i, unit in enumerate(units.cells[: len(cells)]):
        named_already = fold(cells[i]) in names and fold(cells[i]).endswith(fold(unit))
        if fold(unit) and not named_already:
            cells[i] = f"{cells[i]} {unit}"
    return Row(header.line, tuple(cells))


def _check(table: Table, columns: Sequence[str], required: Sequence[str]) -> None:
    grid, header = table.grid, table.header
    if not table.positions:
        raise InputError(
            f"{grid.source}: found no header row; it should name columns such as "
            f"{', '.join(columns[:6])}, but the file begins '{', '.join(header.cells)[:80]}'"
        )
    for name in required:
        if name not in table:
            hint = did_you_mean(name, table.other_headers).replace("did you mean", "is it")
            found = ", ".join(header.cells)[:200]
            raise grid.error(header.line, f"no column {name} among {found}{hint}")
    if not table.rows:
        raise grid.error(header.line, "no rows below the header")
    width = len(header.cells)
    for line, cells in table.rows if grid.separator == "," else ():
        if len(cells) > width and cells[width][:1].isdigit():
            raise grid.error(
                line,
                f"{len(cells)} cells under {width} headers; if commas are decimal marks here, "
                "use decimal points, or semicolons between the cells",
            )
