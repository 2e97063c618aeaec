"""The UDS server: sessions, and the order in which a request is checked."""

from dataclasses import dataclass

from shiftbench.controller.step import Controller
from shiftbench.ecu.identifiers import UDS_FUNCTIONAL_ID, UDS_RESPONSE_ID
from shiftbench.ecu.isotp import (
    Receiver,
    Segment,
    Sender,
    Sending,
    next_frame,
    route,
)
from shiftbench.ecu.pages import Pages
from shiftbench.ecu.uds_codes import (
    NEGATIVE_RESPONSE,
    POSITIVE_OFFSET,
    RESET_LEARNED_ROUTINE,
    Did,
    Nrc,
    Service,
)
from shiftbench.ecu.uds_data import Timing, add_timing, add_value
from shiftbench.ecu.uds_faults import clear_codes, read_codes
from shiftbench.portable.frame import Frame
from shiftbench.portable.records import record

DEFAULT_SESSION = 0x01
EXTENDED_SESSION = 0x03
_HARD_RESET = 0x01
_SOFT_RESET = 0x03
START_ROUTINE = 0x01
_SUPPRESS_POSITIVE = 0x80
# P2, and P2* in tens of milliseconds.
_ANSWER_WITHIN_MS = 50
_PENDING_WITHIN_CS = 500
_REPEAT_PENDING_STEPS = _PENDING_WITHIN_CS // 2
# S3: a tester that is silent for 5 s loses its session.
_SESSION_STEPS = 500


