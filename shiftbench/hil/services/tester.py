"""A small UDS client, which asks an ECU what a mechanic wants to know."""

import struct
from dataclasses import dataclass
from typing import Any

from shiftbench.controller.code_texts import DESCRIPTIONS
from shiftbench.controller.codes import DTC_NUMBERS, Code, FreezeFrame
from shiftbench.controller.learned import Learned
from shiftbench.ecu.identifiers import UDS_REQUEST_ID, UDS_RESPONSE_ID
from shiftbench.ecu.isotp import Receiver, Sender, next_frame, route
from shiftbench.ecu.uds import DEFAULT_SESSION, EXTENDED_SESSION, START_ROUTINE
from shiftbench.ecu.uds_codes import (
    ALL_CODES,
    CONFIRMED,
    FREEZE_FRAME_RECORD,
    LEARNED_STEPS,
    NEGATIVE_RESPONSE,
    POSITIVE_OFFSET,
    RESET_LEARNED_ROUTINE,
    SOFTWARE_VERSION_BYTES,
    TEST_FAILED,
    CodeReport,
    Did,
    Nrc,
    Service,
)
from shiftbench.ecu.uds_data import Timing
from shiftbench.errors import BenchError
from shiftbench.hil.engines.packets import load_frame
from shiftbench.hil.services.wire import PATIENCE_TICKS, NoAnswerError, Wire
from shiftbench.portable.frame import Frame

_LONGEST_MESSAGE = 4095
_TRIES = 3
# The record's number and its count of values, then each value after its identifier.
_FREEZE_FRAME = struct.Struct(">2x 2xb 2xh 2xh 2xB 2xi")
_FREEZE_FRAME_AT = 5
_TIMING = struct.Struct(">3x 2x3I")


@dataclass(frozen=True)
class TroubleCode:
    """`name` is as scan tools show it. `active` says that the fault is still there."""

    name: str
    meaning: str
    active: bool
    moment: FreezeFrame | None


class Tester:
    """Talks to the ECU at the other end of a wire."""

    def __init__(self, wire: Wire) -> None:
        self._wire = wire

    def versions(self) -> tuple[str, int]:
        """The software's version, and the CRC-32 of the calibration in use."""
        (software,) = self._read(Did.SOFTWARE_VERSION, f"{SOFTWARE_VERSION_BYTES}s")
        (calibration,) = self._read(Did.CALIBRATION_VERSION, "I")
        text = "".join(filter(str.isprintable, software.decode("ascii", errors="replace")))
        return text.strip(), calibration

    def learned(self) -> Learned:
        """The learned values, to four decimals."""
        shares = [raw / LEARNED_STEPS for raw in self._read(Did.LEARNED_VALUES, "4H")]
        return Learned(kiss_share=shares[0::2], gain_share=shares[1::2])

    def timing(self) -> Timing | None:
        """How the ECU has kept time, if it measures that, as the firmware does."""
        # Together with one that every ECU has, an unknown identifier is left out and not refused.
        dids = [*Did.ACTIVE_SESSION.to_bytes(2), *Did.TIMING.to_bytes(2)]
        answer = self._ask([Service.READ_IDENTIFIERS, *dids])
        return Timing(True, *_TIMING.unpack(answer)) if len(answer) == _TIMING.size else None

    def codes(self) -> list[TroubleCode]:
        """Every stored code."""
        listed = self._ask([Service.READ_CODES, CodeReport.BY_STATUS, TEST_FAILED | CONFIRMED])
        return [self._code(listed[i : i + 3], listed[i + 3]) for i in range(2, len(listed) - 3, 4)]

    def clear_codes(self) -> None:
        """Clear them all."""
        self._ask([Service.CLEAR_CODES, *ALL_CODES.to_bytes(3)])

    def reset_learned(self) -> None:
        """Run the routine that resets the learned values."""
        self._ask([Service.SESSION_CONTROL, EXTENDED_SESSION])
        self._ask([Service.ROUTINE_CONTROL, START_ROUTINE, *RESET_LEARNED_ROUTINE.to_bytes(2)])
        self._ask([Service.SESSION_CONTROL, DEFAULT_SESSION])

    def _code(self, dtc: bytes, status: int) -> TroubleCode:
        number = int.from_bytes(dtc)
        meaning = "A code that this release doesn't know"
        if number in DTC_NUMBERS:
            meaning = DESCRIPTIONS[Code(DTC_NUMBERS.index(number))]
        answer = self._ask([Service.READ_CODES, CodeReport.FREEZE_FRAME, *dtc, FREEZE_FRAME_RECORD])
        moment = None
        if len(answer) >= _FREEZE_FRAME_AT + _FREEZE_FRAME.size:
            gear, speed, engine, pedal, time = _FREEZE_FRAME.unpack_from(answer, _FREEZE_FRAME_AT)
            moment = FreezeFrame(time, speed, engine, pedal, gear)
        name = f"{'PCBU'[dtc[0] >> 6]}{number >> 8 & 0x3FFF:04X}"
        return TroubleCode(name, meaning, bool(status & TEST_FAILED), moment)

    def _read(self, did: Did, layout: str) -> tuple[Any, ...]:
        answer = self._ask([Service.READ_IDENTIFIERS, *did.to_bytes(2)])
        try:
            return struct.unpack(f">2x{layout}", answer)
        except struct.error:
            raise BenchError(
                f"the ECU's identifier 0x{did:04X} has {len(answer) - 2} bytes; "
                "it seems not to be a shiftbench controller"
            ) from None

    def _ask(self, request: list[int]) -> bytes:
        """Return a positive response without its first byte. Every request here may be repeated."""
        for _ in range(_TRIES):
            answer = self._exchange(request)
            if answer is None:
                continue
            if answer[0] != NEGATIVE_RESPONSE:
                return answer[1:]
            if answer[2] == Nrc.CONDITIONS_NOT_CORRECT:
                raise BenchError("the ECU does that only at a standstill; stop the car first")
            raise BenchError(f"the ECU refused service 0x{request[0]:02X} with 0x{answer[2]:02X}")
        raise NoAnswerError("UDS", UDS_REQUEST_ID, UDS_RESPONSE_ID)

    def _exchange(self, request: list[int]) -> bytes | None:
        receiver, frame = Receiver(data=[0] * _LONGEST_MESSAGE), Frame()
        sender = Sender(data=request, length=len(request))
        sender.send()
        for _ in range(PATIENCE_TICKS):
            outgoing = []
            while next_frame(frame, UDS_REQUEST_ID, receiver, sender):
                outgoing.append((frame.can_id, bytes(frame.data)))
            for packet in self._wire(outgoing):
                ours = packet[0] == UDS_RESPONSE_ID
                if ours and route(load_frame(frame, packet), receiver, sender):
                    answer = bytes(receiver.data[: receiver.length])
                    if _answers(answer, request):
                        return answer
            sender.tick()
            receiver.tick()
        return None


def _answers(answer: bytes, request: list[int]) -> bool:
    """A late answer to an earlier request, or another tester's, must not pass for this one."""
    service, *echoed = request
    if service == Service.CLEAR_CODES:
        echoed = []
    elif service == Service.READ_CODES:
        echoed = echoed[:-1]  # All but the status mask, or the record's number.
    elif service == Service.READ_IDENTIFIERS:
        echoed = echoed[:2]
    negative = len(answer) == 3 and answer[:2] == bytes([NEGATIVE_RESPONSE, service])
    refusal = negative and answer[2] != Nrc.RESPONSE_PENDING
    return refusal or answer.startswith(bytes([service | POSITIVE_OFFSET, *echoed]))
