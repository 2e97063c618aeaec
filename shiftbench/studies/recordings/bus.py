"""Sorts a recording's frames into streams and decodes them, in one pass and in bounded memory."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain
from statistics import median
from typing import Any

from shiftbench.dbc.fields import Floats, Message, id_text
from shiftbench.logs.frames import ERROR_FRAME, REMOTE_FRAME
from shiftbench.studies.recordings.exports import Export
from shiftbench.studies.recordings.matching import Matcher
from shiftbench.studies.recordings.sources import Frames
from shiftbench.studies.recordings.streams import Stream
from shiftbench.studies.recordings.timeline import Batch, Decodable, Timeline, blocks

# Frames of further unknown identifiers are counted, but not listed one by one.
_MOST_UNKNOWN_IDS = 2048
# The share of the frames that a logger's buffers can explain.
_MOST_OUT_OF_ORDER = 0.2
# A message that comes this many times more slowly than stated suggests a wrong unit of time.
_WRONG_UNIT_RATIO = 500
# The name of one of the project's signals, with times and values.
Samples = tuple[str, Floats, Floats]


class Bus:
    """Its figures are whole once `read` has ended."""

    def __init__(self, source: Frames, exports: Sequence[Export] = ()) -> None:
        self._recording, self._mapping, self._exports = source.recording, source.mapping, exports
        self._matcher = Matcher(self._mapping)
        self._streams: dict[tuple[str, int], list[Stream]] = {}
        # By a message's name, its first stream: the one that mapped signals are read from.
        self._firsts: dict[str, Stream] = {}
        self._counts: Counter[str] = Counter()
        self._span_s = (float("inf"), float("-inf"))
        self.timeline = Timeline(source.recording, source.recording.by_the_clock)

    @property
    def streams(self) -> list[Stream]:
        """The streams so far, by identifier."""
        return sorted(chain(*self._streams.values()), key=lambda s: (s.key, s.channel))

    def read(self, names: Sequence[str], plot: bool = True) -> Iterator[list[Samples]]:
        """Yield the named signals block by block. `plot` fills traces and exports with all."""
        bindings = [self._mapping.bindings[name] for name in names]
        for block in blocks(self.timeline):
            decoded: list[tuple[Stream, Decodable]] = []
            for batch in sorted(block, key=lambda batch: self._matcher.rank(batch.key)):
                decoded += self._take(batch)
            for stream, good in decoded:
                self._mapping.hear_references(stream.name, good.frames)
                if plot:
                    columns = stream.plot(good)
                    for export in self._exports:
                        export.add(stream.name, good.times_s, columns)
            yield [
                (binding.ours.name, good.times_s, binding.read_many(good.frames))
                for stream, good in decoded
                for binding in bindings
                if binding.message == stream.name
            ]
        for stream in self.streams:
            stream.settle()

    def figures(self) -> dict[str, Any]:
        """Return the bus's part of a summary."""
        counts, timed = self._counts, self._recording.timed
        # Of several messages with one identifier, the shortest decodes the most frames.
        undecodable = sum(min(s.undecodable for s in group) for group in self._streams.values())
        rows = [stream.summary(timed) for stream in self.streams]
        return {
            "recording": self._recording.path.name,
            "recording_format": self._recording.format,
            "time_origin_s": self.timeline.origin_s,
            "duration_s": round(self._span_s[1] - self._span_s[0], 6) if timed else 0.0,
            "timed": timed,
            "frames": counts["known"] + counts["unknown"],
            "decoded_frames": counts["known"] - undecodable,
            "undecodable_frames": undecodable,
            "unknown_frames": counts["unknown"],
            "error_frames": counts["error"],
            "remote_frames": counts["remote"],
            "damaged_lines": self._recording.damaged_lines,
            "messages": [row for row in rows if row["name"]],
            "unknown_ids": [row for row in rows if not row["name"]],
            "absent_messages": [
                name for name in self._mapping.messages if name not in self._firsts
            ],
        }

    def notes(self) -> list[str]:
        """Say what may make the signals other than they seem."""
        notes = self._recording.damage()
        frames = self._counts["known"] + self._counts["unknown"]
        if not self._recording.timed:
            notes.append(
                "the frames have no times, so there is no timing and no search for shifts; "
                "plots and exports count frames instead"
            )
        elif self._is_too_slow():
            notes.append(
                "messages come about a thousand times more slowly than the DBC says; if the "
                "times are milliseconds, say so in the header, as in 'Time (ms)'"
            )
        if restarts := self.timeline.restarts:
            notes.append(
                f"time jumps back in {restarts} places; what follows is put after the rest"
            )
        if (early := self.timeline.out_of_order) > _MOST_OUT_OF_ORDER * frames:
            notes.append(
                f"{early:,} frames are stamped earlier than the one before; if the stamps are "
                "differences, as from candump -td, the times here are wrong: record with -ta"
            )
        if len(channels := sorted({stream.channel for stream in self.streams})) > 1:
            listed = ", ".join(channels[:8])
            notes.append(f"the DBC is applied to channels {listed}; --channel picks one")
        if not self._mapping.messages:
            notes.append("signals need a DBC: give --dbc FILE")
        elif not self._counts["known"]:
            notes.append(
                f"no frame has an identifier from {self._mapping.source}; is it this bus's?"
            )
        return notes + self._sender_notes() + self._matcher.notes + self._mapping.notes

    def _is_too_slow(self) -> bool:
        ratios = [
            (stream.timing.rhythm(None).period_ms or 0) / stream.message.cycle_ms
            for stream in self._firsts.values()
            if stream.message and stream.message.cycle_ms and stream.timing.frames > 2
        ]
        return bool(ratios) and median(ratios) > _WRONG_UNIT_RATIO

    def _sender_notes(self) -> list[str]:
        streams = [s for s in self.streams if s.message and s.key != s.message.key]
        listed = ", ".join(f"{id_text(stream.key)} as {stream.name}" for stream in streams[:5])
        more = f" and {len(streams) - 5} more" if streams[5:] else ""
        return [f"matched by J1939 PGN, whatever the sender: {listed}{more}"] if streams else []

    def _take(self, batch: Batch) -> list[tuple[Stream, Decodable]]:
        first_s, last_s = self._span_s
        self._span_s = min(first_s, float(batch.times_s[0])), max(last_s, float(batch.times_s[-1]))
        if other := {ERROR_FRAME: "error", REMOTE_FRAME: "remote"}.get(batch.key):
            self._counts[other] += len(batch.data)
            return []
        place = batch.channel, batch.key
        if place not in self._streams:
            if messages := self._matcher.messages(*place):
                self._streams[place] = [self._new_stream(message, *place) for message in messages]
            elif len(self._streams) < _MOST_UNKNOWN_IDS:
                self._streams[place] = [Stream("", *place, None, None)]
        streams = self._streams.get(place, [])
        for stream in streams:
            stream.timing.add(batch.times_s)
        decoded = [(stream, stream.decode(batch)) for stream in streams if stream.message]
        self._counts["known" if decoded else "unknown"] += len(batch.data)
        return [(stream, good) for stream, good in decoded if len(good.frames)]

    def _new_stream(self, message: Message, channel: str, key: int) -> Stream:
        name = message.name
        if first := self._firsts.get(name):
            name += "@" + re.sub(r"\W", "_", channel) if channel != first.channel else ""
            name += "@" + id_text(key) if key != first.key else ""
        stream = Stream(name, channel, key, message, self._mapping.protections.get(message.name))
        self._firsts.setdefault(message.name, stream)
        return stream
