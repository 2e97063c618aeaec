"""The framing of python-can's `serial` interface.

A frame is 0xAA, a time stamp (4 bytes), the length, the identifier and its flags (4 bytes), the
data, and 0xBB. It has no checksum, so only the signals' own CRCs can show a changed data byte.
"""

import struct

from can import Message

from shiftbench.hil.adapters.framing import StreamDecoder

_START, _END = 0xAA, 0xBB
_HEAD = struct.Struct("<BIBI")
_EXTENDED, _REMOTE, _ERROR = 0x8000_0000, 0x4000_0000, 0x2000_0000
_ID_MASK = 0x1FFF_FFFF


def encode(message: Message) -> bytes:
    """The bytes that carry a frame."""
    word = (
        message.arbitration_id
        | _EXTENDED * message.is_extended_id
        | _REMOTE * message.is_remote_frame
        | _ERROR * message.is_error_frame
    )
    time_ms = int(message.timestamp * 1000) & 0xFFFF_FFFF
    # The reader takes as many bytes as the length says, even in a remote frame.
    data = bytes(message.dlc) if message.is_remote_frame else bytes(message.data)
    return _HEAD.pack(_START, time_ms, len(data), word) + data + bytes([_END])


def frame_bytes(length: int, extended: bool) -> int:
    """How many bytes a frame takes on the line, which is the same for both kinds of identifier."""
    return _HEAD.size + length + 1


class Decoder(StreamDecoder):
    """Finds frames by their first and last byte and a head that makes sense."""

    def feed(self, data: bytes) -> list[Message]:
        stream, messages, at = self._rest + data, [], 0
        while len(stream) - at >= _HEAD.size:
            start, _, length, word = _HEAD.unpack_from(stream, at)
            end = at + _HEAD.size + length
            if start != _START or length > 8 or not _is_identifier(word):
                self.counters.garbage_bytes += 1
                at += 1
            elif end >= len(stream):
                break
            elif stream[end] != _END:
                # The next frame may begin anywhere inside this one.
                self.counters.cut_frames += 1
                at += 1
            else:
                messages.append(_message(word, stream[at + _HEAD.size : end]))
                at = end + 1
        self._rest = stream[at:]
        return messages


def _is_identifier(word: int) -> bool:
    return bool(word & (_EXTENDED | _ERROR)) or word & _ID_MASK <= 0x7FF


def _message(word: int, data: bytes) -> Message:
    return Message(
        arbitration_id=word & _ID_MASK,
        is_extended_id=bool(word & _EXTENDED),
        is_remote_frame=bool(word & _REMOTE),
        is_error_frame=bool(word & _ERROR),
        dlc=len(data),
        data=data,
    )
