"""The numbers of ASAM MCD-1 XCP that this ECU uses."""

from enum import IntEnum

# The first byte of a packet from the ECU. Lower numbers name an ODT.
POSITIVE_PACKET = 0xFF
ERROR_PACKET = 0xFE
SERVICE_PACKET = 0xFC
SERVICE_TEXT = 0x01


class Command(IntEnum):
    """The commands that are implemented."""

    CONNECT = 0xFF
    DISCONNECT = 0xFE
    GET_STATUS = 0xFD
    SYNCH = 0xFC
    GET_COMM_MODE_INFO = 0xFB
    GET_ID = 0xFA
    SET_MTA = 0xF6
    UPLOAD = 0xF5
    SHORT_UPLOAD = 0xF4
    BUILD_CHECKSUM = 0xF3
    DOWNLOAD = 0xF0
    DOWNLOAD_NEXT = 0xEF
    SET_CAL_PAGE = 0xEB
    GET_CAL_PAGE = 0xEA
    GET_PAG_PROCESSOR_INFO = 0xE9
    GET_SEGMENT_INFO = 0xE8
    GET_PAGE_INFO = 0xE7
    COPY_CAL_PAGE = 0xE4
    CLEAR_DAQ_LIST = 0xE3
    SET_DAQ_PTR = 0xE2
    WRITE_DAQ = 0xE1
    SET_DAQ_LIST_MODE = 0xE0
    GET_DAQ_LIST_MODE = 0xDF
    START_STOP_DAQ_LIST = 0xDE
    START_STOP_SYNCH = 0xDD
    GET_DAQ_CLOCK = 0xDC
    GET_DAQ_PROCESSOR_INFO = 0xDA
    GET_DAQ_RESOLUTION_INFO = 0xD9
    GET_DAQ_EVENT_INFO = 0xD7
    FREE_DAQ = 0xD6
    ALLOC_DAQ = 0xD5
    ALLOC_ODT = 0xD4
    ALLOC_ODT_ENTRY = 0xD3


class Outcome(IntEnum):
    """How a command ends. Those from zero up are XCP's error codes."""

    # It is answered when its work, which takes several steps, is done.
    PENDING = -3
    SILENT = -2
    DONE = -1
    CMD_SYNCH = 0x00
    CMD_BUSY = 0x10
    DAQ_ACTIVE = 0x11
    CMD_UNKNOWN = 0x20
    CMD_SYNTAX = 0x21
    OUT_OF_RANGE = 0x22
    WRITE_PROTECTED = 0x23
    ACCESS_DENIED = 0x24
    PAGE_NOT_VALID = 0x26
    MODE_NOT_VALID = 0x27
    SEGMENT_NOT_VALID = 0x28
    SEQUENCE = 0x29
    DAQ_CONFIG = 0x2A
    MEMORY_OVERFLOW = 0x30


_WITH_PARAMETERS = {
    Command.CONNECT: 2,
    Command.GET_ID: 2,
    Command.SET_MTA: 8,
    Command.UPLOAD: 2,
    Command.SHORT_UPLOAD: 8,
    Command.BUILD_CHECKSUM: 8,
    Command.DOWNLOAD: 2,
    Command.DOWNLOAD_NEXT: 2,
    Command.SET_CAL_PAGE: 4,
    Command.GET_CAL_PAGE: 3,
    Command.GET_SEGMENT_INFO: 5,
    Command.GET_PAGE_INFO: 4,
    Command.COPY_CAL_PAGE: 5,
    Command.CLEAR_DAQ_LIST: 4,
    Command.SET_DAQ_PTR: 6,
    Command.WRITE_DAQ: 8,
    Command.SET_DAQ_LIST_MODE: 8,
    Command.GET_DAQ_LIST_MODE: 4,
    Command.START_STOP_DAQ_LIST: 4,
    Command.START_STOP_SYNCH: 2,
    Command.GET_DAQ_EVENT_INFO: 4,
    Command.ALLOC_DAQ: 4,
    Command.ALLOC_ODT: 5,
    Command.ALLOC_ODT_ENTRY: 6,
}
_LENGTHS: dict[int, int] = {command: _WITH_PARAMETERS.get(command, 1) for command in Command}

# A lower first byte is stimulation data, which is not supported.
FIRST_COMMAND = 0xC0
# The least length of each command from the first on, and zero if it is unknown.
COMMAND_LENGTHS = tuple(_LENGTHS.get(code, 0) for code in range(FIRST_COMMAND, 0x100))
