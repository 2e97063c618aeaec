"""Opens a recording of any format, recognised by its content, and reads past any damage."""

import gzip
import io
import math
import zlib
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import IO, cast

import can

from shiftbench.dbc.fields import EXTENDED, MAX_FRAME_BYTES
from shiftbench.errors import InputError
from shiftbench.files.text import StrPath, codec, unreadable
from shiftbench.logs import mdf
from shiftbench.logs.csv_format import Csv
from shiftbench.logs.frames import (
    ERROR_FRAME,
    REMOTE_FRAME,
    NoFramesError,
    Parser,
    Recorded,
)
from shiftbench.logs.text_formats import Asc, Candump, Trc, UntimedCandump
from shiftbench.logs.tool_formats import BusMaster, CanHacker, CanKing, CarBusAnalyzer, Memorator

_SNIFF_BYTES = 65_536
_LONGEST_LINE = 4096
_PARSERS = (
    *(Candump, BusMaster, CanHacker, CarBusAnalyzer, Memorator, CanKing),
    *(Asc, Trc, UntimedCandump),
)


class Recording:
    """Iterates over a file's frames without holding them. Damage is counted, not raised.

    Where `timed` is false, a frame's number stands for its time. `keys` may be set to the DBC's
    keys by message name, for logs that name their frames or leave the base of identifiers open.
    """

    def __init__(self, path: StrPath, channel: str | None = None, need_time: bool = True) -> None:
        self.path = Path(path)
        self.keys: Mapping[str, int] = {}
        self.damaged_lines = 0
        self.first_damaged_line = 0
        self.cut_short = False
        self.timed, self.by_the_clock = True, False
        self._notes: list[str] = []
        self._channel = channel
        self._start = self._read_start()
        if self._start.startswith(b"LOGG"):
            self.format = "BLF"
        elif self._start.startswith(mdf.MARKS):
            self.format = "MF4"
            mdf.check_for_frames(self.path)
        else:
            parser = self._parser()
            self.format, self.timed = parser.name, parser.timed
            self.by_the_clock = parser.by_the_clock
        if need_time and not self.timed:
            raise InputError(
                f"{self.path}: the frames have no times; record with time stamps, as by candump -l"
            )

    def __iter__(self) -> Iterator[Recorded]:
        self.damaged_lines = self.first_damaged_line = 0
        channels = set()
        found = False
        for frame in self._read_binary() if self.format in ("BLF", "MF4") else self._read_text():
            if self._channel is None or frame[1] == self._channel:
                found = True
                yield frame
            else:
                channels.add(frame[1])
        if not found and channels:
            known = ", ".join(sorted(channels)[:20])
            raise InputError(f"{self.path}: no frames on channel {self._channel}; it has {known}")
        if not found:
            reason = "; ".join(self.damage()) or "check that the logger saw the bus"
            raise InputError(f"{self.path}: no CAN frames in this {self.format} file; {reason}")

    def damage(self) -> list[str]:
        """Describe what could not be read, and what had to be guessed."""
        notes = ["the file is cut short or damaged; the rest is not read"] if self.cut_short else []
        if self.damaged_lines:
            lines = "1 line" if self.damaged_lines == 1 else f"{self.damaged_lines:,} lines"
            notes.append(f"{lines} could not be read, first line {self.first_damaged_line}")
        return notes + self._notes

    def _open(self) -> IO[bytes]:
        return cast(IO[bytes], gzip.open(self.path)) if self._is_packed() else self.path.open("rb")

    def _read_start(self) -> bytes:
        if self.path.is_fifo() or self.path.is_char_device():
            raise InputError(f"{self.path}: is a pipe or a device; save the recording to a file")
        try:
            with self._open() as file:
                return file.read(_SNIFF_BYTES)
        except (EOFError, zlib.error):
            raise InputError(f"{self.path}: a damaged gzip file; copy it again") from None
        except OSError as error:
            raise unreadable(self.path, error) from None

    @property
    def _encoding(self) -> str:
        return codec(self._start)[0]

    def _parser(self) -> Parser:
        lines = self._start.decode(self._encoding, "replace").splitlines()
        whole = lines[:-1] if len(self._start) == _SNIFF_BYTES and lines[1:] else lines
        lines = [line[:_LONGEST_LINE] for line in whole if line.strip()]
        text = "\n".join(lines)
        for kind in _PARSERS:
            if kind.mark.search(text):
                return kind(lines, self.keys)
        if parser := Csv.recognise(lines, self.keys):
            return parser
        if not text:
            raise InputError(f"{self.path}: the file is empty")
        raise NoFramesError(
            f"{self.path}: not a CAN recording; give a log of candump, BusMaster, CANHacker or "
            "Kvaser, ASC, BLF, TRC, MF4, or CSV with columns for time, id and data"
        )

    def _read_text(self) -> Iterator[Recorded]:
        parser = self._parser()
        parse, self._notes = parser.parse, parser.notes
        with io.TextIOWrapper(self._open(), self._encoding, errors="replace") as file:
            try:
                for number, line in enumerate(iter(partial(file.readline, _LONGEST_LINE), ""), 1):
                    try:
                        frame = parse(line)
                    except (ValueError, IndexError, OverflowError):
                        self._count_damage(number)
                        continue
                    if frame and math.isfinite(frame[0]) and len(frame[3]) <= MAX_FRAME_BYTES:
                        yield frame
                    elif frame:
                        self._count_damage(number)
            except (EOFError, zlib.error, gzip.BadGzipFile):
                self.cut_short = True

    def _count_damage(self, line: int) -> None:
        self.damaged_lines += 1
        self.first_damaged_line = self.first_damaged_line or line

    def _read_binary(self) -> Iterator[Recorded]:
        try:
            yield from self._read_blf() if self.format == "BLF" else mdf.read_frames(self.path)
        except (InputError, MemoryError):
            raise
        except Exception:  # Both libraries fail on a damaged file with any kind of error.
            self.cut_short = True

    def _read_blf(self) -> Iterator[Recorded]:
        with self._open() as file:
            reader = can.BLFReader(cast(io.BufferedReader, file))
            reader.start_timestamp = 0  # Adding the date would only cost precision.
            for message in reader:
                key = message.arbitration_id | (EXTENDED if message.is_extended_id else 0)
                if message.is_error_frame or message.is_remote_frame:
                    key = ERROR_FRAME if message.is_error_frame else REMOTE_FRAME
                # python-can counts channels from 0, where the file and Vector's tools start at 1.
                channel = str(cast(int, message.channel) + 1)
                yield _signed_s(message.timestamp), channel, key, bytes(message.data)
        if not self._is_packed() and self.path.stat().st_size < reader.file_size:
            self.cut_short = True

    def _is_packed(self) -> bool:
        with self.path.open("rb") as file:
            return file.read(2) == b"\x1f\x8b"


def _signed_s(time_s: float) -> float:
    """python-can reads BLF's 64-bit times as unsigned, but those before a trigger are negative."""
    if time_s < 2**63 * 1e-9:
        return time_s
    return time_s - (2**64 / 10**9 if time_s < 2**63 * 1e-5 else 2**64 / 10**5)
