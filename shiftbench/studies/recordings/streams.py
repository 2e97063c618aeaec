"""All that is gathered about the frames of one identifier on one channel."""

from dataclasses import asdict
from typing import Any

import numpy as np

from shiftbench.dbc.fields import EXTENDED, Field, Floats, Message, Payloads, id_text
from shiftbench.dbc.mapping.protection import Protection
from shiftbench.studies.recordings.health import Guard, Rhythm, Timing
from shiftbench.studies.recordings.inference import ENOUGH_FRAMES, infer_protection
from shiftbench.studies.recordings.timeline import Batch, Decodable
from shiftbench.studies.recordings.traces import Trace


class Stream:
    """`message` is None for an identifier that the DBC doesn't know."""

    def __init__(
        self, name: str, channel: str, key: int, message: Message | None, stated: Protection | None
    ) -> None:
        self.name, self.channel, self.key, self.message = name, channel, key, message
        self.timing = Timing()
        self.undecodable = 0
        signals = [*message.fields.values(), *message.beyond.values()] if message else []
        self.traces = [Trace(signal) for signal in signals]
        self._inferred = stated is None or not stated.signals
        self._guard = None if stated is None or self._inferred else Guard(stated)
        # Until there are enough to infer the protection from, frames wait here.
        self._sample: list[Payloads] = []

    def decode(self, batch: Batch) -> Decodable:
        """Check a batch, and return the frames whose signals can be trusted."""
        assert self.message is not None
        width = max((signal.reach for signal in self.message.beyond.values()), default=0)
        good = batch.decodable(self.message.length, width)
        self.undecodable += len(batch.data) - len(good.frames)
        frames = good.frames[:, : self.message.length]
        if self._guard is None:
            self._sample.append(frames)
            if sum(map(len, self._sample)) >= ENOUGH_FRAMES:
                self.settle()
            return good
        whole = self._guard.check(frames)
        # A guess at the scheme is no ground for hiding data.
        if self._inferred:
            return good
        return Decodable(good.times_s[whole], good.frames[whole], good.lengths[whole])

    def plot(self, good: Decodable) -> dict[Field, Floats]:
        """Add frames to the traces, and return every signal's values."""
        columns = {}
        for trace in self.traces:
            values = columns[trace.signal] = trace.signal.values(good.frames)
            values[good.lengths < trace.signal.reach] = np.nan
            trace.add(good.times_s, values)
        return columns

    def settle(self) -> None:
        """Infer the protection, if that is still to do, from the frames so far."""
        if self.message and self._sample:
            frames = np.concatenate(self._sample)
            self._guard, self._sample = Guard(infer_protection(self.message, frames)), []
            self._guard.check(frames)

    def summary(self, timed: bool) -> dict[str, Any]:
        """Return the figures. A count of errors is None where nothing could be checked."""
        cycle_ms = self.message.cycle_ms if self.message else None
        guard = self._guard or Guard(Protection())
        protection = guard.protection
        return {
            "name": self.name if self.message else None,
            "id": id_text(self.key),
            "extended": bool(self.key & EXTENDED),
            "channel": self.channel,
            "frames": self.timing.frames,
            "undecodable": self.undecodable,
            "first_s": self.timing.first_s if timed else None,
            "last_s": self.timing.last_s if timed else None,
            "cycle_ms": cycle_ms,
            **(asdict(self.timing.rhythm(cycle_ms)) if timed else dict.fromkeys(asdict(Rhythm()))),
            "counter_errors": guard.counter_errors if protection.counter else None,
            "crc_errors": guard.checksum_errors if protection.checksum else None,
            "checksum_scheme": protection.checksum.scheme if protection.checksum else None,
            "protection_inferred": self._inferred and bool(protection.signals),
        }
