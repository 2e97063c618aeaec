"""Frames in CSV: from python-can, SavvyCAN, CANedge's converter, or a logger of one's own."""

import base64
import csv
import re
from collections.abc import Sequence

from can.util import CAN_FD_DLC

from shiftbench.files.tables import fold
from shiftbench.logs.frames import ERROR_FRAME, REMOTE_FRAME, Recorded
from shiftbench.logs.text_formats import frame_key

_SECONDS_PER_UNIT = {
    **dict.fromkeys(("timestamp", "time", "times", "timestamps", "timestampepoch"), 1.0),
    **dict.fromkeys(("timems", "timestampms"), 1e-3),
    **dict.fromkeys(("timeus", "timestampus", "timeμs"), 1e-6),
}
_COLUMNS = {
    "time": tuple(_SECONDS_PER_UNIT),
    "id": ("arbitrationid", "id", "canid", "idhex", "identifier", "frameid", "iddec"),
    "data": ("data", "databytes", "datahex", "payload", "d0", "b0", "byte0", "d1", "b1", "byte1"),
    "length": ("datalength", "length", "len", "dlc"),
    "channel": ("channel", "buschannel", "bus"),
    "extended": ("extended", "ide"),
    "remote": ("remote", "rtr"),
    "error": ("error",),
}
_PYTHON_CAN = {"timestamp", "arbitrationid", "extended", "remote", "error", "dlc", "data"}


class Csv:
    """Parses the lines below a header that names a time, an identifier and data."""

    name = "CSV"

    def __init__(self, header: str, separator: str, at: dict[str, int]) -> None:
        self._header, self._separator, self._at = header, separator, at
        self._below_header = False
        names = [fold(cell) for cell in self._cells(header)]
        self._base64 = set(names) >= _PYTHON_CAN
        self._id_base = 10 if names[at["id"]] == "iddec" else 16
        self._byte_columns = 0
        if names[at["data"]][-1].isdigit():
            stem = names[at["data"]][:-1]
            self._byte_columns = sum(bool(re.fullmatch(rf"{stem}\d+", name)) for name in names)
        savvycan = {"timestamp", "extended", "bus", "len", "d1"} <= set(names)
        self._unit_s = 1e-6 if savvycan else _SECONDS_PER_UNIT[names[at["time"]]]

    @classmethod
    def recognise(cls, lines: Sequence[str]) -> "Csv | None":
        """Return a parser if one of a file's first lines is such a header."""
        for line in lines:
            separator = max(",;\t|", key=line.count)
            names = [fold(cell) for cell in line.split(separator)]
            at = {
                column: next(names.index(alias) for alias in aliases if alias in names)
                for column, aliases in _COLUMNS.items()
                if set(aliases) & set(names)
            }
            if {"time", "id", "data"} <= set(at):
                return cls(line.strip(), separator, at)
        return None

    def parse(self, line: str) -> Recorded | None:
        if line.strip() == self._header:
            self._below_header = True
            return None
        cells, at = self._cells(line), self._at
        if not self._below_header or not any(cells) or cells[0].startswith("# "):
            return None
        time_s = float(cells[at["time"]].replace(",", ".")) * self._unit_s
        channel = cells[at["channel"]] if "channel" in at else "0"
        if self._is_set(cells, "error"):
            return time_s, channel, ERROR_FRAME, b""
        if self._is_set(cells, "remote"):
            return time_s, channel, REMOTE_FRAME, b""
        identifier = cells[at["id"]].lower()
        number = int(identifier.rstrip("hx"), self._id_base)
        extended = self._is_set(cells, "extended") or identifier.endswith("x")
        return time_s, channel, frame_key(number, extended), self._data(cells)

    def _cells(self, line: str) -> list[str]:
        if '"' not in line:
            return [cell.strip() for cell in line.split(self._separator)]
        try:
            rows = csv.reader([line], delimiter=self._separator, skipinitialspace=True)
            return [cell.strip() for cell in next(rows)]
        except csv.Error as error:
            raise ValueError(error) from None

    def _is_set(self, cells: list[str], flag: str) -> bool:
        return flag in self._at and cells[self._at[flag]].lower() in ("1", "1.0", "true", "yes")

    def _data(self, cells: list[str]) -> bytes:
        start = self._at["data"]
        if self._base64:
            data = base64.b64decode(cells[start], validate=True)
        elif self._byte_columns:
            data = bytes(int(c, 16) for c in cells[start : start + self._byte_columns] if c)
        else:
            data = bytes.fromhex(cells[start].lower().replace("0x", ""))
        if "length" not in self._at:
            return data
        stated = int(float(cells[self._at["length"]]))
        if len(data) < stated:
            raise ValueError("the line is cut short")
        is_fd_code = 8 < stated < len(CAN_FD_DLC) and len(data) == CAN_FD_DLC[stated]
        return data if is_fd_code else data[:stated]
