"""Writes a run's `signals.csv` and `can.log` as the blocks come."""

from typing import BinaryIO

from shiftbench.dbc.values import MAX_FORKS
from shiftbench.hil.blocks import Block
from shiftbench.hil.car import Car
from shiftbench.hil.labels import SIGNALS
from shiftbench.hil.output.formatting import candump_lines, csv_rows, prepare

# By a signal's unit, which ends its name. The rest are whole numbers.
_DECIMALS = {"_m_s2": 3, "_kmh": 3, "_s": 2, "_bar": 2, "_mm": 2, "_kj": 2}
_DECIMALS |= dict.fromkeys(("_rpm", "_nm", "_pct", "_c", "_m"), 1)
_INTERNAL = ("throughput_kj", "energy_error_kj", "controller_off", "steps_left")
_DCT_ONLY = ("clutch", "shaft", "odd_gear", "even_gear", "preselected_gear")
_FORMATTED_TICKS = 512


def written_signals(car: Car) -> list[str]:
    """Name the columns of `signals.csv`: those that mean something for this car."""
    absent_forks = tuple(f"fork{f + 1}" for f in range(car.parameters.fork_count, MAX_FORKS))
    absent = _INTERNAL + absent_forks + (_DCT_ONLY if car.kind == "ev" else ("motor_state",))
    return [name for name in SIGNALS if not name.startswith(absent)]


def decimals_of(name: str) -> int:
    """Say with how many decimals a signal is written."""
    return next((count for unit, count in _DECIMALS.items() if name.endswith(unit)), 0)


class SignalWriter:
    """A sink that writes CSV rows."""

    def __init__(self, file: BinaryIO, car: Car) -> None:
        prepare()
        names = written_signals(car)
        self._file = file
        self._columns = [int(SIGNALS[name]) for name in names]
        self._decimals = [decimals_of(name) for name in names]
        file.write(",".join(names).encode() + b"\n")

    def __call__(self, block: Block) -> None:
        # Small pieces stay in the processor's cache.
        for first in range(0, len(block.samples), _FORMATTED_TICKS):
            rows = block.samples[first : first + _FORMATTED_TICKS].take(self._columns, axis=1)
            self._file.write(csv_rows(rows, self._decimals))


class FrameWriter:
    """A sink that writes candump lines."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def __call__(self, block: Block) -> None:
        if (frames := block.frames) is not None:
            lines = candump_lines(frames.time_us, frames.can_id, frames.length, frames.data)
            self._file.write(lines)
