"""Line parsers for the logs of BusMaster, CANHacker and Kvaser's tools."""

import re
from collections.abc import Mapping, Sequence

from can.util import CAN_FD_DLC

from shiftbench.logs.clock import Clock
from shiftbench.logs.frames import (
    ERROR_FRAME,
    REMOTE_FRAME,
    Parser,
    Recorded,
    data_bytes,
    frame_key,
)

_MINUTE_S = 60


class BusMaster(Parser):
    """`10:00:00:0100 Rx 1 0x100 s 2 E8 03`, in the base and the time mode that its header names."""

    name = "BusMaster"
    mark = re.compile(r"(?m)^\*\*\*BUSMASTER|^\s*\d+:\d+:\d+:\d+ [RT]x \d+ \w+ [sx]r? \d")

    def __init__(self, lines: Sequence[str], keys: Mapping[str, int]) -> None:
        super().__init__(lines, keys)
        self._base, self._relative = 16, False
        self._clock, self._time_s = Clock(), 0.0
        self.by_the_clock = not any(re.search("ABSOLUTE MODE|RELATIVE MODE", n) for n in lines)

    def parse(self, line: str) -> Recorded | None:
        words = line.lower().split()
        if not words or "***" in words[0]:
            setting = "".join(words).strip("*")
            self._base = {"hex": 16, "dec": 10}.get(setting, self._base)
            if setting.endswith("mode"):
                self._relative = setting == "relativemode"
            return None
        stamp = self._clock.seconds(words[0])
        self._time_s = self._time_s + stamp if self._relative else stamp
        if any(word.startswith("err") for word in words[3:5]):
            return self._time_s, words[2], ERROR_FRAME, b""
        if words[4] in ("sr", "xr"):
            return self._time_s, words[2], REMOTE_FRAME, b""
        identifier = words[3].partition("[")[0]
        number = int(identifier, 16 if identifier.startswith("0x") else self._base)
        data = data_bytes(words[6:], int(words[5]), self._base)
        return self._time_s, words[2], frame_key(number, words[4][0] == "x"), data


class CanHacker(Parser):
    """`18,876 070 2 00 B0` from CANHacker 2. Its clock starts again every minute."""

    name = "CANHacker"
    mark = re.compile(r"(?m)^Time +ID +DLC +Data +Comment")

    def __init__(self, lines: Sequence[str], keys: Mapping[str, int]) -> None:
        super().__init__(lines, keys)
        self._clock = Clock()

    def parse(self, line: str) -> Recorded | None:
        words = line.split()
        if not words or words[0] == "Time":
            return None
        if "RTR" in words[3:4]:
            return self._time_s(words[0]), "1", REMOTE_FRAME, b""
        key = frame_key(int(words[1], 16), len(words[1]) > 4)
        data = data_bytes(words[3:], int(words[2]))
        return self._time_s(words[0]), "1", key, data

    def _time_s(self, stamp: str) -> float:
        return self._clock.unwrapped(float(stamp.replace(",", ".")), _MINUTE_S)


class CarBusAnalyzer(CanHacker):
    """CANHacker's successor: time, channel, flags, identifier, length and data, between tabs."""

    mark = re.compile(r"(?m)^@ TEXT @ \d")
    _EXTENDED, _REMOTE = 1, 2

    def parse(self, line: str) -> Recorded | None:
        words = line.split()
        if not words or words[0][0] in "@#-":
            return None
        flags = int(words[2], 16)
        if flags & self._REMOTE:
            return self._time_s(words[0]), words[1], REMOTE_FRAME, b""
        key = frame_key(int(words[3], 16), bool(flags & self._EXTENDED))
        # The bytes have a cell of their own, which settles whether a length of 10 is hex.
        data = bytes.fromhex(line.split("\t")[5]) if "\t" in line else b""
        if len(data) not in (int(words[4], 16), words[4].isdigit() and int(words[4])):
            data = data_bytes(words[5:], int(words[4]))
        return self._time_s(words[0]), words[1], key, data


class Memorator(Parser):
    """The plain text of Kvaser's converter: time, channel, identifier, flags, DLC, data, count."""

    name = "Kvaser"
    mark = re.compile(
        r"(?m)^\s*Kvaser Memorator Log|^ *-?\d+\.\d+ +\d+ +[0-9A-F]+x? +[RT]x +[FB]* +\d+  "
    )

    def __init__(self, lines: Sequence[str], keys: Mapping[str, int]) -> None:
        super().__init__(lines, keys)
        self._bases = {"id": 16, "data": 16}

    def parse(self, line: str) -> Recorded | None:
        words = line.split()
        if not words or not words[0].lstrip("-")[:1].isdigit():
            if setting := re.search(r"Format of (id|data) field\W+(HEX|DEC)", line):
                self._bases[setting[1]] = 16 if setting[2] == "HEX" else 10
            return None
        time_s = float(words[0].replace(",", "."))
        if words[1] == "Trigger" or words[3] == "TxRq":
            return None
        if words[2].startswith("ErrorFrame"):
            return time_s, words[1], ERROR_FRAME, b""
        at = 4
        while not words[at].isdigit():
            at += 1
        flags, code = "".join(words[4:at]), int(words[at])
        if "R" in flags:
            return time_s, words[1], REMOTE_FRAME, b""
        length = CAN_FD_DLC[code] if "F" in flags else min(code, 8)
        key = frame_key(int(words[2].rstrip("x"), self._bases["id"]), words[2].endswith("x"))
        return time_s, words[1], key, data_bytes(words[at + 1 : -1], length, self._bases["data"])


class CanKing(Parser):
    """Kvaser's CanKing: channel, identifier, flags, DLC, data, time and direction."""

    name = "Kvaser"
    mark = re.compile(r"(?m)^\s*Chn +Identifier +Flg")
    _FRAME = re.compile(r"\s*(\d+) +(\w+) +(\D*?) *(\d+) +((?:\w+ +)*)(-?\d+[.,]\d+) +[RT]\s*")

    def __init__(self, lines: Sequence[str], keys: Mapping[str, int]) -> None:
        super().__init__(lines, keys)
        # The file doesn't name its base, but only hex bytes always have two digits.
        frames = [found for line in lines if (found := self._FRAME.fullmatch(line))]
        widths = [len(word) == 2 for found in frames for word in found[5].split()]
        self._base = 16 if sum(widths) >= 0.98 * len(widths) else 10

    def parse(self, line: str) -> Recorded | None:
        words = line.split()
        if not words or not words[0].isdigit():
            return None
        time_s = float(words[-2].replace(",", "."))
        if "ErrorFrame" in words:
            return time_s, words[0], ERROR_FRAME, b""
        found = self._FRAME.fullmatch(line)
        if not found:
            raise ValueError("not a frame")
        if "R" in found[3]:
            return time_s, words[0], REMOTE_FRAME, b""
        length = int(found[4]) if "F" in found[3] else min(int(found[4]), 8)
        key = frame_key(int(found[2], self._base), "X" in found[3])
        return time_s, words[0], key, data_bytes(found[5].split(), length, self._base)
