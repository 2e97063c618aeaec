"""ISO-TP (ISO 15765-2) on classic CAN with normal addressing: one message each way at a time."""

from dataclasses import dataclass
from enum import IntEnum

from shiftbench.portable.frame import FRAME_BYTES, Frame
from shiftbench.portable.records import Byte, array

INCOMING_BYTES = 48
# Enough to list 31 trouble codes, which is as many as a word has bits for.
OUTGOING_BYTES = 128
PADDING = 0xCC
_STEP_MS = 10
# N_Bs and N_Cr: how long either end waits for the other's next frame.
_TIMEOUT_STEPS = 100
_FRAMES_PER_STEP = 8
_SINGLE_BYTES = 7
_FIRST_BYTES = 6
_LONGEST_GAP_MS = 0x7F


class Segment(IntEnum):
    """The kinds of frame, by the top four bits of the first byte."""

    SINGLE = 0
    FIRST = 1
    CONSECUTIVE = 2
    FLOW_CONTROL = 3


class Flow(IntEnum):
    """What a flow control frame says."""

    NONE = -1
    CONTINUE = 0
    WAIT = 1
    OVERFLOW = 2


class Sending(IntEnum):
    """How far the outgoing message has got."""

    IDLE = 0
    READY = 1
    AWAITING_FLOW = 2
    STREAMING = 3


@dataclass(slots=True)
class Receiver:
    """Puts the incoming message together."""

    data: list[Byte] = array(0, INCOMING_BYTES)
    length: int = 0
    filled: int = 0
    sequence: int = 0
    # Above zero while more frames are expected.
    patience_steps: int = 0
    flow_due: Flow = Flow.NONE

    def accept(self, frame: Frame) -> bool:
        """Take a frame, and say whether it completes a message. Malformed ones are ignored."""
        low = frame.data[0] & 0x0F
        match frame.data[0] >> 4:
            case Segment.SINGLE:
                if 0 < low < frame.length:
                    self._begin(low)
                    return self._take(frame, 1)
            case Segment.FIRST:
                if frame.length == FRAME_BYTES:
                    self._first(frame, (low << 8) | frame.data[1])
            case Segment.CONSECUTIVE:
                if self.patience_steps > 0:
                    return self._consecutive(frame, low)
        return False

    def number(self, at: int, size: int) -> int:
        """Read up to three bytes of the message, high byte first."""
        value = 0
        for i in range(size):
            value = (value << 8) | self.data[at + i]
        return value

    def tick(self) -> None:
        """Let 10 ms pass."""
        self.patience_steps = max(self.patience_steps - 1, 0)

    def _begin(self, length: int) -> None:
        self.length = length
        self.filled = 0
        self.sequence = 0
        self.patience_steps = 0
        self.flow_due = Flow.NONE

    def _first(self, frame: Frame, length: int) -> None:
        # A length of zero announces a message of more than 4095 bytes.
        if length == 0 or length > len(self.data):
            self._begin(0)
            self.flow_due = Flow.OVERFLOW
        elif length > _SINGLE_BYTES:
            self._begin(length)
            self._take(frame, 2)
            self.flow_due = Flow.CONTINUE

    def _consecutive(self, frame: Frame, sequence: int) -> bool:
        if frame.length <= min(self.length - self.filled, _SINGLE_BYTES):
            return False
        if sequence != self.sequence:
            self._begin(0)
            return False
        return self._take(frame, 1)

    def _take(self, frame: Frame, start: int) -> bool:
        count = min(FRAME_BYTES - start, self.length - self.filled)
        for i in range(count):
            self.data[self.filled + i] = frame.data[start + i]
        self.filled += count
        self.sequence = (self.sequence + 1) & 0x0F
        self.patience_steps = _TIMEOUT_STEPS if self.filled < self.length else 0
        return self.filled == self.length


