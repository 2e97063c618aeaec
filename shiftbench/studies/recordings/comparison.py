"""Compares one output of the replayed controller with the recorded one."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from shiftbench.dbc.mapping.binding import Binding
from shiftbench.studies.recordings.traces import Trace

# Differences closer together than this belong to one stretch.
_JOIN_S = 0.25
_MOST_STRETCHES = 20
_BLOCK_SAMPLES = 5000


@dataclass(slots=True)
class Stretch:
    """A span of time in which the two differ, with the values at its start."""

    from_s: float
    to_s: float
    recorded: float
    replayed: float


@dataclass
class Comparison:
    """The two agree if they are within the rounding of the signal on the bus."""

    binding: Binding
    samples: int = 0
    differing: int = 0
    largest: float = 0.0
    stretches: list[Stretch] = field(default_factory=list)

    def __post_init__(self) -> None:
        ours, theirs = self.binding.ours, self.binding.theirs
        their_step = abs(theirs.scale * self.binding.conversion.factor)
        self._tolerance = 0.51 * (1 if ours.choices else max(ours.scale, their_step))
        self._waiting: list[tuple[float, float, float]] = []
        self.recorded, self.replayed = Trace(ours), Trace(ours)

    def add(self, time_s: float, data: bytes, replayed: float) -> None:
        """Take a recorded frame and the value that the replayed controller has at that time."""
        recorded = self.binding.read(data)
        if math.isnan(recorded):
            return
        self.samples += 1
        self._waiting.append((time_s, recorded, replayed))
        if len(self._waiting) >= _BLOCK_SAMPLES:
            self.flush()
        if abs(recorded - replayed) > self._tolerance:
            # The other DBC may not reach as far as ours, and then it saturates.
            sent = bytearray(data)
            self.binding.write(sent, replayed)
            if self.binding.read(bytes(sent)) != recorded:
                self._differ(time_s, recorded, replayed)

    def flush(self) -> None:
        """Bring the traces up to date."""
        times_s, recorded, replayed = np.array(self._waiting).reshape(-1, 3).T
        self.recorded.add(times_s, recorded)
        self.replayed.add(times_s, replayed)
        self._waiting = []

    def summary(self) -> dict[str, Any]:
        """Return the figures, and the first stretches."""
        return {
            "signal": self.binding.ours.name,
            "unit": self.binding.ours.unit,
            "samples": self.samples,
            "differing": self.differing,
            "largest_difference": round(self.largest, 6),
            "stretches": [
                {
                    "from_s": round(stretch.from_s, 6),
                    "to_s": round(stretch.to_s, 6),
                    "recorded": self._shown(stretch.recorded),
                    "replayed": self._shown(stretch.replayed),
                }
                for stretch in self.stretches
            ],
        }

    def _differ(self, time_s: float, recorded: float, replayed: float) -> None:
        self.differing += 1
        self.largest = max(self.largest, abs(recorded - replayed))
        if self.stretches and time_s - self.stretches[-1].to_s <= _JOIN_S:
            self.stretches[-1].to_s = time_s
        elif len(self.stretches) < _MOST_STRETCHES:
            self.stretches.append(Stretch(time_s, time_s, recorded, replayed))

    def _shown(self, value: float) -> float | str:
        whole = round(value)
        return self.binding.ours.choices.get(whole, whole if whole == value else round(value, 4))
