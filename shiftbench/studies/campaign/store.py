"""A campaign's folder: what was asked for, and the table that grows as cases finish."""

import csv
import hashlib
import io
import json
import os
import re
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from filelock import FileLock, Timeout

from shiftbench import __version__
from shiftbench.errors import InputError
from shiftbench.files.output import output_folder, write_atomic
from shiftbench.files.tables import text_cell
from shiftbench.files.text import MEGABYTE, read_text
from shiftbench.files.toml import check_format
from shiftbench.hil.external.fitting import FittedCar
from shiftbench.studies.campaign.cases import STATUSES, Campaign, Row
from shiftbench.studies.campaign.measures import MEASURES

FORMAT = 1
MANIFEST = "campaign.json"
TABLE = "results.csv"
_LOCK = ".lock"
# A killed process loses nothing; a power cut loses at most this much.
_SYNC_S = 1.0
_NUMBER = re.compile(r"-?(\d+(\.\d+)?(e[-+]\d+)?|nan|inf)")


class Store:
    """`rows` has every finished case by its number."""

    def __init__(self, file: BinaryIO, rows: dict[int, Row]) -> None:
        self.rows = rows
        self._file = file
        self._synced_s = time.monotonic()

    def add(self, row: Row) -> None:
        """Append a row, and hand it to the operating system at once."""
        self._file.write(_lines([row.values()]))
        self._file.flush()
        self.rows[int(row["case"])] = row
        if time.monotonic() - self._synced_s > _SYNC_S:
            os.fsync(self._file.fileno())
            self._synced_s = time.monotonic()


def fingerprint(campaign: Campaign) -> dict[str, str]:
    """Digest each thing that decides the results. More samples only add cases."""
    car, plan = campaign.car, campaign.plan
    own = car.controller if isinstance(car, FittedCar) else None
    parts = {
        "design": car.design.model_dump(),
        # A user's own controller takes the place of ours, and so of its calibration.
        "calibration": (own.sha256, repr(own.wiring)) if own else asdict(car.calibration),
        "learned values": asdict(car.learned),
        "scenarios": [
            (each.name, each.spec.model_dump(exclude={"cycle"}), each.trace and asdict(each.trace))
            for each in campaign.scenarios
        ],
        "variations": [(f.name, f.choices, f.spread and dict(f.spread)) for f in plan.factors],
        "seed": plan.seed if plan.samples else "grid",
        "version of shiftbench": __version__,
    }
    return {name: digest(part) for name, part in parts.items()}


def digest(data: Any) -> str:
    """Return the SHA-256 of anything that JSON can hold, arrays included."""
    text = json.dumps(data, default=lambda x: x.tolist() if isinstance(x, np.ndarray) else str(x))
    return hashlib.sha256(text.encode()).hexdigest()


@contextmanager
def open_store(folder: Path, campaign: Campaign) -> Iterator[Store]:
    """Begin a campaign in a folder, or go on with it. When it is whole, the table is sorted."""
    _claim(folder, campaign)
    try:
        lock = FileLock(folder / _LOCK).acquire(timeout=0)
    except Timeout:
        raise InputError(f"{folder}: this campaign is already running") from None
    with lock:
        path, header = folder / TABLE, campaign.columns
        if not path.exists():
            write_atomic(path, _lines([header]))
        rows, whole_bytes = _read(path, campaign)
        with path.open("r+b") as file:
            file.truncate(whole_bytes)
            file.seek(whole_bytes)
            yield Store(file, rows)
        write_atomic(path, _lines([header, *(rows[number].values() for number in sorted(rows))]))


def _claim(folder: Path, campaign: Campaign) -> None:
    ours, path = fingerprint(campaign), folder / MANIFEST
    if not path.is_file():
        with output_folder(folder, "campaign") as staging:
            manifest = {"format": FORMAT, "design": campaign.car.name, "sha256": ours}
            write_atomic(staging / MANIFEST, json.dumps(manifest, indent=2) + "\n")
            write_atomic(staging / TABLE, _lines([campaign.columns]))
        return
    try:
        manifest = json.loads(read_text(path, MEGABYTE))
        check_format(manifest["format"], FORMAT, path)
        differing = [name for name in ours if manifest["sha256"].get(name) != ours[name]]
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: not a campaign of shiftbench; give another folder") from None
    if differing:
        if isinstance(campaign.car, FittedCar):
            differing = [name.replace("calibration", "controller") for name in differing]
        raise InputError(
            f"{folder}: holds a campaign that differs in its {' and '.join(differing)}; "
            "give another folder, or delete this one"
        )


def _read(path: Path, campaign: Campaign) -> tuple[dict[int, Row], int]:
    """Return the finished rows and where they end. A line that a kill cut short doesn't count."""
    data = path.read_bytes()
    lines = data[: data.rfind(b"\n") + 1].splitlines(keepends=True)
    header, rows = campaign.columns, {}
    if lines[:1] != [_lines([header])]:
        raise _changed(path, 1)
    for line_number, line in enumerate(lines[1:], 2):
        try:
            cells = map(_unguarded, next(csv.reader([line.decode()])))
            row = dict(zip(header, cells, strict=True))
            number = int(row["case"])
        except (ValueError, csv.Error):
            raise _changed(path, line_number) from None
        if number > len(campaign):
            raise InputError(
                f"{path}: holds more cases than the {len(campaign)} asked for; "
                "give at least as many --samples as before, or another folder"
            )
        if number in rows or not _belongs(row, campaign, number):
            raise _changed(path, line_number)
        rows[number] = row
    return rows, sum(map(len, lines))


def _unguarded(cell: str) -> str:
    """Undo `text_cell`. An apostrophe that it didn't put there stays."""
    return cell[1:] if text_cell(cell[1:]) == cell else cell


def _belongs(row: Row, campaign: Campaign, number: int) -> bool:
    numeric = all(_NUMBER.fullmatch(row[name] or "0") for name in MEASURES)
    known = number >= 1 and row["status"] in STATUSES
    return numeric and known and campaign.identity(number).items() <= row.items()


def _changed(path: Path, line_number: int) -> InputError:
    return InputError(
        f"{path}, line {line_number}: changed since the campaign wrote it; restore the file, "
        "or move it away to run every case again"
    )


def _lines(rows: Iterable[Iterable[str]]) -> bytes:
    text = io.StringIO()
    safe = ([cell if _NUMBER.fullmatch(cell) else text_cell(cell) for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(safe)
    return text.getvalue().encode()
