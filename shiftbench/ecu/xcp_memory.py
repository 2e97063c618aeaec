"""The only memory that an XCP master can see, and the place in it that the master has reached."""

from dataclasses import dataclass, field
from enum import IntEnum

from shiftbench import __version__
from shiftbench.ecu.checks import LAYOUT_NAME, PAGE_BYTES
from shiftbench.ecu.identity import EPK_ADDRESS, HOST_EPK
from shiftbench.ecu.measurements import MEASURED_BYTES
from shiftbench.ecu.octets import append, append_bytes, get_word
from shiftbench.portable.frame import Frame
from shiftbench.portable.records import Byte, array

EVENT_NAME = "10 ms"
_EVENT_NAME = tuple(EVENT_NAME.encode())
_ECU_NAME = tuple(f"shiftbench {__version__} {LAYOUT_NAME}".encode())


class Area(IntEnum):
    """The last two have no address: the command that asks for one points to it."""

    NONE = 0
    CALIBRATION = 1
    MEASUREMENTS = 2
    EPK = 3
    ECU_NAME = 4
    EVENT_NAME = 5


@dataclass(slots=True)
class Memory:
    """The port sets the two addresses, and the EPK if it has an A2L of its own."""

    calibration_address: int = 0
    measurement_address: int = 0
    measured: list[Byte] = array(0, MEASURED_BYTES)
    epk: list[Byte] = field(default_factory=lambda: list(HOST_EPK.encode()))
    # The memory transfer address (MTA).
    area: Area = Area.NONE
    offset: int = 0

    def show(self, area: Area) -> None:
        """Go to the start of an area."""
        self.area = area
        self.offset = 0

    def seek(self, request: Frame) -> None:
        """Go to a command's address."""
        self.area = Area.CALIBRATION
        self.offset = offset_in(request, self.calibration_address, PAGE_BYTES)
        if self.offset < 0:
            self.area = Area.MEASUREMENTS
            self.offset = offset_in(request, self.measurement_address, MEASURED_BYTES)
        if self.offset < 0:
            self.offset = offset_in(request, EPK_ADDRESS, len(self.epk))
            self.area = Area.NONE if self.offset < 0 else Area.EPK

    def is_at(self, request: Frame) -> bool:
        """Say whether a command's address is the place in the calibration that has been reached."""
        if self.area != Area.CALIBRATION:
            return False
        return offset_in(request, self.calibration_address, self.offset + 1) == self.offset

    def bytes_ahead(self) -> int:
        """How far it is to the end of the area."""
        match self.area:
            case Area.CALIBRATION:
                return PAGE_BYTES - self.offset
            case Area.MEASUREMENTS:
                return MEASURED_BYTES - self.offset
            case Area.EPK:
                return len(self.epk) - self.offset
            case Area.ECU_NAME:
                return len(_ECU_NAME) - self.offset
            case Area.EVENT_NAME:
                return len(_EVENT_NAME) - self.offset
            case Area.NONE:
                return 0

    def read(self, frame: Frame, count: int, page: list[Byte]) -> None:
        """Lengthen a frame by the next bytes, which must lie ahead."""
        if self.area == Area.CALIBRATION:
            append_bytes(frame, page, self.offset, count)
        elif self.area == Area.MEASUREMENTS:
            append_bytes(frame, self.measured, self.offset, count)
        elif self.area == Area.EPK:
            append_bytes(frame, self.epk, self.offset, count)
        else:
            for i in range(self.offset, self.offset + count):
                append(frame, _ECU_NAME[i] if self.area == Area.ECU_NAME else _EVENT_NAME[i])
        self.offset += count


def offset_in(request: Frame, start: int, size: int) -> int:
    """Where a command's address lies in a stretch of memory, or -1 if outside it."""
    address = get_word(request.data, 4)
    inside = request.data[3] == 0 and address >= start and address - start < size
    return address - start if inside else -1
