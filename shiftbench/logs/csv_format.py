"""Frames in CSV: from python-can, SavvyCAN, cabana, CSS's loggers, or a logger of one's own."""

import base64
import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from statistics import mode

from can.util import CAN_FD_DLC

from shiftbench.dbc.fields import EXTENDED
from shiftbench.files.tables import fold
from shiftbench.logs import clock
from shiftbench.logs.csv_layout import Layout, layouts
from shiftbench.logs.frames import ERROR_FRAME, REMOTE_FRAME, Parser, Recorded, frame_key

_PYTHON_CAN = {"timestamp", "arbitrationid", "extended", "remote", "error", "dlc", "data"}
_SAVVYCAN = {"timestamp", "extended", "bus", "len", "d1"}
_SET = frozenset(("1", "1.0", "true", "yes", "t", "x", "r"))
_BYTE_WORD = re.compile(r"(?:0?x\|?)?([^\s,;:|\[\]x-]+)")
_BASE64 = 64
_DAMAGE = (ValueError, IndexError, OverflowError)


class Csv(Parser):
    """Parses the lines below a header that names an identifier and data.

    Bases and the unit of time are settled from the first lines, where the header leaves them open.
    """

    name = "CSV"

    def __init__(
        self, layout: Layout, lines: Sequence[str], keys: Mapping[str, int], from_cl_logger: bool
    ) -> None:
        super().__init__(lines, keys)
        self._layout, self._at, self._from_cl_logger = layout, layout.at, from_cl_logger
        self._below_header = not layout.header
        self.timed = "time" in layout.at
        self._names = {fold(title) for title in layout.titles}
        self._clock = clock.Clock()
        self._rows = []
        for line in lines:
            with suppress(*_DAMAGE):
                cells = layout.cells(line)
                if len(cells) > max(self._at["id"], self._at.get("time", 0)):
                    int(cells[self._at["id"]].lower().rstrip("hx"), 16)
                    self._rows.append(cells)
        self._units_line, self._unit_s = "", None
        with suppress(*_DAMAGE, KeyError):
            if unit_s := clock.unit_s(layout.cells(lines[0])[self._at["time"]]):
                self._units_line, self._unit_s = lines[0].strip(), unit_s
        self._id_base = layout.stated_base("id") or self._guess_id_base(set(keys.values()))
        self._data_base = layout.stated_base("data") or self._guess_data_base()
        self._time_s = self._choose_clock()

    @classmethod
    def recognise(cls, lines: Sequence[str], keys: Mapping[str, int]) -> "Csv | None":
        """Return a parser if a file's first lines hold such a header."""
        from_cl_logger = any(line.startswith("# Logger type") for line in lines[:20])
        for layout, below in layouts(lines):
            parser = cls(layout, below, keys, from_cl_logger)
            if parser._rows or (not below and parser.timed):
                return parser
        return None

    def parse(self, line: str) -> Recorded | None:
        if line.strip() in (self._layout.header, self._units_line):
            self._below_header |= bool(line.strip())
            return None
        if not self._below_header or not line.strip(' \t\n,;|"') or line.lstrip('"')[:2] == "# ":
            return None
        cells, at = self._layout.cells(line), self._at
        channel = cells[at["channel"]] if "channel" in at else "0"
        kind = " ".join(cells[at[name]].lower() for name in ("type", "format") if name in at)
        if self._is_set(cells, "error") or "err" in kind:
            key, data = ERROR_FRAME, b""
        elif self._is_set(cells, "remote") or "remote" in kind or "rtr" in kind or "远程" in kind:
            key, data = REMOTE_FRAME, b""
        else:
            identifier = cells[at["id"]].lower()
            number = int(identifier.rstrip("hx"), 16 if "0x" in identifier[:-1] else self._id_base)
            flagged = (
                "ext" in kind or "扩展" in kind or (self._from_cl_logger and kind in ("1", "9"))
            )
            extended = flagged or self._is_set(cells, "extended") or identifier.endswith("x")
            key = frame_key(number & ~EXTENDED, extended or number >= EXTENDED)
            data = self._data(cells)
        return self._time_s(cells[at["time"]]) if self.timed else self.count(), channel, key, data

    def _is_set(self, cells: list[str], flag: str) -> bool:
        return flag in self._at and cells[self._at[flag]].lower() in _SET

    def _data_text(self, cells: list[str]) -> str:
        places = self._layout.byte_columns or (self._at["data"],)
        return " ".join([cells[i] for i in places if i < len(cells)])

    def _data(self, cells: list[str]) -> bytes:
        at = self._at
        stated = _length(cells[at["length"]]) if "length" in at else None
        if len(cells) <= at["data"] and stated != 0:
            raise ValueError("the line is cut short")
        text = self._data_text(cells)
        if self._data_base == _BASE64:
            data = base64.b64decode(text, validate=True)
        else:
            data = self._bytes(text, stated)
        if stated is None:
            return data
        if len(data) < stated:
            raise ValueError("the line is cut short")
        is_fd_code = 8 < stated < len(CAN_FD_DLC) and len(data) == CAN_FD_DLC[stated]
        return data if is_fd_code else data[:stated]

    def _bytes(self, text: str, stated: int | None) -> bytes:
        if self._data_base == 16:
            with suppress(ValueError):
                return bytes.fromhex(text.removeprefix("0x"))
        words = _BYTE_WORD.findall(text.lower())
        if len(words) == 1 and len(words[0]) > 2 and self._data_base == 16:
            return bytes.fromhex(words[0])
        # What follows a classic frame's bytes may be anything, such as a label.
        used = words if stated is None or stated > 8 else words[:stated]
        return bytes(int(word, self._data_base) for word in used)

    def _guess_id_base(self, known: set[int]) -> int:
        texts = {cells[self._at["id"]] for cells in self._rows}
        if not texts or not all(re.fullmatch(r"0|[1-9]\d*", text) for text in texts):
            return 16
        numbers = {key & ~EXTENDED for key in known}
        as_hex, as_decimal = (
            sum(int(text, base) & ~EXTENDED in numbers for text in texts) for base in (16, 10)
        )
        # cabana and panda put 0x before hex; other loggers don't.
        by_habit = fold(self._layout.titles[self._at["id"]]) in ("addr", "messageid")
        # No 11-bit identifier has four hex digits, and no 29-bit one has nine.
        by_size = any(len(text) in (4, 9, 10) for text in texts)
        if as_decimal > as_hex or (as_decimal == as_hex and (by_habit or by_size)):
            self.notes.append(
                "the identifiers are taken as decimal; if they are hex, call the column 'ID (hex)'"
            )
            return 10
        return 16

    def _guess_data_base(self) -> int:
        texts = [self._data_text(cells) for cells in self._rows]
        if self._names >= _PYTHON_CAN and not any(" " in text for text in texts):
            return _BASE64
        rows = [words for text in texts if len(words := re.findall(r"\w+", text)) > 1]
        words = [word for row in rows for word in row]
        # Hex bytes never have three digits; decimal ones have no letters and no leading zero.
        for_decimal = sum(bool(re.fullmatch(r"[12]\d\d", word)) for word in words)
        for_hex = sum(bool(re.fullmatch(r"(?i)0\d|0x\w+|\d?[a-f]\w?", word)) for word in words)
        return 10 if for_decimal > for_hex else 16

    def _choose_clock(self) -> Callable[[str], float]:
        if not self.timed:
            return float
        column, title = self._at["time"], self._layout.titles[self._at["time"]]
        clock_times = sum(bool(re.search("[:T]", cells[column])) for cells in self._rows)
        self.by_the_clock = self._from_cl_logger or 2 * clock_times > len(self._rows)
        if self.by_the_clock:
            return self._clock.packed_seconds if self._from_cl_logger else self._clock.seconds
        # The frames of one identifier show the bus's pace, however busy it is.
        identifiers = [cells[self._at["id"]] for cells in self._rows]
        commonest = mode(identifiers or [""])
        stamps = []
        for cells in self._rows:
            with suppress(ValueError):
                if cells[self._at["id"]] == commonest:
                    stamps.append(float(cells[column].replace(",", ".")))
        stamps = list(filter(math.isfinite, stamps))
        unit_s = self._unit_s or clock.header_unit_s(title)
        if not unit_s and self._names >= _SAVVYCAN and not any(stamp % 1 for stamp in stamps):
            unit_s = 1e-6
        if not unit_s and stamps and self._data_base != _BASE64:
            unit_s, notes = clock.guess_unit_s(stamps)
            self.notes += notes
        factor = unit_s or 1.0
        return lambda cell: float(cell.replace(",", ".")) * factor


def _length(cell: str) -> int:
    return int(cell, 16) if cell[:2].lower() == "0x" else int(float(cell))
