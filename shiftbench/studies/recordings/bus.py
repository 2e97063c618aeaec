"""Sorts a recording's frames into streams and decodes them, in one pass and in bounded memory."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from shiftbench.dbc.fields import Floats
from shiftbench.logs.frames import ERROR_FRAME, REMOTE_FRAME
from shiftbench.studies.recordings.exports import Export
from shiftbench.studies.recordings.sources import Frames
from shiftbench.studies.recordings.streams import Stream
from shiftbench.studies.recordings.timeline import Batch, Timeline, blocks

# Frames of further unknown identifiers are counted, but not listed one by one.
_MOST_UNKNOWN_IDS = 2048
# The share of the frames that a logger's buffers can explain.
_MOST_OUT_OF_ORDER = 0.2
# The name of one of the project's signals, with times and values.
Samples = tuple[str, Floats, Floats]


class Bus:
    """Its figures are whole once `read` has ended."""

    def __init__(self, source: Frames, exports: Sequence[Export] = ()) -> None:
        self._recording, self._mapping, self._exports = source.recording, source.mapping, exports
        self._by_key = {message.key: message for message in self._mapping.messages.values()}
        self._streams: dict[tuple[str, int], Stream] = {}
        self._counts: Counter[str] = Counter()
        self._span_s = (float("inf"), float("-inf"))
        self.timeline = Timeline(source.recording)

    @property
    def streams(self) -> list[Stream]:
        """The streams so far, by identifier."""
        return sorted(self._streams.values(), key=lambda s: (s.key, s.channel))

    def read(self, names: Sequence[str], plot: bool = True) -> Iterator[list[Samples]]:
        """Yield the named signals block by block. `plot` fills traces and exports with all."""
        bindings = [self._mapping.bindings[name] for name in names]
        for block in blocks(self.timeline):
            samples = []
            for batch in block:
                stream = self._take(batch)
                if not stream or not stream.message:
                    continue
                times_s, frames = stream.decode(batch)
                if not len(frames):
                    continue
                if plot:
                    columns = stream.plot(times_s, frames)
                    for export in self._exports:
                        export.add(stream.name, times_s, columns)
                samples += [
                    (binding.ours.name, times_s, binding.read_many(frames))
                    for binding in bindings
                    if binding.message == stream.name
                ]
            yield samples
        for stream in self._streams.values():
            stream.settle()

    def figures(self) -> dict[str, Any]:
        """Return the bus's part of a summary."""
        streams, counts = self.streams, self._counts
        rows = [stream.summary() for stream in streams]
        undecodable = sum(stream.undecodable for stream in streams)
        heard = {stream.key for stream in streams}
        return {
            "recording": self._recording.path.name,
            "recording_format": self._recording.format,
            "time_origin_s": self.timeline.origin_s,
            "duration_s": round(self._span_s[1] - self._span_s[0], 6),
            "frames": counts["known"] + counts["unknown"],
            "decoded_frames": counts["known"] - undecodable,
            "undecodable_frames": undecodable,
            "unknown_frames": counts["unknown"],
            "error_frames": counts["error"],
            "remote_frames": counts["remote"],
            "damaged_lines": self._recording.damaged_lines,
            "messages": [row for row in rows if row["name"]],
            "unknown_ids": [row for row in rows if not row["name"]],
            "absent_messages": [m.name for key, m in self._by_key.items() if key not in heard],
        }

    def notes(self) -> list[str]:
        """Say what may make the signals other than they seem."""
        notes = self._recording.damage()
        if restarts := self.timeline.restarts:
            notes.append(
                f"time jumps back in {restarts} places; what follows is put after the rest"
            )
        if (early := self.timeline.out_of_order) > _MOST_OUT_OF_ORDER * self._counts.total():
            notes.append(
                f"{early:,} frames are stamped earlier than the one before; if the stamps are "
                "differences, as from candump -td, the times here are wrong: record with -ta"
            )
        if len(channels := sorted({stream.channel for stream in self.streams})) > 1:
            listed = ", ".join(channels[:8])
            notes.append(f"the DBC is applied to channels {listed}; --channel picks one")
        if not self._by_key:
            notes.append("signals need a DBC: give --dbc FILE")
        elif not self._counts["known"]:
            notes.append(
                f"no frame has an identifier from {self._mapping.source}; is it this bus's?"
            )
        return notes

    def _take(self, batch: Batch) -> Stream | None:
        first_s, last_s = self._span_s
        self._span_s = min(first_s, float(batch.times_s[0])), max(last_s, float(batch.times_s[-1]))
        other = {ERROR_FRAME: "error", REMOTE_FRAME: "remote"}.get(batch.key)
        kind = other or ("known" if batch.key in self._by_key else "unknown")
        self._counts[kind] += len(batch.data)
        stream = None if other else self._stream(batch)
        if stream:
            stream.timing.add(batch.times_s)
        return stream

    def _stream(self, batch: Batch) -> Stream | None:
        place, message = (batch.channel, batch.key), self._by_key.get(batch.key)
        if place not in self._streams and (message or len(self._streams) < _MOST_UNKNOWN_IDS):
            name = message.name if message else ""
            stated = self._mapping.protections.get(name)
            if name and any(stream.name == name for stream in self._streams.values()):
                name += "@" + re.sub(r"\W", "_", batch.channel)
            self._streams[place] = Stream(name, *place, message, stated)
        return self._streams.get(place)
