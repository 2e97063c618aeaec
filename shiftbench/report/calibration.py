"""The page that plots a calibration, and the folder that holds it with the files for ECU tools."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from shiftbench.calibration.block import DEFAULT_ADDRESS, Block, ByteOrder
from shiftbench.calibration.comparing import Change, changes, roundings
from shiftbench.calibration.lift import LiftTable
from shiftbench.calibration.reading import read_draft
from shiftbench.calibration.values import (
    ITEMS,
    Values,
    axes_of,
    items_of,
    rows_of,
    text,
    values_of,
)
from shiftbench.calibration.writing import default_of, write_calibration_files
from shiftbench.design.schema import Design
from shiftbench.files.output import output_folder
from shiftbench.files.text import StrPath
from shiftbench.portable.items import Item
from shiftbench.report.page import render

PAGE = "calibration.html"
_CAM_FOLDER = "cam"
_UP, _DOWN = "upshift_", "downshift_"


def write_calibration(
    design: Design,
    folder: StrPath,
    calibration: StrPath | None,
    address: int = DEFAULT_ADDRESS,
    byte_order: ByteOrder = "little",
    int16: bool = False,
) -> tuple[Block, list[Change]]:
    """Write every format and the page. Return the block, and how it differs from the design."""
    default = cal = default_of(design)
    if calibration is not None:
        cal = read_draft(calibration).completed(default, design.name)
    block = Block(cal, design.name, address, byte_order, int16)
    with output_folder(folder, "calibration") as staging:
        _write(staging, block, values_of(default))
        if design.cam and not isinstance(default, LiftTable):
            lift = replace(block, calibration=LiftTable.of(design))
            _write(staging / _CAM_FOLDER, lift, lift.values)
    return block, list(changes(values_of(default), block.values))


def calibration_page(block: Block, default: Values) -> str:
    """Plot every table, list every other item, and mark what differs from the design's values."""
    values, items = block.values, items_of(block.values)
    programs = list(_programs(values))
    paired = {name for program in programs for name in program["names"]}
    tables = [item for item in items if item.x_axis and item.name not in paired]
    listed = [item for item in tables if item.structural and _is_discrete(item)]
    return render(
        "calibration.html",
        block=block,
        values=values,
        default=default,
        text=text,
        changes=list(changes(default, values)),
        roundings=roundings(block),
        programs=programs,
        plots=[_plot(item, values, default) for item in tables if item not in listed],
        listed=[
            item for item in items if item in listed or item.name in {t.x_axis for t in listed}
        ],
        scalars=[item for item in items if item.kind == "value"],
    )


def _write(folder: Path, block: Block, default: Values) -> None:
    write_calibration_files(folder, block)
    (folder / PAGE).write_bytes(calibration_page(block, default).encode())


def _is_discrete(item: Item) -> bool:
    """Say whether a table has a value for each of some things, such as gears, and none between."""
    axis = axes_of(item)[0]
    return axis.structural and axis.unit == "-"


def _label(item: Item) -> str:
    return item.meaning if item.unit == "-" else f"{item.meaning} [{item.unit}]"


def _shown(numbers: list[float]) -> list[float]:
    return [float(text(number)) for number in numbers]


def _rows(item: Item, values: Values) -> list[list[float]]:
    return rows_of(item, _shown(values[item.name]))


def _programs(values: Values) -> Iterator[dict[str, Any]]:
    """Pair each map of upshifts with its downshifts. Rows of zeros are gears that don't exist."""
    for up in items_of(values):
        down = up.name.replace(_UP, _DOWN)
        if up.kind == "map" and up.name.startswith(_UP) and down in values:
            pedal, lower_gear = axes_of(up)
            lines = values[lower_gear.name], _rows(up, values), _rows(ITEMS[down], values)
            yield {
                "names": [up.name, down],
                "title": up.meaning.partition(":")[0],
                "unit": up.unit,
                "pedal": _shown(values[pedal.name]),
                "pedal_label": _label(pedal),
                "shifts": [shift for shift in zip(*lines, strict=True) if any(shift[1])],
            }


def _plot(item: Item, values: Values, default: Values) -> dict[str, Any]:
    x_axis, *y_axis = axes_of(item)
    names = [f"{y.name} {text(point)}" for y in y_axis for point in values[y.name]] or ["this file"]
    rows = zip(names, _rows(item, values), strict=True)
    traces: list[dict[str, Any]] = [
        {"name": name, "x": _shown(values[x_axis.name]), "y": row} for name, row in rows
    ]
    if not y_axis and any(values[name] != default[name] for name in (item.name, x_axis.name)):
        x, y = (_shown(default[name]) for name in (x_axis.name, item.name))
        traces.append({"name": "design", "x": x, "y": y, "opacity": 0.45})
    return {
        "name": item.name,
        "meaning": item.meaning,
        "unit": item.unit,
        "x_label": _label(x_axis),
        "bars": _is_discrete(item),
        "traces": traces,
    }