@dataclass(slots=True)
class UdsServer:
    """It serves one request at a time."""

    request: Receiver = record(Receiver)
    answer: Sender = record(Sender)
    functional: bool = False
    session: int = DEFAULT_SESSION
    silent_steps: int = 0
    reset_asked: bool = False
    # Set when a tester has cleared codes or learned values. The port saves them, and clears this.
    save_asked: bool = False
    # Above zero while the request waits for the calibration's version, since a "response pending".
    pending_steps: int = 0
    timing: Timing = record(Timing)

    def receive(self, frame: Frame) -> bool:
        """Take a frame, and say whether there is now a request to `serve`."""
        self.silent_steps = 0
        # A tester may send this at any time, even in the midst of a long message.
        if _is_keep_alive(frame):
            return False
        functional = frame.can_id == UDS_FUNCTIONAL_ID
        waiting = self.request.patience_steps > 0 or self.pending_steps > 0
        busy = waiting or self.answer.state != Sending.IDLE
        if functional and (busy or frame.data[0] >> 4 != Segment.SINGLE):
            return False
        self.functional = functional
        if frame.data[0] >> 4 in (Segment.SINGLE, Segment.FIRST):
            self.pending_steps = 0
        return route(frame, self.request, self.answer) and self.answer.state != Sending.READY

    def is_due_again(self, pages: Pages) -> bool:
        """Say whether a request that had to wait is to be served once more."""
        ready = pages.knows_version() or self.pending_steps > _REPEAT_PENDING_STEPS
        return self.pending_steps > 0 and ready and self.answer.state == Sending.IDLE

    def serve(self, controller: Controller, standing: bool, pages: Pages) -> None:
        """Carry out the request. It must come between two steps."""
        service = self.request.data[0]
        self.answer.clear()
        self.answer.add(service | POSITIVE_OFFSET)
        suppressed = False
        if service == Service.READ_IDENTIFIERS:
            nrc = self._read_identifiers(controller, pages)
        elif service == Service.CLEAR_CODES:
            nrc = clear_codes(self.request, controller.codes)
            self.save_asked = self.save_asked or nrc == Nrc.NONE
        else:
            nrc = self._serve_sub_function(service, controller, standing)
            suppressed = self.request.data[1] & _SUPPRESS_POSITIVE != 0
        if nrc == Nrc.NONE and self.answer.length > len(self.answer.data):
            nrc = Nrc.RESPONSE_TOO_LONG
        self.pending_steps = int(nrc == Nrc.RESPONSE_PENDING)
        if nrc != Nrc.NONE:
            self.answer.clear()
            self.answer.add(NEGATIVE_RESPONSE)
            self.answer.add(service)
            self.answer.add(nrc)
            suppressed = self.functional and _means_not_for_me(nrc)
        if not suppressed:
            self.answer.send()

    def tick(self) -> None:
        """Let 10 ms pass."""
        self.request.tick()
        self.answer.tick()
        if self.pending_steps > 0:
            self.pending_steps += 1
        self.silent_steps = min(self.silent_steps + 1, _SESSION_STEPS)
        if self.silent_steps == _SESSION_STEPS:
            self.session = DEFAULT_SESSION

    def transmit(self, frame: Frame) -> bool:
        """Fill the next frame that is due, and say whether there is one."""
        return next_frame(frame, UDS_RESPONSE_ID, self.request, self.answer)

    def _serve_sub_function(self, service: int, controller: Controller, standing: bool) -> Nrc:
        if not _has_sub_functions(service):
            return Nrc.SERVICE_NOT_SUPPORTED
        if service == Service.ROUTINE_CONTROL and self.session != EXTENDED_SESSION:
            return Nrc.NOT_IN_ACTIVE_SESSION
        if self.request.length < 2:
            return Nrc.INCORRECT_LENGTH
        function = self.request.data[1] & ~_SUPPRESS_POSITIVE
        self.answer.add(function)
        match service:
            case Service.SESSION_CONTROL:
                return self._change_session(function)
            case Service.ECU_RESET:
                return self._reset(function, standing)
            case Service.READ_CODES:
                return read_codes(function, self.request, self.answer, controller.codes)
            case Service.ROUTINE_CONTROL:
                return self._run_routine(function, controller, standing)
        return self._check_bare(function == 0)

    def _check_bare(self, supported: bool) -> Nrc:
        """Check a request that has a sub-function and nothing more."""
        if not supported:
            return Nrc.SUB_FUNCTION_NOT_SUPPORTED
        return Nrc.NONE if self.request.length == 2 else Nrc.INCORRECT_LENGTH

    def _change_session(self, session: int) -> Nrc:
        nrc = self._check_bare(session in (DEFAULT_SESSION, EXTENDED_SESSION))
        if nrc == Nrc.NONE:
            self.session = session
            self.answer.add(_ANSWER_WITHIN_MS, 2)
            self.answer.add(_PENDING_WITHIN_CS, 2)
        return nrc

    def _reset(self, kind: int, standing: bool) -> Nrc:
        nrc = self._check_bare(_HARD_RESET <= kind <= _SOFT_RESET)
        if nrc != Nrc.NONE:
            return nrc
        if not standing:
            return Nrc.CONDITIONS_NOT_CORRECT
        self.session = DEFAULT_SESSION
        self.reset_asked = True
        return Nrc.NONE

    def _run_routine(self, function: int, controller: Controller, standing: bool) -> Nrc:
        if self.request.length < 4:
            return Nrc.INCORRECT_LENGTH
        if self.request.number(2, 2) != RESET_LEARNED_ROUTINE:
            return Nrc.REQUEST_OUT_OF_RANGE
        if function != START_ROUTINE:
            return Nrc.SUB_FUNCTION_NOT_SUPPORTED
        if self.request.length != 4:
            return Nrc.INCORRECT_LENGTH
        # On the move, the clutch pressures would jump.
        if not standing:
            return Nrc.CONDITIONS_NOT_CORRECT
        controller.learned.reset()
        self.save_asked = True
        self.answer.add(RESET_LEARNED_ROUTINE, 2)
        return Nrc.NONE

    def _read_identifiers(self, controller: Controller, pages: Pages) -> Nrc:
        if self.request.length < 3 or self.request.length % 2 == 0:
            return Nrc.INCORRECT_LENGTH
        for at in range(1, self.request.length, 2):
            did = self.request.number(at, 2)
            self.answer.add(did, 2)
            if did == Did.ACTIVE_SESSION:
                self.answer.add(self.session)
            elif did == Did.CALIBRATION_VERSION:
                if not pages.knows_version():
                    return Nrc.RESPONSE_PENDING
                self.answer.add(pages.version(), 4)
            elif did == Did.TIMING and self.timing.measured:
                add_timing(self.answer, self.timing)
            elif not add_value(did, self.answer, controller):
                # The standard leaves an unknown identifier out, unless all are.
                self.answer.length -= 2
        return Nrc.NONE if self.answer.length > 1 else Nrc.REQUEST_OUT_OF_RANGE


def _is_keep_alive(frame: Frame) -> bool:
    single_of_two = frame.length >= 3 and frame.data[0] == 2
    present = frame.data[1] == Service.TESTER_PRESENT and frame.data[2] == _SUPPRESS_POSITIVE
    return single_of_two and present


def _has_sub_functions(service: int) -> bool:
    return service in (
        Service.SESSION_CONTROL,
        Service.ECU_RESET,
        Service.READ_CODES,
        Service.ROUTINE_CONTROL,
        Service.TESTER_PRESENT,
    )


def _means_not_for_me(nrc: Nrc) -> bool:
    """An ECU keeps these refusals to itself when the request went to all ECUs."""
    return nrc in (
        Nrc.SERVICE_NOT_SUPPORTED,
        Nrc.SUB_FUNCTION_NOT_SUPPORTED,
        Nrc.REQUEST_OUT_OF_RANGE,
        Nrc.NOT_IN_ACTIVE_SESSION,
    )
