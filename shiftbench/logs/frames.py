"""A recorded frame, the same for every file format, and what their parsers share."""

import re
from collections.abc import Mapping, Sequence

from shiftbench.dbc.fields import EXTENDED, LARGEST_EXTENDED_ID, LARGEST_STANDARD_ID
from shiftbench.errors import InputError

# Time in seconds, channel, key (see `dbc.fields`), data. A plain tuple: there are millions.
Recorded = tuple[float, str, int, bytes]

# Keys for what a recording holds besides data frames.
ERROR_FRAME = -1
REMOTE_FRAME = -2
# A first time stamp above this is a date or a machine's uptime, which nobody wants on a plot.
LATEST_PLAIN_START_S = 100_000


class NoFramesError(InputError):
    """The file is no recording of a bus, though it may be a log of decoded signals."""


class Parser:
    """Reads one text format. It is given a file's first lines, and the DBC's keys by name."""

    name: str
    mark: re.Pattern[str]

    def __init__(self, lines: Sequence[str], keys: Mapping[str, int]) -> None:
        self.timed = True
        # Whether its times are those of the day.
        self.by_the_clock = False
        self.notes: list[str] = []
        self._count = 0.0

    def parse(self, line: str) -> Recorded | None:
        """Return a frame, or None if the line holds none; damage is a ValueError or IndexError."""
        raise NotImplementedError

    def count(self) -> float:
        """Return the next frame's number, which stands for its time in a log without any."""
        self._count += 1
        return self._count


def frame_key(number: int, extended: bool) -> int:
    """Return the key for an identifier."""
    if not 0 <= number <= LARGEST_EXTENDED_ID:
        raise ValueError("not a CAN identifier")
    return number | EXTENDED if extended or number > LARGEST_STANDARD_ID else number


def data_bytes(words: list[str], length: int, base: int = 16) -> bytes:
    """Return the bytes that the first words give."""
    if base == 16:
        data = bytes.fromhex("".join(words[:length]))
    else:
        data = bytes(int(word) for word in words[:length])
    if len(data) != length:
        raise ValueError("the line is cut short")
    return data
