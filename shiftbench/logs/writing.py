"""Writes frames as candump, ASC, BLF or MF4."""

from pathlib import Path
from typing import Self

import can

from shiftbench.dbc.fields import EXTENDED, id_text
from shiftbench.errors import InputError
from shiftbench.files.text import StrPath
from shiftbench.logs import mdf
from shiftbench.logs.reading import Recording


def check_available(name: str) -> None:
    """Refuse a format that can't be written here, before the work that would fill it."""
    if name not in ("log", "asc", "blf", "mf4"):
        raise InputError(f"cannot record as '{name}'; use .log, .asc, .blf or .mf4")
    if name == "mf4":
        mdf.library()


class Recorder:
    """Writes data frames in the format that a file's suffix names. Closing makes it whole."""

    def __init__(self, path: StrPath) -> None:
        file = Path(path)
        name = file.suffix.lower().removeprefix(".")
        check_available(name)
        self._writer: _Candump | _Vector | mdf.FrameWriter
        if name == "log":
            self._writer = _Candump(file)
        elif name == "mf4":
            self._writer = mdf.FrameWriter(file)
        else:
            self._writer = _Vector(can.ASCWriter(file) if name == "asc" else can.BLFWriter(file))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def write(self, time_s: float, key: int, data: bytes, sent: bool = False) -> None:
        """Add a frame. Its key is its identifier, with `EXTENDED` set for a 29-bit one."""
        self._writer.write(time_s, key, data, sent)

    def close(self) -> None:
        """Finish the file."""
        self._writer.close()


def convert(source: StrPath, target: StrPath) -> None:
    """Write a recording's data frames again in another format."""
    with Recorder(target) as recorder:
        for time_s, _, key, data in Recording(source) if Path(source).stat().st_size else ():
            if key >= 0:
                recorder.write(time_s, key, data)


class _Candump:
    def __init__(self, path: Path) -> None:
        self._file = path.open("w", encoding="ascii", newline="\n")

    def write(self, time_s: float, key: int, data: bytes, sent: bool) -> None:
        mark = "##0" if len(data) > 8 else "#"
        self._file.write(f"({time_s:.6f}) can0 {id_text(key)}{mark}{data.hex().upper()}\n")

    def close(self) -> None:
        self._file.close()


class _Vector:
    def __init__(self, writer: can.ASCWriter | can.BLFWriter) -> None:
        self._writer = writer

    def write(self, time_s: float, key: int, data: bytes, sent: bool) -> None:
        message = can.Message(
            timestamp=time_s,
            arbitration_id=key & ~EXTENDED,
            is_extended_id=bool(key & EXTENDED),
            is_rx=not sent,
            is_fd=len(data) > 8,
            data=data,
        )
        self._writer.on_message_received(message)

    def close(self) -> None:
        self._writer.stop()
