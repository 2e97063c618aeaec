"""Finds and reads a design: a preset by its name, or a TOML file."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from shiftbench.design.energy_maps import read_efficiency_map, read_fuel_map
from shiftbench.design.estimates import completed
from shiftbench.design.schema import FORMAT, Design
from shiftbench.errors import InputError
from shiftbench.files.tables import read_table
from shiftbench.files.text import StrPath
from shiftbench.files.toml import Document, parse_toml, read_toml

_PRESETS = Path(__file__).with_name("presets")
_ENGINE_COLUMNS = {
    "speed_rpm": ("rpm", "engine_speed_rpm", "n_rpm", "speed_1/min"),
    "torque_nm": ("full_load_nm", "full_load_torque_nm", "engine_torque_nm"),
    "drag_nm": ("drag_torque_nm", "friction_nm", "friction_torque_nm"),
}
_ENERGY_MAPS = (
    ("engine", "fuel_map", read_fuel_map),
    ("motor", "efficiency_map", read_efficiency_map),
)


def presets() -> dict[str, Path]:
    """Return the file of each preset by its name."""
    return {path.stem: path for path in sorted(_PRESETS.glob("*.toml"))}


def load_design(name_or_path: StrPath) -> Design:
    """Read a preset or a design file. A design without a `name` is named after its file."""
    preset = presets().get(name_or_path) if isinstance(name_or_path, str) else None
    path = preset or Path(name_or_path)
    if not path.exists():
        raise InputError(f"{path}: no such design file, nor a preset ({', '.join(presets())})")
    return _design(read_toml(path), path)


def parse_design(text: str, name: str = "design") -> Design:
    """Read the text of a design file."""
    return _design(parse_toml(text, name), Path(name))


def _design(document: Document, path: Path) -> Design:
    data = dict(document.data)
    if not _spelling(data, "name"):
        data["name"] = path.stem[:80]
    if (key := _spelling(data, "engine")) and isinstance(data[key], dict):
        data[key] = _with_curves(data[key], path.parent, document)
    for section, name, read in _ENERGY_MAPS:
        if (key := _spelling(data, section)) and isinstance(data[key], dict):
            data[key] = _with_points(data[key], (section, name), read, path.parent, document)
    try:
        return completed(document.validate(Design, data, newest_format=FORMAT))
    except InputError as error:
        # A rule between sections names its key only in its text.
        found = re.match(rf"{re.escape(document.source)}: ((\w+(?:\.\w+)+).*)", str(error), re.S)
        if not found:
            raise
        raise InputError(f"{document.place(tuple(found[2].split('.')))}: {found[1]}") from None


def _spelling(table: dict[str, Any], key: str) -> str | None:
    return next((written for written in table if written.casefold() == key), None)


def _file(name: object, place: tuple[str, str], folder: Path, document: Document) -> Path:
    if not isinstance(name, str) or not (folder / name).is_file():
        raise document.error(place, f"{name!r} is no file; give its path from the design's folder")
    return folder / name


def _with_points(
    section: dict[str, Any],
    place: tuple[str, str],
    read: Callable[[Path], list[list[float]]],
    folder: Path,
    document: Document,
) -> dict[str, Any]:
    """Where a map is given as a file's name, put the file's points in its place."""
    key = _spelling(section, place[1])
    if key is None or not isinstance(section[key], str):
        return section
    path = _file(section[key], place, folder, document)
    if not (points := read(path)):
        raise InputError(f"{path}: holds no point with a speed, a torque and a value above zero")
    return section | {key: points}


def _with_curves(engine: dict[str, Any], folder: Path, document: Document) -> dict[str, Any]:
    """Put the columns of `map_file` in its place, so that a loaded design stands alone."""
    key = _spelling(engine, "map_file")
    if key is None:
        return engine
    path = _file(engine[key], ("engine", "map_file"), folder, document)
    table = read_table(path, _ENGINE_COLUMNS, ("speed_rpm", "torque_nm"))
    curves = {name: table.numbers(name).tolist() for name in _ENGINE_COLUMNS if name in table}
    for name in curves:
        if _spelling(engine, name):
            raise document.error(("engine", name), "map_file gives this too; remove one")
    speeds = curves["speed_rpm"]
    for row in range(1, len(speeds)):
        if speeds[row] <= speeds[row - 1]:
            raise table.error(row, "speed_rpm must rise from each row to the next")
    if "drag_nm" in curves and max(curves["drag_nm"]) < 0:  # Test benches record it as negative.
        curves["drag_nm"] = [-drag for drag in curves["drag_nm"]]
    return {name: value for name, value in engine.items() if name != key} | curves
