"""CAN frames in ASAM MDF 4 files, through asammdf.

python-can reads and writes them a frame at a time, which is far too slow for a long run.
"""

import heapq
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from can.util import CAN_FD_DLC

from shiftbench.dbc.fields import (
    EXTENDED,
    LARGEST_EXTENDED_ID,
    LARGEST_STANDARD_ID,
    MAX_FRAME_BYTES,
)
from shiftbench.errors import InputError
from shiftbench.logs.frames import (
    ERROR_FRAME,
    LATEST_PLAIN_START_S,
    REMOTE_FRAME,
    NoFramesError,
    Recorded,
)

MARKS = (b"MDF     ", b"UnFinMF ")
File = Any
_DATA = "CAN_DataFrame"
_KINDS = {_DATA: None, "CAN_ErrorFrame": ERROR_FRAME, "CAN_RemoteFrame": REMOTE_FRAME}
_BLOCK_FRAMES = 50_000
_READ_PARTS = ("BusChannel", "ID", "IDE", "DLC", "DataLength", "DataBytes")
_BYTE_PARTS = ("BusChannel", "IDE", "DLC", "DataLength", "Dir", "EDL", "BRS")
_RECORD = np.dtype(
    [
        (f"{_DATA}.ID", "<u4"),
        *((f"{_DATA}.{part}", "u1") for part in _BYTE_PARTS),
        (f"{_DATA}.DataBytes", "u1", (MAX_FRAME_BYTES,)),
    ]
)


def library() -> Any:
    """Return asammdf, or say how to get it."""
    try:
        import asammdf
    except ImportError:
        raise InputError("MF4 files need asammdf: pip install 'shiftbench[mdf]'") from None
    return asammdf


def new_file() -> Any:
    """Return an empty MDF 4.1 file, whose times count from the start of the recording."""
    file = library().MDF(version="4.10")
    file.header.start_time = datetime(1980, 1, 1, tzinfo=UTC)
    return file


def save(file: Any, path: Path) -> None:
    """Write a file made by `new_file`, and release it."""
    with file, path.open("w+b") as target:
        file.save(target, compression=2)


def check_for_frames(path: Path) -> None:
    """Refuse a file that has no bus-logging group."""
    asammdf = library()
    try:
        with asammdf.MDF(path, process_bus_logging=False) as file:
            found = bool(_frame_groups(file))
    except Exception:  # Reading it reports the damage.
        return
    if not found:
        raise NoFramesError(f"{path}: holds no raw CAN frames; give a bus-logging MF4 file")


def read_frames(path: Path) -> Iterator[Recorded]:
    """Yield the frames of every CAN bus-logging group, in order of time."""
    with library().MDF(path, process_bus_logging=False) as file:
        groups = [_read_group(file, *place) for place in _frame_groups(file)]
        yield from heapq.merge(*groups, key=lambda frame: frame[0])


def _frame_groups(file: File) -> list[tuple[int, str]]:
    places = (
        (index, channel.name.partition(".")[0])
        for index, group in enumerate(file.groups)
        for channel in group.channels
    )
    return [place for place in dict.fromkeys(places) if place[1] in _KINDS]


def _read_block(file: File, index: int, name: str, start: int) -> tuple[Any, dict[str, Any]]:
    """Return times and parts, converted: a virtual channel's raw value is only its row's number."""

    def get(channel: str) -> Any:
        return file.get(
            channel,
            index,
            record_offset=start,
            record_count=_BLOCK_FRAMES,
            raw=True,
            ignore_invalidation_bits=True,
        )

    channels = {channel.name: channel for channel in file.groups[index].channels}
    block = get(name) if name in channels else None
    parts = {}
    if block is not None and block.samples.dtype.names:
        parts = {n: block.samples[n] for n in block.samples.dtype.names}
    for member in channels.keys() - parts.keys():
        if member.rpartition(".")[2] in _READ_PARTS:
            block = get(member)
            parts[member] = block.samples
    for member in parts.keys() & channels.keys():
        if (conversion := channels[member].conversion) and parts[member].ndim == 1:
            converted = conversion.convert(parts[member])
            if converted.dtype.kind in "iuf":  # Not a name such as "Extended".
                parts[member] = np.rint(converted).astype(np.int64)
    assert block is not None
    return block.timestamps, {n.rpartition(".")[2]: values for n, values in parts.items()}


