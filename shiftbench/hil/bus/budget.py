"""Whether a serial line and a CAN bus can carry a set of cyclic frames."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from shiftbench.errors import InputError
from shiftbench.hil.adapters import binary, slcan
from shiftbench.hil.adapters.line import LINE_INTERFACES, Line
from shiftbench.hil.adapters.settings import BenchSettings, bus_config

# A start bit, eight data bits and a stop bit.
_BITS_A_BYTE = 10
# A fuller line could never make up for a late step.
_USABLE_SHARE = 0.9
_BAUD_RATES = (115_200, 230_400, 460_800, 921_600, 2_000_000, 3_000_000)
_BIT_RATES = (125_000, 250_000, 500_000, 1_000_000)


@dataclass(frozen=True, slots=True)
class Cyclic:
    """A frame that is sent at a fixed period."""

    name: str
    extended: bool
    length: int
    period_s: float


def can_frame_bits(length: int, extended: bool) -> int:
    """The most bits that a classic frame takes, with stuffing and the gap after it."""
    stuffed = (54 if extended else 34) + 8 * length
    return stuffed + (stuffed - 1) // 4 + 13


def check_budget(
    settings: BenchSettings, rig: Mapping[int, Cyclic], tcu: Mapping[int, Cyclic]
) -> None:
    """Refuse a line or a bit rate that is too slow for the frames of the two ends."""
    config = bus_config(settings)
    _check_lengths(config, {**rig, **tcu})
    if config["interface"] in LINE_INTERFACES:
        line = Line.from_config(config)
        size = slcan.frame_bytes if config["interface"] == "slcan" else binary.frame_bytes
        # A UART has a wire each way, so the busier direction decides.
        sender, frames = max(
            ("rig", rig), ("controller", tcu), key=lambda side: _load(side[1], size)[0]
        )
        _check_line(line, sender, *_load(frames, size))
    if config.get("bitrate") and not config.get("data_bitrate"):
        _check_bus(config["bitrate"], *_load({**rig, **tcu}, can_frame_bits))


def _check_lengths(config: dict[str, Any], frames: Mapping[int, Cyclic]) -> None:
    long = ", ".join(frame.name for frame in frames.values() if frame.length > 8)
    if long and (config["interface"] == "serial" or not config.get("fd")):
        raise InputError(
            f"{long}: more than 8 bytes need CAN FD; give an interface that has it, and "
            "--bus-kwargs fd=True"
        )


def _load(frames: Mapping[int, Cyclic], size: Callable[[int, bool], int]) -> tuple[float, str]:
    """The size that the frames take each second, and the sum that gives it."""
    rates: Counter[int] = Counter()
    for frame in frames.values():
        rates[size(frame.length, frame.extended)] += round(1 / frame.period_s)
    terms = " + ".join(f"{rate:,} frames/s × {each}" for each, rate in sorted(rates.items()))
    return sum(each * rate for each, rate in rates.items()), terms


def _check_line(line: Line, sender: str, bytes_s: float, terms: str) -> None:
    baud, needed = line.limiting_baud(), bytes_s * _BITS_A_BYTE
    if baud is None or needed <= _USABLE_SHARE * baud:
        return
    raise InputError(
        f"{line.port} at {baud:,} baud is too slow: the {sender} sends {terms} bytes = "
        f"{bytes_s:,.0f} bytes/s, and at {_BITS_A_BYTE} bits a byte that is {needed:,.0f} baud, "
        f"{_share(needed, baud)}. Set the adapter to a faster rate and give "
        f"-c {line.port}@{_enough(needed, _BAUD_RATES)}. An adapter that is all USB ignores the "
        "rate, so give it that one too."
    )


def _check_bus(bitrate: int, bits_s: float, terms: str) -> None:
    if bits_s > _USABLE_SHARE * bitrate:
        raise InputError(
            f"a bus at {bitrate:,} bit/s is too slow: the two ends send {terms} bits = "
            f"{bits_s:,.0f} bit/s at worst, {_share(bits_s, bitrate)}. Run every node at "
            f"-b {_enough(bits_s, _BIT_RATES)} or more."
        )


def _share(needed: float, available: int) -> str:
    return f"{needed / available:.0%} of it where {_USABLE_SHARE:.0%} is usable"


def _enough(needed: float, rates: Sequence[int]) -> int:
    return next((rate for rate in rates if needed <= _USABLE_SHARE * rate), rates[-1])
