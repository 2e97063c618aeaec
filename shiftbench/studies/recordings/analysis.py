"""Bus health, signals and shifts from a recording, in one pass and in bounded memory."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from shiftbench.dbc.fields import Floats, Payloads
from shiftbench.dbc.mapping.binding import BusMapping
from shiftbench.logs.frames import ERROR_FRAME, REMOTE_FRAME
from shiftbench.logs.reading import Recording
from shiftbench.studies.recordings.exports import Export
from shiftbench.studies.recordings.raster import Raster
from shiftbench.studies.recordings.shifts import SIGNALS, RecordedShiftFinder
from shiftbench.studies.recordings.streams import Stream
from shiftbench.studies.recordings.timeline import Batch, Timeline, blocks
from shiftbench.studies.recordings.traces import Trace

FORMAT = 1
# Frames of further unknown identifiers are counted, but not listed one by one.
_MOST_UNKNOWN_IDS = 2048
# The share of the frames that a logger's buffers can explain.
_MOST_OUT_OF_ORDER = 0.2


class Analysis:
    """Reads a whole recording when it is made, and hands each decoded frame to the exports."""

    def __init__(
        self, recording: Recording, mapping: BusMapping, exports: Sequence[Export] = ()
    ) -> None:
        self._recording, self._mapping, self._exports = recording, mapping, exports
        self._by_key = {message.key: message for message in mapping.messages.values()}
        self._streams: dict[tuple[str, int], Stream] = {}
        self._counts: Counter[str] = Counter()
        self._span_s = (float("inf"), float("-inf"))
        self._bindings = [mapping.bindings[name] for name in SIGNALS if name in mapping.bindings]
        # The signals of the shifts, in the project's names and units.
        self.shift_traces = {binding.ours.name: Trace(binding.ours) for binding in self._bindings}
        self._raster, self._finder = Raster(SIGNALS), RecordedShiftFinder()
        self.close_ups = self._finder.close_ups
        self._timeline = Timeline(recording)
        for block in blocks(self._timeline):
            for batch in block:
                self._take(batch)
            self._finder.feed(self._raster.take())
        self._finder.feed(self._raster.take(to_the_end=True), is_last=True)
        self.streams = sorted(self._streams.values(), key=lambda s: (s.key, s.channel))
        for stream in self.streams:
            stream.settle()

    def summary(self) -> dict[str, Any]:
        """Return the content of `summary.json`."""
        rows = [stream.summary() for stream in self.streams]
        undecodable = sum(stream.undecodable for stream in self.streams)
        counts, heard = self._counts, {stream.key for stream in self.streams}
        return {
            "format": FORMAT,
            "recording": self._recording.path.name,
            "recording_format": self._recording.format,
            "time_origin_s": self._timeline.origin_s,
            "duration_s": round(self._span_s[1] - self._span_s[0], 6),
            "frames": counts["known"] + counts["unknown"],
            "decoded_frames": counts["known"] - undecodable,
            "undecodable_frames": undecodable,
            "unknown_frames": counts["unknown"],
            "error_frames": counts["error"],
            "remote_frames": counts["remote"],
            "damaged_lines": self._recording.damaged_lines,
            "notes": self._notes(),
            "messages": [row for row in rows if row["name"]],
            "unknown_ids": [row for row in rows if not row["name"]],
            "absent_messages": [m.name for key, m in self._by_key.items() if key not in heard],
            "shifts": [shift.as_dict() for shift in self._finder.shifts],
        }

    def _take(self, batch: Batch) -> None:
        first_s, last_s = self._span_s
        self._span_s = min(first_s, float(batch.times_s[0])), max(last_s, float(batch.times_s[-1]))
        other = {ERROR_FRAME: "error", REMOTE_FRAME: "remote"}.get(batch.key)
        kind = other or ("known" if batch.key in self._by_key else "unknown")
        self._counts[kind] += len(batch.data)
        stream = None if other else self._stream(batch)
        if stream:
            stream.timing.add(batch.times_s)
        if stream and stream.message:
            times_s, frames = stream.decode(batch)
            if len(frames):
                columns = stream.plot(times_s, frames)
                for export in self._exports:
                    export.add(stream.name, times_s, columns)
                self._follow_shifts(stream.name, times_s, frames)

    def _stream(self, batch: Batch) -> Stream | None:
        place, message = (batch.channel, batch.key), self._by_key.get(batch.key)
        if place not in self._streams and (message or len(self._streams) < _MOST_UNKNOWN_IDS):
            name = message.name if message else ""
            stated = self._mapping.protections.get(name)
            if name and any(stream.name == name for stream in self._streams.values()):
                name += "@" + re.sub(r"\W", "_", batch.channel)
            self._streams[place] = Stream(name, *place, message, stated)
        return self._streams.get(place)

    def _follow_shifts(self, name: str, times_s: Floats, frames: Payloads) -> None:
        for binding in self._bindings:
            if binding.message == name:
                values = binding.read_many(frames)
                self._raster.add(binding.ours.name, times_s, values)
                self.shift_traces[binding.ours.name].add(times_s, values)

    def _notes(self) -> list[str]:
        notes = self._recording.damage()
        if restarts := self._timeline.restarts:
            notes.append(
                f"time jumps back in {restarts} places; what follows is put after the rest"
            )
        if (early := self._timeline.out_of_order) > _MOST_OUT_OF_ORDER * self._counts.total():
            notes.append(
                f"{early:,} frames are stamped earlier than the one before; if the stamps are "
                "differences, as from candump -td, the times here are wrong: record with -ta"
            )
        if len(channels := sorted({stream.channel for stream in self.streams})) > 1:
            listed = ", ".join(channels[:8])
            notes.append(f"the DBC is applied to channels {listed}; --channel picks one")
        if self._by_key and not self._counts["known"]:
            notes.append(
                f"no frame has an identifier from {self._mapping.source}; is it this bus's?"
            )
        elif not self._by_key:
            notes.append("signals need a DBC: give --dbc FILE")
        elif "Gear" not in self.shift_traces:
            notes.append("to find shifts, give a --mapping that binds Gear")
        elif "TargetGear" not in self.shift_traces:
            notes.append("TargetGear is not mapped, so a duration covers the change of ratio alone")
        return notes
