"""Puts a recording's frames on one time axis, and groups them for whole-array work."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shiftbench.dbc.fields import Floats, Payloads
from shiftbench.logs.frames import LATEST_PLAIN_START_S, Recorded

BLOCK_FRAMES = 50_000
# Loggers write frames slightly out of order. A longer step back is a new recording.
_RESTART_S = 1.0
_RESTART_PAUSE_S = 0.01


class Timeline:
    """Yields frames whose times begin near zero, and go on where a logger's clock starts again."""

    def __init__(self, frames: Iterable[Recorded], from_first: bool = False) -> None:
        self._frames, self._from_first = frames, from_first
        self.origin_s = 0.0
        self.restarts = 0
        self.out_of_order = 0

    def __iter__(self) -> Iterator[Recorded]:
        shift_s = last_s = None
        for stamp_s, channel, key, data in self._frames:
            if shift_s is None or last_s is None:
                is_late = self._from_first or abs(stamp_s) > LATEST_PLAIN_START_S
                self.origin_s = stamp_s if is_late else 0.0
                shift_s = -self.origin_s
            elif stamp_s < last_s - _RESTART_S:
                shift_s += last_s - stamp_s + _RESTART_PAUSE_S
                self.restarts += 1
            elif stamp_s < last_s:
                self.out_of_order += 1
            last_s = stamp_s
            yield stamp_s + shift_s, channel, key, data


def continued(times_s: Floats) -> tuple[Floats, int]:
    """Do as `Timeline` does for an array: return times that never fall, and the restarts."""
    steps = np.diff(times_s, prepend=times_s[0])
    restarts = steps < -_RESTART_S
    shifts_s = np.where(restarts, _RESTART_PAUSE_S - steps, 0).cumsum()
    return np.maximum.accumulate(times_s + shifts_s), int(restarts.sum())


class Decodable(NamedTuple):
    """Frames of one message, with the length that each came with."""

    times_s: Floats
    frames: Payloads
    lengths: NDArray[np.int64]


@dataclass(frozen=True)
class Batch:
    """Consecutive frames with one identifier on one channel."""

    channel: str
    key: int
    times_s: Floats
    data: list[bytes]

    def decodable(self, length: int, width: int = 0) -> Decodable:
        """Return the frames of at least this length, cut or padded to the larger of the two."""
        times_s, data, width = self.times_s, self.data, max(length, width)
        lengths = np.fromiter(map(len, data), np.int64, len(data))
        if (lengths != width).any():
            times_s, lengths = times_s[lengths >= length], lengths[lengths >= length]
            data = [frame[:width].ljust(width, b"\0") for frame in data if len(frame) >= length]
        frames = np.frombuffer(b"".join(data), np.uint8).reshape(len(data), width)
        return Decodable(times_s, frames, lengths)


def blocks(frames: Iterable[Recorded]) -> Iterator[list[Batch]]:
    """Cut frames into blocks of bounded size, each sorted into batches."""
    remaining = iter(frames)
    while True:
        times: defaultdict[tuple[str, int], list[float]] = defaultdict(list)
        payloads: defaultdict[tuple[str, int], list[bytes]] = defaultdict(list)
        for time_s, channel, key, data in islice(remaining, BLOCK_FRAMES):
            stream = channel, key
            times[stream].append(time_s)
            payloads[stream].append(data)
        if not times:
            return
        # No format resolves less than a microsecond; finer digits are rounding noise.
        yield [Batch(*s, np.round(times[s], 6), payloads[s]) for s in times]
