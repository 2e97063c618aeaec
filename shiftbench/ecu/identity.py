"""The EPK: a text in the ECU's memory and in its A2L, by which a master sees that the two match."""

import zlib

from shiftbench import __version__
from shiftbench.controller.calibration import Calibration
from shiftbench.ecu.measurements import Measured
from shiftbench.portable.items import declared_items

# Just below the calibration in every ECU, so that another build's A2L finds another text there.
EPK_ADDRESS = 0xEFC0


def epk_of(facts: str) -> str:
    """Give the EPK of an ECU whose A2L follows from these facts."""
    return f"shiftbench {__version__} {zlib.crc32(facts.encode()):08X}"


HOST_EPK = epk_of(f"{declared_items(Calibration)} {list(Measured)}")
