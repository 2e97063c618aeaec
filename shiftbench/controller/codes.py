"""Trouble codes, and the memory that keeps them with a freeze frame each."""

from dataclasses import dataclass
from enum import IntEnum

from shiftbench.portable.records import record, records

CODE_COUNT = 23


class Code(IntEnum):
    """Each value is the code's bit, up to 30, on the bus. `code_texts` says what it means."""

    LOST_POWER_UNIT = 0
    LOST_SHAFT_SPEEDS = 1
    LOST_HYDRAULICS = 2
    LOST_FORK_POSITIONS = 3
    LOST_CHASSIS = 4
    LOST_DRIVER_INPUTS = 5
    ENGINE_SPEED_SENSOR = 6
    SHAFT1_SPEED_SENSOR = 7
    SHAFT2_SPEED_SENSOR = 8
    OUTPUT_SPEED_SENSOR = 9
    VEHICLE_SPEED_SENSOR = 10
    ACCELEROMETER = 11
    CLUTCH1_PRESSURE = 12
    CLUTCH2_PRESSURE = 13
    CLUTCH1_SLIP = 14
    CLUTCH2_SLIP = 15
    SHAFT1_FORK = 16
    SHAFT2_FORK = 17
    GEAR_JUMPED_OUT = 18
    TORQUE_REQUEST_IGNORED = 19
    SHIFT_TIMEOUT = 20
    BAD_CALIBRATION = 21
    MONITOR = 22


# The three bytes by which UDS names each code: two of the SAE J2012 form, and a failure type.
# fmt: off
DTC_NUMBERS = (
    0xC10000, 0xD11000, 0xD12000, 0xD13000, 0xC12100, 0xC10300,
    0x072500, 0x071500, 0x276500, 0x072000, 0x050000, 0x170100,
    0x171100, 0x171200, 0x172100, 0x172200, 0x173100, 0x173200, 0x173300,
    0x174000, 0x078000, 0x060200, 0x061300,
)
# fmt: on


@dataclass(slots=True)
class FreezeFrame:
    """The car at the moment when a code was first stored."""

    # Tenths of a second since the controller started.
    time_ds: int = 0
    speed_kmh: int = 0
    engine_rpm: int = 0
    pedal_pct: int = 0
    gear: int = 0

    def copy_from(self, other: "FreezeFrame") -> None:
        """Take over another's values."""
        self.time_ds = other.time_ds
        self.speed_kmh = other.speed_kmh
        self.engine_rpm = other.engine_rpm
        self.pedal_pct = other.pedal_pct
        self.gear = other.gear


@dataclass(slots=True)
class CodeMemory:
    """`stored` and `freeze_frames` belong in non-volatile memory."""

    active: int = 0
    stored: int = 0
    freeze_frames: list[FreezeFrame] = records(FreezeFrame, CODE_COUNT)
    now: FreezeFrame = record(FreezeFrame)

    def report(self, code: int, present: bool) -> None:
        """Set or heal a code. The first time, `now` is kept with it."""
        if present:
            self._set(code)
        elif self.active != 0:
            self.active -= self.active & (1 << code)

    def _set(self, code: int) -> None:
        bit = 1 << code
        if self.stored & bit == 0:
            self.freeze_frames[code].copy_from(self.now)
        self.active |= bit
        self.stored |= bit

    def clear(self) -> None:
        """Forget all codes. A fault that is still present is stored again at the next step."""
        self.active = 0
        self.stored = 0
