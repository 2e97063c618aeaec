"""Writes every decoded sample at its own time, block by block."""

import csv
import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Protocol

import numpy as np

from shiftbench.dbc.fields import Field, Floats
from shiftbench.files.tables import text_cell
from shiftbench.logs import mdf


class Export(Protocol):
    """Takes the decoded frames of each message."""

    def add(self, name: str, times_s: Floats, columns: Mapping[Field, Floats]) -> None: ...


class CsvExport:
    """One file for each message, one row for each frame. A signal not in a frame is left empty."""

    def __init__(self, folder: Path, timed: bool = True) -> None:
        self._folder = folder
        self._axis, self._digits = ("time_s", ".6f") if timed else ("frame", ".0f")
        self._paths: dict[str, Path] = {}

    def add(self, name: str, times_s: Floats, columns: Mapping[Field, Floats]) -> None:
        if name not in self._paths:
            self._paths[name] = self._start(name, columns)
        stamps = [format(time_s, self._digits) for time_s in times_s.tolist()]
        cells = [stamps, *map(_cells, columns.values())]
        # Not held open: a bus may have more messages than a process may have files.
        with self._paths[name].open("a", encoding="utf-8", newline="") as file:
            file.write("\n".join(map(",".join, zip(*cells, strict=True))) + "\n")

    def _start(self, name: str, columns: Mapping[Field, Floats]) -> Path:
        stem = re.sub(r"[^\w@-]", "_", name)[:120]
        taken = {path.stem.casefold() for path in self._paths.values()}
        # Windows ignores letter case, and keeps some names for devices.
        while stem.casefold() in taken or re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", stem):
            stem += "_"
        names = (f"{s.name} [{s.unit}]" if s.unit else s.name for s in columns)
        header = io.StringIO()
        csv.writer(header, lineterminator="\n").writerow([self._axis, *map(text_cell, names)])
        self._folder.mkdir(exist_ok=True)
        path = self._folder / f"{stem}.csv"
        path.write_bytes(header.getvalue().encode())
        return path


class MdfExport:
    """One channel group for each message. A signal not in a frame is NaN."""

    def __init__(self, path: Path) -> None:
        self._path, self._file = path, mdf.new_file()
        self._groups: dict[str, int] = {}

    def add(self, name: str, times_s: Floats, columns: Mapping[Field, Floats]) -> None:
        if name in self._groups:
            arrays = [(array, None) for array in (times_s, *columns.values())]
            self._file.extend(self._groups[name], arrays)
        elif columns:
            signal = mdf.library().Signal
            signals = [signal(v, times_s, name=s.name, unit=s.unit) for s, v in columns.items()]
            self._groups[name] = len(self._file.groups)
            self._file.append(signals, acq_name=name, comment=name, common_timebase=True)

    def close(self) -> None:
        mdf.save(self._file, self._path)


def _cells(values: Floats) -> list[str]:
    """Format each distinct value once: most signals have few."""
    distinct, places = np.unique(values, return_inverse=True)
    texts = ["" if value != value else f"{value + 0.0:.13g}" for value in distinct.tolist()]
    cells: list[str] = np.array(texts, object)[places].tolist()
    return cells
