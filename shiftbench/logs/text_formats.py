"""Line parsers for candump, Vector ASC and PEAK TRC files.

python-can's readers for these end at the first damaged line, and read ASC's relative time stamps
as absolute ones.
"""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

from can.util import CAN_FD_DLC

from shiftbench.logs.frames import (
    ERROR_FRAME,
    REMOTE_FRAME,
    Parser,
    Recorded,
    data_bytes,
    frame_key,
)

_SOCKETCAN_ERROR = 0x20000000
_ASC_REMOTE_FLAG = 0x10
# An identifier that begins with a letter is below 100, marked as extended, or too long for a word.
_HEX_NOT_NAME = re.compile("[0-9a-f]{1,2}|[0-9a-f]+x|[0-9a-f]{7,8}")


class Candump(Parser):
    """`(0.010) can0 123#11AA` from `candump -l`, and `(0.010) can0 123 [2] 11 AA` from `-ta`."""

    name = "candump"
    mark = re.compile(r"(?m)^\s*\([\d.: -]+\)\s+\S+\s+(?:[RT]X . . )?\s*[0-9A-Fa-f]{3,8}(#|\s+\[)")

    def parse(self, line: str) -> Recorded | None:
        stamp, closed, rest = line.partition(")")
        if not closed or line[0] == "#":
            if line.lstrip()[:1] in ("", "#"):
                return None
            raise ValueError("no time stamp")
        stamp = stamp.lstrip(" \t(")
        if ":" in stamp:
            time_s = datetime.fromisoformat(stamp).replace(tzinfo=UTC).timestamp()
        else:
            time_s = float(stamp)
        return self._frame(time_s, rest.split())

    @staticmethod
    def _frame(time_s: float, words: list[str]) -> Recorded:
        if words[1] in ("RX", "TX"):
            del words[1:4]
        identifier, compact, digits = words[1].partition("#")
        number = int(identifier, 16)
        if number & _SOCKETCAN_ERROR:
            return time_s, words[0], ERROR_FRAME, b""
        if digits[:1] in ("R", "r") or (not compact and "remote" in words):
            return time_s, words[0], REMOTE_FRAME, b""
        if not compact:
            data = data_bytes(words[3:], int(words[2].strip("[]")))
        else:  # A second # and one digit of flags mark CAN FD; _ adds a DLC above 8.
            data = bytes.fromhex(digits[2:] if digits[:1] == "#" else digits.partition("_")[0])
        return time_s, words[0], frame_key(number, len(identifier) > 3), data


class UntimedCandump(Candump):
    """`can0 123 [2] 11 AA`, as candump prints it with no flags, and cansend's `123#11AA`."""

    mark = re.compile(
        r"(?m)^\s*\w+\s+(?:[RT]X . . )?\s*[0-9A-Fa-f]{3,8}(#|\s+\[\d+\])"
        r"|^[0-9A-Fa-f]{3,8}#([0-9A-Fa-f]{2})+\s*$"
    )

    def __init__(self, lines: Sequence[str], keys: Mapping[str, int]) -> None:
        super().__init__(lines, keys)
        self.timed = False

    def parse(self, line: str) -> Recorded | None:
        words = line.split()
        if not words or words[0][0] == "#":
            return None
        return self._frame(self.count(), ["0", *words] if "#" in words[0] else words)


