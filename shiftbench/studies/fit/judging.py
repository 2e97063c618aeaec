"""Lays the twin over the stretches that weren't fitted."""

from dataclasses import dataclass

from shiftbench.studies.fit.drives import FAST_HZ, Drive, windows
from shiftbench.studies.fit.fitting import Twin
from shiftbench.studies.fit.motion import WINDOW_TICKS, accelerometer_gain
from shiftbench.studies.fit.replay import Pull, ShiftReplay, can_replay, pulls
from shiftbench.studies.recordings.raster import Columns
from shiftbench.studies.recordings.shifts import RecordedShift

_MOST_SHIFTS = 40


@dataclass(frozen=True)
class Overlay:
    """`twin` is None if the twin refused the shift, as it does one that would lug its engine."""

    drive: Drive
    real: RecordedShift
    twin: RecordedShift | None
    rows: Columns


def overlays(twin: Twin, engine: str) -> list[Overlay]:
    """Repeat the shifts that were left out; of very many, an even choice."""
    held = [(d, s) for d in twin.drives for s in d.held if can_replay(d, s, twin.car)]
    found = []
    for drive, real in held[:: -(-len(held) // _MOST_SHIFTS) or 1]:
        rows, shift = ShiftReplay(drive, real, twin.car, engine).run(twin.car)
        found.append(Overlay(drive, real, shift, rows))
    return found


def unfitted_pulls(twin: Twin, engine: str) -> list[Pull]:
    """Repeat the full-pedal pulls of the logs that were left out whole."""
    judged = [drive for drive in twin.drives if not drive.free.any()]
    gain, _ = accelerometer_gain(windows(twin.drives, WINDOW_TICKS, least_hz=FAST_HZ))
    return [pull for drive in judged for pull in pulls(drive, twin.car, gain, engine)]
