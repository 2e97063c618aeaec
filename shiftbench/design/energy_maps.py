"""Reads a fuel map or a motor's efficiency map: a list of points, or a matrix."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from shiftbench.errors import InputError
from shiftbench.files.grid import Grid, Row, read_grid
from shiftbench.files.numbers import looks_like_number
from shiftbench.files.tables import fold, read_table
from shiftbench.portable.maths import RPM_PER_RAD_S

_AXES = {
    "speed_rpm": ("rpm", "engine_speed_rpm", "motor_speed_rpm", "n_rpm", "speed_1/min"),
    "torque_nm": ("engine_torque_nm", "motor_torque_nm", "load_nm"),
}
_FUEL = {
    "fuel_g_s": ("fuel_flow_g_s", "fuel_rate_g_s", "fuel_gps", "g_s"),
    "fuel_kg_h": ("fuel_flow_kg_h", "fuel_rate_kg_h", "kg_h"),
    "bsfc_g_kwh": ("bsfc", "g_kwh", "be_g_kwh"),
}
_EFFICIENCY = {"efficiency_pct": ("efficiency", "eta", "eta_pct")}
_LEAST_AXIS_POINTS = 3
_EMPTY_CELLS = ("", "-", "nan", "n/a", "#n/a")


@dataclass(frozen=True)
class _Point:
    line: int
    speed_rpm: float
    torque_nm: float
    value: float

    @property
    def power_kw(self) -> float:
        return self.speed_rpm * self.torque_nm / RPM_PER_RAD_S / 1e3


def read_fuel_map(path: Path) -> list[list[float]]:
    """Return speed, torque and fuel flow in g/s, for each point at which the engine is fired."""
    grid, quantity, points = _read(path, _FUEL)
    rows = []
    for point in points:
        if point.value < 0:
            raise grid.error(point.line, f"{quantity} is {point.value:g}; it can't be negative")
        per_unit_g_s = {"fuel_g_s": 1, "fuel_kg_h": 1 / 3.6, "bsfc_g_kwh": point.power_kw / 3600}
        fuel_g_s = point.value * per_unit_g_s[quantity]
        # Maps are padded with zeros where the engine can't run.
        if point.speed_rpm > 0 and point.torque_nm >= 0 and fuel_g_s > 0:
            rows.append([point.speed_rpm, point.torque_nm, fuel_g_s])
    return rows


def read_efficiency_map(path: Path) -> list[list[float]]:
    """Return speed, torque and efficiency in percent, for each point at which power flows."""
    grid, _, points = _read(path, _EFFICIENCY)
    # No motor peaks at 1 %, so these are fractions.
    scale = 100 if all(point.value <= 1 for point in points) else 1
    rows = []
    for point in points:
        if not 0 <= scale * point.value <= 100:
            raise grid.error(point.line, f"an efficiency of {point.value:g} %; give 0 to 100")
        if point.speed_rpm > 0 and point.torque_nm != 0 and point.value > 0:
            rows.append([point.speed_rpm, point.torque_nm, scale * point.value])
    return rows


def _read(path: Path, quantities: Mapping[str, Sequence[str]]) -> tuple[Grid, str, list[_Point]]:
    try:
        table = read_table(path, {**_AXES, **quantities}, list(_AXES))
    except InputError:
        grid = read_grid(path)
        if (matrix := _matrix(grid, quantities)) is None:
            raise
        return grid, *matrix
    quantity = next((name for name in quantities if name in table), None)
    if quantity is None:
        raise table.grid.error(table.header.line, f"add a column {' or '.join(quantities)}")
    columns = (table.numbers(name).tolist() for name in (*_AXES, quantity))
    points = [_Point(row.line, *cells) for row, *cells in zip(table.rows, *columns, strict=True)]
    return table.grid, quantity, points


def _matrix(grid: Grid, quantities: Mapping[str, Sequence[str]]) -> tuple[str, list[_Point]] | None:
    """Read a table with one axis across and one down, or return None if it isn't one."""
    rows = [row for row in grid.rows if not row.cells[0].startswith("#")]
    top = next((i for i, row in enumerate(rows) if _is_axis(row)), None)
    if top is None or top == len(rows) - 1 or looks_like_number(rows[top].cells[0]):
        return None
    header = rows[top]
    names = {fold(word): name for name, aliases in quantities.items() for word in (name, *aliases)}
    quantity = names.get(fold(header.cells[0]))
    if quantity is None and len(quantities) > 1:
        raise grid.error(header.line, f"write {' or '.join(quantities)} in the matrix's corner")
    cells = list(_cells(grid, header, rows[top + 1 :]))
    # The highest speed in rpm exceeds the highest torque in Nm, which tells the axes apart.
    speed_across = max((c[1] for c in cells), default=0) > max((c[2] for c in cells), default=0)
    points = [
        _Point(line, *((across, down) if speed_across else (down, across)), value)
        for line, across, down, value in cells
    ]
    return quantity or next(iter(quantities)), points


def _cells(grid: Grid, header: Row, rows: list[Row]) -> Iterator[tuple[int, float, float, float]]:
    axis = [grid.number(cell, header.line, "axis") for cell in header.cells[1:]]
    for line, (first, *cells) in rows:
        if len(cells) > len(axis):
            raise grid.error(line, f"{len(cells)} values under an axis of {len(axis)} points")
        down = grid.number(first, line, "axis")
        for across, cell in zip(axis, cells, strict=False):
            if cell.casefold() not in _EMPTY_CELLS:
                number = cell.rstrip("% ") if cell.endswith("%") else cell
                yield line, across, down, grid.number(number, line)


def _is_axis(row: Row) -> bool:
    """Most cells are enough, so that a bad one is named in its place."""
    points = row.cells[1:]
    numbers = sum(map(looks_like_number, points))
    return len(points) >= _LEAST_AXIS_POINTS and 2 * numbers > len(points)