@dataclass(slots=True)
class Sender:
    """Cuts the outgoing message into frames, at the pace that the other end asks for."""

    data: list[Byte] = array(0, OUTGOING_BYTES)
    # It passes the capacity if more was added than fits.
    length: int = 0
    state: Sending = Sending.IDLE
    sent: int = 0
    sequence: int = 0
    # Frames until the next flow control; at zero none is expected.
    block_left: int = 0
    gap_steps: int = 0
    wait_steps: int = 0
    sent_this_step: int = 0

    def clear(self) -> None:
        """Give up what is being sent, and start an empty message."""
        self.state = Sending.IDLE
        self.length = 0

    def add(self, value: int, size: int = 1) -> None:
        """Lengthen the message by a value, high byte first."""
        for i in range(size):
            if self.length < len(self.data):
                self.data[self.length] = (value >> (8 * (size - 1 - i))) & 0xFF
            self.length += 1

    def send(self) -> None:
        """Start to send the message, which must fit."""
        self.state = Sending.READY
        self.sent = 0
        self.sequence = 0

    def accept_flow(self, frame: Frame) -> None:
        """Take a flow control frame."""
        if self.state != Sending.AWAITING_FLOW or frame.length < 3:
            return
        match frame.data[0] & 0x0F:
            case Flow.CONTINUE:
                self.state = Sending.STREAMING
                self.block_left = frame.data[1]
                self.gap_steps = _gap_steps(frame.data[2])
                self.wait_steps = 0 if self.sent == _FIRST_BYTES else self.gap_steps
            case Flow.WAIT:
                self.wait_steps = _TIMEOUT_STEPS
            case _:
                self.clear()

    def tick(self) -> None:
        """Let 10 ms pass."""
        self.sent_this_step = 0
        self.wait_steps = max(self.wait_steps - 1, 0)
        if self.state == Sending.AWAITING_FLOW and self.wait_steps == 0:
            self.clear()

    def transmit(self, frame: Frame) -> bool:
        """Fill the data of the next frame, if one is due."""
        if self.state == Sending.READY and self.length <= _SINGLE_BYTES:
            frame.data[0] = self.length
            self._give(frame, 1)
        elif self.state == Sending.READY:
            frame.data[0] = (Segment.FIRST << 4) | (self.length >> 8)
            frame.data[1] = self.length & 0xFF
            self._await_flow()
            self._give(frame, 2)
        elif self._may_stream():
            frame.data[0] = (Segment.CONSECUTIVE << 4) | self.sequence
            self.wait_steps = self.gap_steps
            if self.block_left == 1:
                self._await_flow()
            self.block_left = max(self.block_left - 1, 0)
            self._give(frame, 1)
        else:
            return False
        return True

    def _may_stream(self) -> bool:
        rested = self.wait_steps == 0 and self.sent_this_step < _FRAMES_PER_STEP
        return self.state == Sending.STREAMING and rested

    def _await_flow(self) -> None:
        self.state = Sending.AWAITING_FLOW
        self.wait_steps = _TIMEOUT_STEPS

    def _give(self, frame: Frame, start: int) -> None:
        count = min(FRAME_BYTES - start, self.length - self.sent)
        for i in range(count):
            frame.data[start + i] = self.data[self.sent + i]
        self.sent += count
        self.sequence = (self.sequence + 1) & 0x0F
        self.sent_this_step += 1
        if self.sent == self.length:
            self.state = Sending.IDLE


def _gap_steps(separation: int) -> int:
    """Steps between two frames for an STmin. A reserved value counts as the longest."""
    gap_ms = 1 if 0xF1 <= separation <= 0xF9 else min(separation, _LONGEST_GAP_MS)
    return (gap_ms + _STEP_MS - 1) // _STEP_MS


def route(frame: Frame, receiver: Receiver, sender: Sender) -> bool:
    """Hand a frame to the half that it is for, and say whether a message is now complete."""
    if frame.length == 0:
        return False
    if frame.data[0] >> 4 == Segment.FLOW_CONTROL:
        sender.accept_flow(frame)
        return False
    return receiver.accept(frame)


def next_frame(frame: Frame, can_id: int, receiver: Receiver, sender: Sender) -> bool:
    """Fill the next frame that either half has to send, and say whether there is one."""
    frame.can_id = can_id
    frame.length = FRAME_BYTES
    for i in range(FRAME_BYTES):
        frame.data[i] = PADDING
    if receiver.flow_due == Flow.NONE:
        return sender.transmit(frame)
    # No block size and no separation time: the rest may come at once.
    frame.data[0] = (Segment.FLOW_CONTROL << 4) | receiver.flow_due
    frame.data[1] = 0
    frame.data[2] = 0
    receiver.flow_due = Flow.NONE
    return True
