"""Bus health, signals and shifts from a recording of frames or a log of decoded signals."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from shiftbench.dbc.fields import Field
from shiftbench.logs.channels import Channel
from shiftbench.studies.recordings.bus import Bus, Samples
from shiftbench.studies.recordings.exports import Export
from shiftbench.studies.recordings.raster import Raster
from shiftbench.studies.recordings.shifts import SIGNALS, RecordedShiftFinder
from shiftbench.studies.recordings.sources import Decoded, Frames
from shiftbench.studies.recordings.traces import Trace

FORMAT = 1
_FRAME_COUNTS = ("", "decoded_", "undecodable_", "unknown_", "error_", "remote_")
_COLUMN = Field("", 0, 8, "little", 0, 64, "float", 1.0, 0.0, "", None, 0.0, {})


class Plotted(NamedTuple):
    """The signals of one message, or of one group in a decoded log."""

    name: str
    traces: list[Trace]


class Analysis:
    """Reads a whole log when it is made, and hands each decoded sample to the exports."""

    def __init__(self, source: Frames | Decoded, exports: Sequence[Export] = ()) -> None:
        self.streams: list[Plotted] = []
        # The signals of the shifts, in the project's names and units.
        self.shift_traces: dict[str, Trace] = {}
        self._finder = RecordedShiftFinder()
        self.close_ups = self._finder.close_ups
        if isinstance(source, Frames):
            self._figures, self._notes = self._read_frames(source, exports)
        else:
            self._figures, self._notes = self._read_decoded(source, exports)
        if self.streams and self._figures["timed"] and "Gear" not in self.shift_traces:
            self._notes.append("to find shifts, give a --mapping that binds Gear")

    def summary(self) -> dict[str, Any]:
        """Return the content of `summary.json`."""
        shifts = [shift.as_dict() for shift in self._finder.shifts]
        return {"format": FORMAT, **self._figures, "notes": self._notes, "shifts": shifts}

    def headline(self) -> str:
        """Say in one line what the log holds."""
        figures = self._figures
        span = f"{figures['duration_s']:,.2f} s" if figures["timed"] else "untimed"
        start = f"{figures['recording']} ({figures['recording_format']}, {span}): "
        if "signals" in figures:
            return f"{start}{len(figures['signals']):,} decoded signals"
        remote = ", {remote_frames:,} remote" if figures["remote_frames"] else ""
        return start + (
            "{frames:,} frames, {decoded_frames:,} decoded, {undecodable_frames:,} undecodable, "
            "{unknown_frames:,} unknown; {error_frames:,} error frames" + remote
        ).format_map(figures)

    def _read_frames(
        self, source: Frames, exports: Sequence[Export]
    ) -> tuple[dict[str, Any], list[str]]:
        bindings, bus = source.mapping.bindings, Bus(source, exports)
        names = SIGNALS if source.recording.timed else ()
        ours = {name: bindings[name].ours for name in names if name in bindings}
        self._find_shifts(ours, bus.read(list(ours)))
        self.streams = [Plotted(s.name, s.traces) for s in bus.streams if s.message]
        return bus.figures(), bus.notes()

    def _read_decoded(
        self, source: Decoded, exports: Sequence[Export]
    ) -> tuple[dict[str, Any], list[str]]:
        rows = []
        for group in source.log.groups:
            columns = {_field(channel): channel.values for channel in group.channels}
            self.streams.append(Plotted(group.name, [Trace(signal) for signal in columns]))
            for trace, channel in zip(self.streams[-1].traces, group.channels, strict=True):
                trace.add(group.times_s, channel.values)
                rows.append(_column_figures(group.name, group.times_s, channel))
            for export in exports:
                export.add(group.name, group.times_s, columns)
        bound = [signal for signal in source.bound if signal.ours.name in SIGNALS]
        samples = [(signal.ours.name, signal.group.times_s, signal.values) for signal in bound]
        self._find_shifts({signal.ours.name: signal.ours for signal in bound}, [samples])
        figures = {
            "recording": source.path.name,
            "recording_format": source.log.format,
            "time_origin_s": source.origin_s,
            "duration_s": max(float(group.times_s[-1]) for group in source.log.groups),
            "timed": True,
            **{f"{kind}frames": 0 for kind in _FRAME_COUNTS},
            "damaged_lines": source.log.damaged_lines,
            **{key: [] for key in ("messages", "unknown_ids", "absent_messages")},
            "signals": rows,
        }
        return figures, list(source.notes)

    def _find_shifts(self, ours: Mapping[str, Field], blocks: Iterable[list[Samples]]) -> None:
        self.shift_traces = {name: Trace(signal) for name, signal in ours.items()}
        raster = Raster(SIGNALS)
        for block in blocks:
            for name, times_s, values in block:
                raster.add(name, times_s, values)
                self.shift_traces[name].add(times_s, values)
            self._finder.feed(raster.take())
        self._finder.feed(raster.take(to_the_end=True), is_last=True)


def _field(channel: Channel) -> Field:
    return replace(_COLUMN, name=channel.name, unit=channel.unit, choices=channel.words)


def _column_figures(group: str, times_s: Any, channel: Channel) -> dict[str, Any]:
    valid = np.isfinite(channel.values)
    values, span_s = channel.values[valid], np.ptp(times_s[valid]) if valid.any() else 0
    has_range = len(values) and not channel.words
    return {
        "name": channel.header,
        "group": group,
        "unit": channel.unit,
        "samples": len(values),
        "rate_hz": round(float((len(values) - 1) / span_s), 3) if span_s else None,
        "lowest": float(values.min()) if has_range else None,
        "highest": float(values.max()) if has_range else None,
    }
