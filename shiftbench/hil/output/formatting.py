"""Turns blocks of numbers into text with whole-array operations.

A WLTC run writes six million numbers and two million frames, too many to format one by one. Text
is laid out in fixed cells padded with zero bytes, and the padding is dropped at the end.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

_GROUP = 10_000
_MAX_DECIMALS = 3
_HEX = np.frombuffer(b"".join(b"%02X" % byte for byte in range(256)), np.uint16)


def csv_rows(values: NDArray[np.float64], decimals: Sequence[int]) -> bytes:
    """Format a matrix as CSV rows, each column with up to three decimals and eight digits."""
    scales = 10 ** np.array(decimals)
    largest = _GROUP * _GROUP - 1
    fixed = np.rint(np.clip(np.nan_to_num(values), -largest, largest) * scales).astype(np.int64)
    whole, fraction = np.divmod(np.abs(fixed), scales)
    high, low = np.divmod(whole.astype(np.int32), _GROUP)

    cells = np.empty((*values.shape, 4), np.uint32)
    separators = np.array([_word("")] + [_word(",")] * (values.shape[1] - 1), np.uint32)
    cells[..., 0] = separators + (fixed < 0) * np.uint32(_word("\0-"))
    cells[..., 1] = _groups()[high] * (high > 0)
    cells[..., 2] = _groups()[low + _GROUP * (high > 0)]
    cells[..., 3] = _fractions()[fraction + 10**_MAX_DECIMALS * np.array(decimals)]
    newline = np.full((len(values), 1), _word("\n"), np.uint32)
    return _without_padding(np.hstack([cells.reshape(len(values), -1), newline]))


def candump_lines(
    time_us: NDArray[np.int64],
    can_id: NDArray[np.int32],
    length: NDArray[np.int32],
    data: NDArray[np.uint8],
) -> bytes:
    """Format frames with 11-bit identifiers as `candump -L` writes them."""
    seconds, micros = np.divmod(time_us, 1_000_000)
    padded = _groups()[_GROUP:]
    lines = np.zeros(len(time_us), _LINE)
    lines["open"] = b"("
    high, low = np.divmod(seconds.astype(np.int32), _GROUP)
    lines["high"] = _groups()[high] * (high > 0)
    lines["low"] = _groups()[low + _GROUP * (high > 0)]
    millis, rest = np.divmod(micros.astype(np.int32), 1000)
    lines["millis"] = _fractions()[millis + _MAX_DECIMALS * 10**_MAX_DECIMALS]
    lines["micros"] = padded[rest] - np.uint32(_word("0"))
    lines["channel"] = b") can0 "
    lines["can_id"] = _identifiers()[can_id]
    lines["data"] = _HEX[data] * (np.arange(8) < length[:, None])
    lines["end"] = b"\n"
    return _without_padding(lines)


def prepare() -> None:
    """Build the look-up tables now, or they would make a real-time run's first tick late."""
    _groups(), _fractions(), _identifiers()


_LINE = np.dtype(
    [
        ("open", "S1"),
        ("high", np.uint32),
        ("low", np.uint32),
        ("millis", np.uint32),
        ("micros", np.uint32),
        ("channel", "S7"),
        ("can_id", np.uint32),
        ("data", np.uint16, 8),
        ("end", "S1"),
    ]
)


def _without_padding(cells: NDArray[np.generic]) -> bytes:
    return cells.tobytes().translate(None, b"\0")


def _word(text: str) -> int:
    return int(_words([text])[0])


def _words(texts: Sequence[str]) -> NDArray[np.uint32]:
    """Pack texts of up to four characters, one to an integer."""
    return np.array(texts, "S4").view(np.uint32)


@cache
def _groups() -> NDArray[np.uint32]:
    """The numbers below 10,000: first plain, then again with leading zeros."""
    return _words([f"{n}" for n in range(_GROUP)] + [f"{n:04d}" for n in range(_GROUP)])


@cache
def _fractions() -> NDArray[np.uint32]:
    """The text after the whole number, at 1000 × decimals + the digits."""
    digits = range(10**_MAX_DECIMALS)
    with_point = [f".{n:0{d}d}" for d in range(1, _MAX_DECIMALS + 1) for n in digits]
    return _words([""] * len(digits) + with_point)


@cache
def _identifiers() -> NDArray[np.uint32]:
    return _words([f"{can_id:03X}#" for can_id in range(0x800)])
