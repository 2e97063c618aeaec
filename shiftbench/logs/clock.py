"""Time stamps as loggers write them: numbers in some unit, times of day, or dates."""

import math
import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from statistics import median

from shiftbench.files.tables import fold

DAY_S = 86_400
# How late a frame may be written, beside a clock that runs over.
_LATEST_S = 0.5
_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanos", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
}
_UNIT_NAMES = {1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_HEADER = re.compile(
    r"(?:abs|absolute|rel|relative|elapsed|device|log|session|system|unix|epoch|utc|date)?"
    r"(?:time(?:stamps?|offset)?|ts|t|zeit|temps|tiempo|时间标识|时间戳|时间|時間|offset|elapsed)(?:epoch|utc|abs|rel)?"
    rf"(?:in)?({'|'.join(_UNITS)})?(?:h+m+s+[a-z]*)?"
)
_CLOCK = re.compile(
    r"(?i)(?:(.*?)[ T_]+)??(?:(\d+):)?(\d+):(\d\d?)(?:[.,:](\d+)(?:\.(\d+))?)?"
    r" ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?"
)
# CSS Electronics' CL loggers: as much of yyyyMMdd as was asked for, T, and hhmmsskkk.
_COMPACT = re.compile(r"(\d*)T(\d\d)(\d\d)(\d\d)[.,]?(\d*)")
_ISO_DATE = re.compile(r"(\d{4})[-/.]?(\d\d?)[-/.]?(\d\d?)")
# From 2001 to 2096, in seconds since 1970.
_EPOCH_S = (1e9, 4e9)
# No logger of a drive samples more slowly than this, and few more slowly than the second.
_SLOWEST_STEP_S = 8
_LONGEST_PERIOD_S = 2


def unit_s(unit: str) -> float | None:
    """Return the length of a unit of time."""
    return _UNITS.get(fold(unit))


def is_time_header(header: str) -> bool:
    """Tell whether a column is named like the time."""
    name = fold(header)
    return bool(_HEADER.fullmatch(name)) or name in ("ms", "millis", "micros", "seconds")


def header_unit_s(header: str) -> float | None:
    """Return the unit that a time column's name states."""
    found = _HEADER.fullmatch(fold(header))
    last_word = re.split(r"[\W_]+", header.rstrip(" )]}"))[-1]
    return _UNITS.get(found[1] if found else fold(header)) or unit_s(last_word)


def guess_unit_s(stamps: Sequence[float]) -> tuple[float, list[str]]:
    """Return the unit of stamps that state none, and a note unless that is plainly seconds."""
    steps = [later - earlier for earlier, later in pairwise(stamps) if later > earlier]
    dated = [u for u in (1.0, *_UNIT_NAMES) if _EPOCH_S[0] < stamps[0] * u < _EPOCH_S[1]]
    if dated and (not steps or median(steps) * dated[0] < 60):
        unit, reason = dated[0], " since 1970"
    elif not steps or any(stamp % 1 for stamp in stamps):
        if not steps or median(steps) < _SLOWEST_STEP_S:
            return 1.0, []
        unit, reason = 1e-3, f", since samples would else be {median(steps):.3g} s apart"
    else:
        unit = next((u for u in _UNIT_NAMES if median(steps) * u <= _LONGEST_PERIOD_S), 1e-9)
        reason = ", since they are whole numbers"
        # Rows that share each second are a coarse clock, and so is a count in ones.
        if max(steps) == 1 and (len(stamps) > 20 * len(steps) or len(stamps) == len(steps) + 1):
            unit = 1.0
    if unit == 1 and dated:
        return unit, []
    return unit, [
        f"the times state no unit, and are taken as {_UNIT_NAMES.get(unit, 'seconds')}{reason}; "
        "if that is wrong, put the unit in the header, as in 'Time (ms)'"
    ]


class Clock:
    """Reads times of day and dates in the order of their file, and goes on across midnight."""

    def __init__(self) -> None:
        self._day_s = 0.0
        self._last_s = -math.inf

    def seconds(self, text: str) -> float:
        """Return seconds since 1970 for a date that begins with its year, else since midnight."""
        if found := _COMPACT.fullmatch(text):
            day, hours, minutes, seconds, fraction = found.groups()
            finer = half = None
        elif found := _CLOCK.fullmatch(text):
            day, hours, minutes, seconds, fraction, finer, half, _ = found.groups()
        else:
            raise ValueError("not a time")
        hour = int(hours or 0)
        if half:
            hour = hour % 12 + 12 * (half.lower() == "pm")
        time_s = 3600 * hour + 60 * int(minutes) + float(f"{seconds}.{fraction or 0}{finer or ''}")
        if day and len(day) >= 8 and (dated := _ISO_DATE.fullmatch(day)):
            return time_s + DAY_S * (date(*map(int, dated.groups())) - date(1970, 1, 1)).days
        # Other dates may have the day or the month first, so only the time of day is used.
        return self.unwrapped(time_s, DAY_S if hours else 3600)

    def packed_seconds(self, text: str) -> float:
        """Read a CL logger's stamp: the last parts of yyyyMMddhhmmsskkk, with any separators."""
        digits = re.sub(r"\D", "", text)
        if len(digits) not in range(3, 18, 2):
            raise ValueError("not a time")
        time_s = int(digits[-5:]) / 1000 + 60 * int(digits[-7:-5] or 0)
        period_s = {3: 1, 5: 60, 7: 3600}.get(len(digits), DAY_S)
        return self.unwrapped(time_s + 3600 * int(digits[-9:-7] or 0), period_s)

    def unwrapped(self, time_s: float, period_s: float) -> float:
        """Go on counting where a clock runs over from the end of its period to the start."""
        step_s = time_s - self._last_s
        if self._day_s and period_s > 1 and 0 < period_s - step_s < _LATEST_S:
            return time_s + self._day_s - period_s
        # A short period may run over during a silence; a step back in a long one is a new log.
        if -step_s > (period_s / 2 if period_s > 60 else _LATEST_S) and self._last_s < period_s:
            self._day_s += period_s
        self._last_s = time_s
        return time_s + self._day_s
