"""The drives of a duty: scenarios that are driven now, and run folders."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from shiftbench.errors import InputError
from shiftbench.hil.blocks import Block
from shiftbench.hil.car import Car
from shiftbench.hil.labels import SIGNALS
from shiftbench.hil.rig.signals import TICK_S
from shiftbench.hil.runs import drive
from shiftbench.hil.scenarios.load import load_scenario
from shiftbench.hil.session import Session
from shiftbench.hil.settings import apply_settings
from shiftbench.studies.duty.spectrum import Gatherer, Spectrum

_ROWS_AT_ONCE = 20_000
_LEAST_KM = 1e-3


@dataclass(frozen=True)
class Duty:
    """The loads over the whole distance, each drive's share of it, and what went wrong in them."""

    spectrum: Spectrum
    shares: list[tuple[str, float]]
    notes: list[str]


def gather(
    car: Car,
    drives: Sequence[str],
    distance_km: float,
    settings: Mapping[str, Any] | None = None,
) -> Duty:
    """Each drive is `NAME` or `NAME:SHARE`. Shares are of the distance, in any unit."""
    named = [_split(text) for text in drives]
    if len({share is None for _, share in named}) > 1:
        raise InputError("--duty: give every drive its share, as in wltc3b:70 us06:30, or none")
    total = sum(share or 1 for _, share in named)
    duty = Duty(Spectrum(), [(name, (share or 1) / total) for name, share in named], [])
    # Every name is checked before the first is driven.
    runs = [
        None if Path(name).is_dir() else apply_settings(car, load_scenario(name), settings or {})
        for name, _ in named
    ]
    for (name, share), run in zip(duty.shares, runs, strict=True):
        gatherer = Gatherer(car.design, name)
        if run is None:
            _read(Path(name, "signals.csv"), gatherer)
        else:
            duty.notes.extend(_drive(Session(*run, frames=False), name, gatherer))
        if gatherer.spectrum.distance_km < _LEAST_KM:
            raise InputError(f"{name}: the car does not move, so it can't be a share of a distance")
        duty.spectrum.add(gatherer.spectrum, share * distance_km / gatherer.spectrum.distance_km)
    return duty


def _split(text: str) -> tuple[str, float | None]:
    name, colon, tail = text.rpartition(":")
    if not colon or Path(text).exists() or set(tail) & set("/\\"):
        return text, None
    try:
        share = float(tail.removesuffix("%"))
    except ValueError:
        share = 0.0
    if not (isfinite(share) and share > 0):
        raise InputError(f"--duty {text}: a share is a number above zero, as in {name}:30")
    return name, share


def _drive(session: Session, name: str, gatherer: Gatherer) -> list[str]:
    def take(block: Block) -> None:
        gatherer.take({each: block.samples[:, SIGNALS[each]] for each in gatherer.signals})

    with session:
        drive(session, [take])
        failed = ", ".join(check.name for check in session.result().failures)
    return [f"{name} counts as it was driven, though it failed {failed}"] if failed else []


def _read(path: Path, gatherer: Gatherer) -> None:
    if not path.is_file():
        raise InputError(f"{path.parent}: has no {path.name}; give a folder of `shiftbench run`")
    names = ["time_s", *gatherer.signals]
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        header = file.readline().strip().split(",")
        if missing := [name for name in names if name not in header]:
            raise InputError(
                f"{path}: has no column {missing[0]}; give a run of this design as it was "
                "written, with the names in its first line and commas between them"
            )
        columns, first_line = [header.index(name) for name in names], 2
        while lines := list(islice(filter(str.strip, file), _ROWS_AT_ONCE)):
            place = f"{path}, lines {first_line} to {first_line + len(lines) - 1}"
            try:
                rows = np.loadtxt(lines, delimiter=",", usecols=columns, ndmin=2, comments=None)
            except ValueError as error:
                raise InputError(f"{place}: {error}; drive it again") from None
            if not np.isfinite(rows).all() or not np.allclose(np.diff(rows[:, 0]), TICK_S, 0, 1e-3):
                raise InputError(f"{place}: not a number every {TICK_S} s; drive it again")
            gatherer.take(dict(zip(names, rows.T, strict=True)))
            first_line += len(lines)
