"""The bits of a number. The translator knows this function, and has the processor do it."""

import math
import struct

_QUIET_NAN = 0x7FC00000


def float32_bits(value: float) -> int:
    """Round to IEEE 754 single precision, and give its bits as a signed int. NaNs are all alike."""
    if math.isnan(value):
        return _QUIET_NAN
    try:
        packed = struct.pack("<f", value)
    except OverflowError:
        packed = struct.pack("<f", math.copysign(math.inf, value))
    return int.from_bytes(packed, "little", signed=True)