def _read_group(file: File, index: int, name: str) -> Iterator[Recorded]:
    for start in range(0, file.groups[index].channel_group.cycles_nr, _BLOCK_FRAMES):
        times_s, parts = _read_block(file, index, name, start)
        none = np.zeros(len(times_s), np.int64)
        times, buses = times_s.tolist(), map(str, parts.get("BusChannel", none).tolist())
        if (kind := _KINDS[name]) is not None:
            yield from ((time_s, bus, kind, b"") for time_s, bus in zip(times, buses, strict=True))
            continue
        ids = parts["ID"].astype(np.int64)
        extended = (parts.get("IDE", none) != 0) | (ids > LARGEST_STANDARD_ID)
        keys = ids & LARGEST_EXTENDED_ID | np.where(extended, EXTENDED, 0)
        lengths = (
            parts["DataLength"] if "DataLength" in parts else np.take(CAN_FD_DLC, parts["DLC"])
        )
        rows = zip(parts["DataBytes"], lengths.tolist(), strict=True)
        data = (row.tobytes()[:length] for row, length in rows)
        yield from zip(times, buses, keys.tolist(), data, strict=True)


class _Written(NamedTuple):
    time_s: float
    key: int
    data: bytes
    sent: bool
    channel: int


class FrameWriter:
    """Writes data frames as a bus-logging group."""

    def __init__(self, path: Path) -> None:
        path.touch()  # It is written at the end, too late to learn that it can't be.
        self._path, self._file = path, new_file()
        self._origin_s: int | None = None
        self._waiting: list[_Written] = []

    def write(self, time_s: float, key: int, data: bytes, sent: bool, channel: int) -> None:
        if self._origin_s is None:
            self._origin_s = int(time_s) if time_s > LATEST_PLAIN_START_S else 0
            if self._origin_s:  # MDF counts from the date in its header.
                self._file.header.start_time = datetime.fromtimestamp(self._origin_s, UTC)
        self._waiting.append(_Written(time_s - self._origin_s, key, data, sent, channel))
        if len(self._waiting) >= _BLOCK_FRAMES:
            self._flush()

    def close(self) -> None:
        self._flush()
        save(self._file, self._path)

    def _flush(self) -> None:
        times = np.array([frame.time_s for frame in self._waiting], float)
        records = _records(self._waiting)
        self._waiting = []
        if self._file.groups:
            if len(times):
                self._file.extend(0, [(times, None), (records, None)])
            return
        asammdf = library()
        kinds = asammdf.Source
        source = kinds("CAN", "CAN", "", kinds.SOURCE_BUS, kinds.BUS_TYPE_CAN)
        self._file.append(asammdf.Signal(records, times, name=_DATA, source=source))


def _records(frames: Sequence[_Written]) -> Any:
    keys = np.array([frame.key for frame in frames], np.int64)
    lengths = np.array([len(frame.data) for frame in frames], np.uint8)
    padded = b"".join(frame.data.ljust(MAX_FRAME_BYTES, b"\0") for frame in frames)
    records = np.zeros(len(frames), _RECORD)
    for part, values in (
        ("ID", keys & LARGEST_EXTENDED_ID),
        ("IDE", keys & EXTENDED != 0),
        ("BusChannel", [frame.channel + 1 for frame in frames]),
        ("DLC", np.searchsorted(CAN_FD_DLC, lengths)),
        ("DataLength", lengths),
        ("Dir", [frame.sent for frame in frames]),
        ("EDL", lengths > 8),
        ("DataBytes", np.frombuffer(padded, np.uint8).reshape(-1, MAX_FRAME_BYTES)),
    ):
        records[f"{_DATA}.{part}"] = values
    return records
