"""The messages of any DBC, coded one frame at a time or a whole recording at once.

The coder of cantools refuses what production DBCs hold, such as overlapping signals, and it
neither saturates nor works on arrays.
"""

import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

# Marks a 29-bit identifier in a message's key, as DBC files and SocketCAN do.
EXTENDED = 1 << 31
LARGEST_STANDARD_ID = 0x7FF
LARGEST_EXTENDED_ID = 0x1FFFFFFF
MAX_FRAME_BYTES = 64
Floats = NDArray[np.float64]
Payloads = NDArray[np.uint8]  # One row of data bytes for each frame.


def id_text(key: int) -> str:
    """Write an identifier as candump does: three hex digits, or eight if it is extended."""
    return f"{key & ~EXTENDED:08X}" if key & EXTENDED else f"{key:03X}"


@dataclass(frozen=True, eq=False)
class Field:
    """One signal. It lies in `data[first:end]`, read as one number and shifted right."""

    name: str
    first: int
    end: int
    order: Literal["little", "big"]
    shift: int
    bits: int
    kind: Literal["unsigned", "signed", "float"]
    scale: float
    offset: float
    unit: str
    stated_range: tuple[float, float] | None
    initial: float
    choices: Mapping[int, str]
    # A multiplexed signal is present only while its selector has one of these values.
    selector: "Field | None" = None
    pages: tuple[int, ...] = ()

    @cached_property
    def mask(self) -> int:
        """The largest raw value, ignoring any sign."""
        return (1 << self.bits) - 1

    @cached_property
    def reach(self) -> int:
        """The bytes that a frame needs, to hold this signal and its selectors."""
        return max(self.end, self.selector.reach if self.selector else 0)

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The lowest and highest values that both the bits and the DBC's range allow."""
        if self.kind == "float":
            return self.stated_range or (-3.4e38, 3.4e38)
        low, high = sorted(raw * self.scale + self.offset for raw in self._raw_limits)
        stated_low, stated_high = self.stated_range or (low, high)
        both = max(low, stated_low), min(high, stated_high)
        return both if both[0] < both[1] else (low, high)

    def is_present(self, data: bytes) -> bool:
        """Tell whether a frame holds this signal."""
        selector = self.selector
        return selector is None or (selector.raw(data) in self.pages and selector.is_present(data))

    def raw(self, data: bytes | bytearray) -> int:
        """Return the signal's bits, unsigned."""
        return int.from_bytes(data[self.first : self.end], self.order) >> self.shift & self.mask

    def value(self, data: bytes) -> float:
        """Return the signal's physical value."""
        raw: float = self.raw(data)
        if self.kind == "float":
            (raw,) = struct.unpack(self._float_code, int(raw).to_bytes(self.bits // 8, "little"))
        elif self.kind == "signed" and raw > self._raw_limits[1]:
            raw -= self.mask + 1
        return raw * self.scale + self.offset

    def put_raw(self, data: bytearray, raw: int) -> None:
        """Replace the signal's bits."""
        word = int.from_bytes(data[self.first : self.end], self.order)
        word = word & ~(self.mask << self.shift) | (raw & self.mask) << self.shift
        data[self.first : self.end] = word.to_bytes(self.end - self.first, self.order)

    def put(self, data: bytearray, value: float) -> None:
        """Write the nearest value that the bits can hold."""
        raw = (value - self.offset) / self.scale
        if self.kind == "float":
            self.put_raw(data, int.from_bytes(struct.pack(self._float_code, raw), "little"))
        else:
            low, high = self._raw_limits
            self.put_raw(data, math.floor(min(max(raw + 0.5, low), high)))

    def raws(self, frames: Payloads) -> NDArray[np.uint64]:
        """Return `raw` for many frames."""
        columns = range(self.first, self.end)
        total = np.zeros(len(frames), np.uint64)
        for i, column in enumerate(columns if self.order == "little" else reversed(columns)):
            byte, place = frames[:, column].astype(np.uint64), 8 * i - self.shift
            total |= byte << np.uint64(place) if place >= 0 else byte >> np.uint64(-place)
        return total & np.uint64(self.mask)

    def values(self, frames: Payloads) -> Floats:
        """Return `value` for many frames, and NaN for those that don't hold the signal."""
        raws = self.raws(frames)
        with np.errstate(invalid="ignore", over="ignore"):
            if self.kind == "float":
                numbers = raws.astype(f"u{self.bits // 8}").view(f"f{self.bits // 8}").astype(float)
            elif self.kind == "signed":
                spare = 64 - self.bits
                numbers = ((raws << np.uint64(spare)).view(np.int64) >> spare).astype(float)
            else:
                numbers = raws.astype(float)
            values = numbers * self.scale + self.offset
        return values if self.selector is None else np.where(self.present(frames), values, np.nan)

    def present(self, frames: Payloads) -> NDArray[np.bool_]:
        """Return `is_present` for many frames."""
        if self.selector is None:
            return np.ones(len(frames), bool)
        return np.isin(self.selector.raws(frames), self.pages) & self.selector.present(frames)

    @cached_property
    def _raw_limits(self) -> tuple[int, int]:
        return (-(self.mask + 1) // 2, self.mask // 2) if self.kind == "signed" else (0, self.mask)

    @property
    def _float_code(self) -> str:
        return {16: "<e", 32: "<f", 64: "<d"}[self.bits]


@dataclass(frozen=True, eq=False)
class Message:
    """One message. Its key is its identifier, with `EXTENDED` set for a 29-bit one."""

    name: str
    key: int
    length: int
    cycle_ms: float | None
    senders: tuple[str, ...]
    fields: Mapping[str, Field]
    # Signals that lie beyond `length`, and so only in frames that are longer than stated.
    beyond: Mapping[str, Field] = field(default_factory=dict)
    # Whether it is a J1939 parameter group, which any node may send at any priority.
    j1939: bool = False
