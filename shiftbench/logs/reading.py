"""Opens a recording of any format, recognised by its content, and reads past any damage."""

import gzip
import io
import math
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, Protocol, cast

import can

from shiftbench.dbc.fields import EXTENDED
from shiftbench.errors import InputError
from shiftbench.files.text import StrPath, marked_encoding, unreadable
from shiftbench.logs import mdf
from shiftbench.logs.csv_format import Csv
from shiftbench.logs.frames import (
    ERROR_FRAME,
    MAX_FRAME_BYTES,
    REMOTE_FRAME,
    NoFramesError,
    Recorded,
)
from shiftbench.logs.text_formats import Asc, Candump, Trc

_SNIFF_BYTES = 65_536
_LONGEST_LINE = 4096


class _Parser(Protocol):
    name: str

    def parse(self, line: str) -> Recorded | None: ...


class Recording:
    """Iterates over a file's frames without holding them. Damage is counted, not raised."""

    def __init__(self, path: StrPath, channel: str | None = None) -> None:
        self.path = Path(path)
        self.damaged_lines = 0
        self.first_damaged_line = 0
        self.cut_short = False
        self._channel = channel
        self._start = self._read_start()
        if self._start.startswith(b"LOGG"):
            self.format = "BLF"
        elif self._start.startswith(mdf.MARKS):
            self.format = "MF4"
            mdf.check_for_frames(self.path)
        else:
            self.format = self._parser().name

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
            reason = self.damage() or ["check that the logger saw the bus"]
            raise InputError(f"{self.path}: no CAN frames in this {self.format} file; {reason[0]}")

    def damage(self) -> list[str]:
        """Describe what could not be read."""
        notes = ["the file is cut short or damaged; the rest is not read"] if self.cut_short else []
        if self.damaged_lines:
            lines = "1 line" if self.damaged_lines == 1 else f"{self.damaged_lines:,} lines"
            notes.append(f"{lines} could not be read, first line {self.first_damaged_line}")
        return notes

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
        # Frames are plain ASCII, so the code page of the comments around them doesn't matter.
        return marked_encoding(self._start) or "utf-8"

    def _parser(self) -> _Parser:
        lines = self._start.decode(self._encoding, "replace").splitlines()
        text = "\n".join(line[:_LONGEST_LINE] for line in lines if line.strip())
        for kind in (Candump, Asc, Trc):
            if kind.mark.search(text):
                return kind()
        if parser := Csv.recognise(text.split("\n")[:100]):
            return parser
        if not text:
            raise InputError(f"{self.path}: the file is empty")
        raise NoFramesError(
            f"{self.path}: not a CAN recording; give candump output with time stamps (-l or -ta), "
            "ASC, BLF, TRC, MF4, or CSV with columns for time, id and data"
        )

    def _read_text(self) -> Iterator[Recorded]:
        parse = self._parser().parse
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
                yield message.timestamp, channel, key, bytes(message.data)
        if not self._is_packed() and self.path.stat().st_size < reader.file_size:
            self.cut_short = True

    def _is_packed(self) -> bool:
        with self.path.open("rb") as file:
            return file.read(2) == b"\x1f\x8b"