class Asc(Parser):
    """Vector's ASCII log, in hex or decimal, with absolute or relative time stamps."""

    name = "ASC"
    mark = re.compile(
        r"(?mi)^\s*(base\s+(hex|dec)\b|-?\d+[.,]\d+\s+(\d+\s+\w+\s+[RT]x\s+[dr]\s|CANFD\s+\d))"
    )

    def __init__(self, lines: Sequence[str], keys: Mapping[str, int]) -> None:
        super().__init__(lines, keys)
        self._base = 16
        self._relative = False
        self._time_s = 0.0
        self._keys = {name.lower(): key for name, key in keys.items()}

    def parse(self, line: str) -> Recorded | None:
        words = line.lower().split()
        if not words or not words[0].lstrip("-")[:1].isdigit():
            if words[:1] == ["base"]:
                self._base = 10 if words[1] == "dec" else 16
                self._relative = "relative" in words
            return None
        stamp = float(words[0].replace(",", "."))
        self._time_s = self._time_s + stamp if self._relative else stamp
        if words[1] == "canfd":
            return self._fd_frame(words)
        if not words[1].isdigit():
            return None
        if words[2] == "errorframe":
            return self._time_s, words[1], ERROR_FRAME, b""
        if words[3] not in ("rx", "tx"):
            return None  # Bus statistics, or a request to send.
        if words[4] == "r":
            return self._time_s, words[1], REMOTE_FRAME, b""
        data = data_bytes(words[6:], min(int(words[5], self._base), 8), self._base)
        return self._time_s, words[1], self._key(words[2], words), data

    def _fd_frame(self, words: list[str]) -> Recorded | None:
        if words[3] not in ("rx", "tx"):
            return None
        if words[4] == "errorframe":
            return self._time_s, words[2], ERROR_FRAME, b""
        at = 8 if words[5].isdigit() else 9  # The message's name may follow its identifier.
        if words[at] == "0" and self._is_remote(words[at - 1], words[at + 3 : at + 4]):
            return self._time_s, words[2], REMOTE_FRAME, b""
        data = data_bytes(words[at + 1 :], int(words[at]), self._base)
        return self._time_s, words[2], self._key(words[4], words), data

    @staticmethod
    def _is_remote(code: str, flags: list[str]) -> bool:
        return code != "0" or any(int(word, 16) & _ASC_REMOTE_FLAG for word in flags)

    def _key(self, word: str, words: list[str]) -> int:
        """A message's name may stand for its identifier, and may look like hex, as EEC1 does."""
        if not word[0].isdigit():
            if "id" in words and words[(at := words.index("id", 3)) + 1] == "=":
                return frame_key(int(words[at + 2].rstrip("x")), words[at + 2].endswith("x"))
            name = word.rpartition(":")[2]
            if name in self._keys and not re.fullmatch("[a-f][0-9a-f]?", name):
                return self._keys[name]
            if self._base != 16 or not _HEX_NOT_NAME.fullmatch(word):
                self.notes[:] = ["some frames have a name and no identifier; they need their DBC"]
                raise ValueError("an unknown name")
        return frame_key(int(word.removesuffix("x"), self._base), word.endswith("x"))


class Trc(Parser):
    """PEAK's trace, versions 1.0 to 2.1. Columns go by the letters of its `$COLUMNS` line."""

    name = "TRC"
    mark = re.compile(r"(?m)^;\$FILEVERSION|^\s*\d+\)\s+\d+[.,]?\d*\s+\w+\s+\w+")
    _COLUMNS = (("1.1", "NOTILD"), ("1.2", "NOBTILD"), ("1.3", "NOBTIRLD"), ("2.0", "NOTIdlD"))

    def __init__(self, lines: Sequence[str], keys: Mapping[str, int]) -> None:
        super().__init__(lines, keys)
        self._at = self._positions("NOILD")

    def parse(self, line: str) -> Recorded | None:
        words = line.split()
        if not words or words[0][0] == ";":
            self._read_header(line.strip())
            return None
        at = self._at
        time_s = float(words[at["O"]].replace(",", ".")) / 1000
        channel = words[at["B"]] if "B" in at else "1"
        kind = words[at["T"]].lower() if "T" in at else "rx"
        if kind in ("er", "error"):
            return time_s, channel, ERROR_FRAME, b""
        if kind in ("st", "ec", "ev", "warng") or words[at["I"]] == "FFFFFFFF":
            return None
        if kind == "rr" or words[-1] == "RTR":
            return time_s, channel, REMOTE_FRAME, b""
        if "l" in at:
            length = int(words[at["l"]])
        else:
            code = int(words[at["L"]])
            length = min(code, 8) if kind == "dt" else CAN_FD_DLC[code]
        key = frame_key(int(words[at["I"]], 16), len(words[at["I"]]) > 4)
        return time_s, channel, key, data_bytes(words[at["D"] :], length)

    def _read_header(self, line: str) -> None:
        name, _, value = line.partition("=")
        letters = dict(self._COLUMNS).get(value, "") if name == ";$FILEVERSION" else ""
        if name == ";$COLUMNS":
            letters = value.replace(",", "")
        if set("OID") <= set(letters) and "l" in letters.lower():
            self._at = self._positions(letters)

    @staticmethod
    def _positions(letters: str) -> dict[str, int]:
        return {letter: i for i, letter in enumerate(letters)}
