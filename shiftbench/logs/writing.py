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

    def write(
        self, time_s: float, key: int, data: bytes, sent: bool = False, channel: int = 0
    ) -> None:
        """Add a frame. Its key is its identifier, with `EXTENDED` set for a 29-bit one."""
        self._writer.write(time_s, key, data, sent, channel)

    def close(self) -> None:
        """Finish the file."""
        self._writer.close()


def convert(source: StrPath, target: StrPath) -> None:
    """Write a recording's data frames again in another format."""
    with Recorder(target) as recorder:
        for time_s, bus, key, data in Recording(source) if Path(source).stat().st_size else ():
            if key >= 0:
                number = bus.removeprefix("can") if bus.startswith("can") else ""
                recorder.write(time_s, key, data, channel=int(number) if number.isdigit() else 0)


class _Candump:
    def __init__(self, path: Path) -> None:
        self._file = path.open("w", encoding="ascii", newline="\n")

    def write(self, time_s: float, key: int, data: bytes, sent: bool, channel: int) -> None:
        mark = "##0" if len(data) > 8 else "#"
        frame = f"{id_text(key)}{mark}{data.hex().upper()}"
        self._file.write(f"({time_s:.6f}) can{channel} {frame}\n")

    def close(self) -> None:
        self._file.close()


class _Vector:
    def __init__(self, writer: can.ASCWriter | can.BLFWriter) -> None:
        self._writer = writer

    def write(self, time_s: float, key: int, data: bytes, sent: bool, channel: int) -> None:
        message = can.Message(
            timestamp=time_s,
            arbitration_id=key & ~EXTENDED,
            is_extended_id=bool(key & EXTENDED),
            is_rx=not sent,
            is_fd=len(data) > 8,
            data=data,
            channel=channel,
        )
        self._writer.on_message_received(message)

    def close(self) -> None:
        self._writer.stop()
