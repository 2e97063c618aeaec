"""The UDS services that read and clear trouble codes."""

from shiftbench.controller.codes import CODE_COUNT, DTC_NUMBERS, CodeMemory
from shiftbench.ecu.isotp import Receiver, Sender
from shiftbench.ecu.uds_codes import (
    ALL_CODES,
    CONFIRMED,
    FREEZE_FRAME_RECORD,
    FROZEN_DIDS,
    TEST_FAILED,
    CodeReport,
    Nrc,
)
from shiftbench.ecu.uds_data import add_driving_value

_ISO_14229_FORMAT = 0x01
_ALL_RECORDS = 0xFF


def read_codes(report: int, request: Receiver, answer: Sender, codes: CodeMemory) -> Nrc:
    """ReadDTCInformation."""
    length = _request_length(report)
    if length == 0:
        return Nrc.SUB_FUNCTION_NOT_SUPPORTED
    if request.length != length:
        return Nrc.INCORRECT_LENGTH
    if report == CodeReport.FREEZE_FRAME:
        return _read_freeze_frame(_code_of(request.number(2, 3)), request.data[5], answer, codes)
    if report == CodeReport.FREEZE_FRAME_LIST:
        _list_freeze_frames(answer, codes)
        return Nrc.NONE
    answer.add(TEST_FAILED | CONFIRMED)
    count = 0
    for code in range(CODE_COUNT):
        if report == CodeReport.SUPPORTED or _status(code, codes) & request.data[2] != 0:
            count += 1
            if report != CodeReport.COUNT_BY_STATUS:
                _add_code(code, answer, codes)
    if report == CodeReport.COUNT_BY_STATUS:
        answer.add(_ISO_14229_FORMAT)
        answer.add(count, 2)
    return Nrc.NONE


def clear_codes(request: Receiver, codes: CodeMemory) -> Nrc:
    """ClearDiagnosticInformation, for all codes or for one."""
    if request.length != 4:
        return Nrc.INCORRECT_LENGTH
    number = request.number(1, 3)
    if number == ALL_CODES:
        codes.clear()
        return Nrc.NONE
    code = _code_of(number)
    if code < 0:
        return Nrc.REQUEST_OUT_OF_RANGE
    codes.active &= ~(1 << code)
    codes.stored &= ~(1 << code)
    return Nrc.NONE


def _request_length(report: int) -> int:
    match report:
        case CodeReport.FREEZE_FRAME_LIST | CodeReport.SUPPORTED:
            return 2
        case CodeReport.COUNT_BY_STATUS | CodeReport.BY_STATUS:
            return 3
        case CodeReport.FREEZE_FRAME:
            return 6
    return 0


def _code_of(number: int) -> int:
    for code in range(CODE_COUNT):
        if DTC_NUMBERS[code] == number:
            return code
    return -1


def _status(code: int, codes: CodeMemory) -> int:
    return ((codes.active >> code) & 1) * TEST_FAILED + ((codes.stored >> code) & 1) * CONFIRMED


def _add_code(code: int, answer: Sender, codes: CodeMemory) -> None:
    answer.add(DTC_NUMBERS[code], 3)
    answer.add(_status(code, codes))


def _list_freeze_frames(answer: Sender, codes: CodeMemory) -> None:
    for code in range(CODE_COUNT):
        if _status(code, codes) & CONFIRMED != 0:
            answer.add(DTC_NUMBERS[code], 3)
            answer.add(FREEZE_FRAME_RECORD)


def _read_freeze_frame(code: int, number: int, answer: Sender, codes: CodeMemory) -> Nrc:
    if code < 0 or number not in (FREEZE_FRAME_RECORD, _ALL_RECORDS):
        return Nrc.REQUEST_OUT_OF_RANGE
    _add_code(code, answer, codes)
    if _status(code, codes) & CONFIRMED != 0:
        answer.add(FREEZE_FRAME_RECORD)
        answer.add(len(FROZEN_DIDS))
        for did in FROZEN_DIDS:
            answer.add(did, 2)
            add_driving_value(did, answer, codes.freeze_frames[code])
    return Nrc.NONE
