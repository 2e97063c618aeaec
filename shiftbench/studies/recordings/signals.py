"""The project's signals against time, from any log."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shiftbench.dbc.fields import Floats
from shiftbench.dbc.mapping.own import own_mapping
from shiftbench.files.text import StrPath
from shiftbench.studies.recordings.bus import Bus
from shiftbench.studies.recordings.sources import Decoded, Frames, open_log


class Series(NamedTuple):
    """Valid samples at their own times, which never fall."""

    times_s: Floats
    values: Floats


@dataclass(frozen=True)
class Signals:
    """By the project's names and in its units. A signal without samples is left out."""

    series: Mapping[str, Series]
    constants: Mapping[str, float]
    origin_s: float
    notes: Sequence[str]


def read_signals(
    log: StrPath,
    mapping: StrPath | None = None,
    dbc: Sequence[StrPath] = (),
    channel: str | None = None,
) -> Signals:
    """Read frames or decoded signals. Without a mapping or a DBC, frames are the project's own."""
    source = open_log(log, mapping, dbc, channel)
    if isinstance(source, Decoded):
        parts = {b.ours.name: [(b.group.times_s, b.values)] for b in source.bound}
        return Signals(_joined(parts), source.constants, source.origin_s, source.notes)
    if mapping is None and not dbc:
        source = Frames(source.recording, own_mapping())
    bus, parts = Bus(source), {}
    for block in bus.read(list(source.mapping.bindings), plot=False):
        for name, times_s, values in block:
            parts.setdefault(name, []).append((times_s, values))
    return Signals(_joined(parts), source.mapping.constants, bus.timeline.origin_s, bus.notes())


def _joined(parts: Mapping[str, Sequence[tuple[Floats, Floats]]]) -> dict[str, Series]:
    series = {}
    for name, pieces in parts.items():
        times_s, values = map(np.concatenate, zip(*pieces, strict=True))
        if (valid := np.isfinite(values)).any():
            series[name] = Series(np.maximum.accumulate(times_s[valid]), values[valid])
    return series
