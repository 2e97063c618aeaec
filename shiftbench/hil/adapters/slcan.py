"""The SLCAN (Lawicel) line protocol: one frame or command a line, in hexadecimal."""

import re

from can import Message
from can.util import dlc2len, len2dlc

from shiftbench.hil.adapters.framing import StreamDecoder

# S7 is 800 kbit/s in Lawicel's protocol, and 750 kbit/s to CANable and WeAct.
BITRATE_COMMANDS = {
    10_000: b"S0",
    20_000: b"S1",
    50_000: b"S2",
    83_300: b"S9",
    100_000: b"S3",
    125_000: b"S4",
    250_000: b"S5",
    500_000: b"S6",
    750_000: b"S7",
    800_000: b"S7",
    1_000_000: b"S8",
}
OK = b"\r"
REFUSED = b"\a"
# How our hub answers V and N.
HUB_VERSION, HUB_NAME = b"V0101", b"NHUB0"
# Longer than the longest line, a CAN FD frame with a time stamp.
LONGEST_LINE = 160

_FRAME = re.compile(
    rb"(?:[trdb]([0-7][0-9A-Fa-f]{2})|[TxRDB]([01][0-9A-Fa-f]{7}))([0-9A-Fa-f])([0-9A-Fa-f]*)"
)
_TIME_STAMP_DIGITS = 4
# Acknowledgements, replies to queries, and the set-up commands of a peer on a null-modem cable.
_CHATTER = re.compile(
    rb"[zZOCLVvNF?]?|[SYMAZ]\d|[sVvF][0-9A-Fa-f]{2,8}|N\w{4}|(?i:.*(canable|weact).*)"
)


def encode(message: Message) -> bytes:
    """The line that carries a frame."""
    if message.is_fd:
        kind, code = "b" if message.bitrate_switch else "d", len2dlc(len(message.data))
    elif message.is_remote_frame:
        kind, code = "r", message.dlc
    else:
        kind, code = "t", len(message.data)
    if message.is_extended_id:
        head = f"{kind.upper()}{message.arbitration_id:08X}"
    else:
        head = f"{kind}{message.arbitration_id:03X}"
    return f"{head}{code:X}{message.data.hex().upper()}\r".encode()


def decode(line: bytes) -> Message | None:
    """The frame on a line without its terminator, or None unless it is exactly one whole frame."""
    found = _FRAME.fullmatch(line)
    if found is None:
        return None
    standard_id, extended_id, code, digits = found.groups()
    is_fd, is_remote = line[0] in b"dDbB", line[0] in b"rR"
    length = int(code, 16)
    if is_fd:
        length = dlc2len(length)
    elif length > 8:
        return None
    data_digits = 0 if is_remote else 2 * length
    if len(digits) not in (data_digits, data_digits + _TIME_STAMP_DIGITS):
        return None
    return Message(
        arbitration_id=int(standard_id or extended_id, 16),
        is_extended_id=standard_id is None,
        is_remote_frame=is_remote,
        is_fd=is_fd,
        bitrate_switch=line[0] in b"bB",
        dlc=length,
        data=bytearray.fromhex(digits[:data_digits].decode()),
    )


def frame_bytes(length: int, extended: bool) -> int:
    """How many bytes a classic frame takes on the line."""
    return 1 + (8 if extended else 3) + 1 + 2 * length + 1


class Decoder(StreamDecoder):
    """Finds frames line by line, and passes over what else an adapter says."""

    def feed(self, data: bytes) -> list[Message]:
        self.counters.adapter_refusals += data.count(REFUSED)
        *lines, self._rest = (self._rest + data.translate(None, b"\a\n")).split(OK)
        if len(self._rest) > LONGEST_LINE:
            self.counters.garbage_bytes += len(self._rest) - LONGEST_LINE
            self._rest = self._rest[-LONGEST_LINE:]
        found = (decode(line) or self._salvage(line) for line in lines)
        return [message for message in found if message is not None]

    def _salvage(self, line: bytes) -> Message | None:
        """Noise or a cut line has no terminator, so a whole frame may stand behind it."""
        if _CHATTER.fullmatch(line):
            return None
        start = max(line.rfind(b"t"), line.rfind(b"T"))
        message = decode(line[start:]) if start > 0 else None
        damaged = line if message is None else line[:start]
        if re.fullmatch(rb"[tT][0-9A-Fa-f]*", damaged):
            self.counters.cut_frames += 1
        else:
            self.counters.garbage_bytes += len(damaged)
        return message
