"""The numbers of ISO 14229 (UDS) that this ECU uses, and its own identifiers."""

from enum import IntEnum

POSITIVE_OFFSET = 0x40
NEGATIVE_RESPONSE = 0x7F
ALL_CODES = 0xFFFFFF
RESET_LEARNED_ROUTINE = 0x0201
# The two bits of a code's status that are kept.
TEST_FAILED = 0x01
CONFIRMED = 0x08
FREEZE_FRAME_RECORD = 0x01


class Service(IntEnum):
    """The services that are implemented."""

    SESSION_CONTROL = 0x10
    ECU_RESET = 0x11
    CLEAR_CODES = 0x14
    READ_CODES = 0x19
    READ_IDENTIFIERS = 0x22
    ROUTINE_CONTROL = 0x31
    TESTER_PRESENT = 0x3E


class CodeReport(IntEnum):
    """The sub-functions of READ_CODES."""

    COUNT_BY_STATUS = 0x01
    BY_STATUS = 0x02
    FREEZE_FRAME_LIST = 0x03
    FREEZE_FRAME = 0x04
    SUPPORTED = 0x0A


class Nrc(IntEnum):
    """Negative response codes, and zero for a positive response."""

    NONE = 0x00
    SERVICE_NOT_SUPPORTED = 0x11
    SUB_FUNCTION_NOT_SUPPORTED = 0x12
    INCORRECT_LENGTH = 0x13
    RESPONSE_TOO_LONG = 0x14
    CONDITIONS_NOT_CORRECT = 0x22
    REQUEST_OUT_OF_RANGE = 0x31
    RESPONSE_PENDING = 0x78
    NOT_IN_ACTIVE_SESSION = 0x7F


class Did(IntEnum):
    """Data identifiers. docs/diagnostics.md gives their coding."""

    GEAR = 0x0100
    SPEED = 0x0101
    ENGINE_SPEED = 0x0102
    PEDAL = 0x0103
    RUN_TIME = 0x0104
    TEMPERATURES = 0x0110
    LEARNED_VALUES = 0x0120
    TIMING = 0x0130
    CALIBRATION_VERSION = 0xF182
    ACTIVE_SESSION = 0xF186
    SOFTWARE_VERSION = 0xF189


# The identifiers of a freeze frame, in their order.
FROZEN_DIDS = (Did.GEAR, Did.SPEED, Did.ENGINE_SPEED, Did.PEDAL, Did.RUN_TIME)
SOFTWARE_VERSION_BYTES = 16
LEARNED_STEPS = 10000
