"""Opens a log with what explains it: frames with a DBC, or named signals with a mapping."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from shiftbench.dbc.mapping.binding import BusMapping
from shiftbench.dbc.mapping.databases import load_dbcs
from shiftbench.dbc.mapping.load import load_mapping
from shiftbench.dbc.mapping.own import recognise
from shiftbench.errors import InputError
from shiftbench.files.text import StrPath
from shiftbench.files.toml import read_toml
from shiftbench.logs.channels import DecodedLog
from shiftbench.logs.decoded import read_decoded
from shiftbench.logs.frames import NoFramesError
from shiftbench.logs.reading import Recording
from shiftbench.studies.recordings.columns import Bound, ColumnMapping
from shiftbench.studies.recordings.timeline import continued


@dataclass(frozen=True)
class Frames:
    """A recording of a bus."""

    recording: Recording
    mapping: BusMapping


@dataclass(frozen=True)
class Decoded:
    """A log of named signals, whose times count from its first row and never fall."""

    path: Path
    log: DecodedLog
    origin_s: float
    bound: Sequence[Bound]
    constants: dict[str, float]
    notes: Sequence[str]


def open_log(
    path: StrPath,
    mapping: StrPath | None = None,
    dbc: Sequence[StrPath] = (),
    channel: str | None = None,
    need_time: bool = True,
) -> Frames | Decoded:
    """Tell the two kinds apart: by the mapping if there is one, and else by the content."""
    columns = None if dbc or mapping is None else _column_mapping(mapping)
    try:
        recording = Recording(path, channel, need_time)
    except NoFramesError as no_frames:
        if columns:
            return _decoded(Path(path), columns.read(path), columns, channel)
        try:
            log = read_decoded(path)
        except InputError as error:
            reason = str(error).removeprefix(str(path)).lstrip(":, ")
            raise InputError(f"{no_frames}. Nor is it a log of decoded signals: {reason}") from None
        if dbc or mapping is not None:
            raise InputError(
                f"{no_frames}; if it holds decoded signals, give a mapping that names no DBC"
            ) from None
        return _decoded(Path(path), log, None, channel)
    if columns:
        raise InputError(
            f'{mapping}: dbc: missing; {path} holds CAN frames, so add dbc = "FILE" for them'
        )
    if mapping is not None:
        known = load_mapping(mapping, [str(file) for file in dbc])
    else:
        notes: list[str] = []
        messages, _ = load_dbcs([("", Path(file)) for file in dbc], notes)
        known = replace(recognise(messages, ", ".join(map(str, dbc))), notes=notes)
    recording.keys = {name: message.key for name, message in known.messages.items()}
    return Frames(recording, known)


def _column_mapping(path: StrPath) -> ColumnMapping | None:
    if not Path(path).is_file():
        return None  # It may be the name of a built-in one.
    document = read_toml(path)
    return None if "dbc" in map(str.casefold, document.data) else ColumnMapping(document)


def _decoded(
    path: Path, log: DecodedLog, columns: ColumnMapping | None, channel: str | None
) -> Decoded:
    if channel is not None:
        raise InputError(f"{path}: holds decoded signals and has no bus; leave out --channel")
    origin_s = min(float(group.times_s[0]) for group in log.groups)
    groups, notes, restarts = [], list(log.notes), 0
    for group in log.groups:
        times_s, jumps = continued(group.times_s - origin_s)
        groups.append(replace(group, times_s=np.round(times_s, 6)))
        restarts = max(restarts, jumps)
    if restarts:
        notes.append(f"time jumps back in {restarts} places; what follows is put after the rest")
    log = replace(log, groups=groups)
    if columns is None:
        return Decoded(path, log, origin_s, [], {}, notes)
    bound = columns.bind(log, path.name)
    return Decoded(path, log, origin_s, bound, columns.constants, notes + columns.notes)
