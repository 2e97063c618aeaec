"""The calibration's two pages: the reference in flash, and a working copy in RAM."""

from dataclasses import dataclass

from shiftbench.controller.calibration import Calibration
from shiftbench.ecu.checks import all_in_range, keeps_rules
from shiftbench.ecu.checksum import SLICE_BYTES, Checksum, crc32
from shiftbench.ecu.octets import append
from shiftbench.ecu.xcp_codes import Command, Outcome
from shiftbench.portable.frame import Frame
from shiftbench.portable.records import Byte, record

WORKING = 0
REFERENCE = 1
PAGE_COUNT = 2

FOR_ECU = 0x01
FOR_XCP = 0x02
_ALL_SEGMENTS = 0x80
_READ_ACCESS = 0x0F
_WRITE_ACCESS = 0x30


@dataclass(slots=True)
class Pages:
    """Which page the controller reads, and which one XCP sees. Both lie at one address."""

    writable: bool = False
    # Whether the reference page passed its check at the start.
    sound: bool = False
    ecu_page: int = WORKING
    xcp_page: int = WORKING
    reference_crc: int = 0
    working_sum: Checksum = record(Checksum)
    # Bytes of the reference page that are still to be copied over the working page.
    restore_left: int = 0

    def start(
        self, intact: bool, cal: Calibration, working: list[Byte], reference: list[Byte]
    ) -> None:
        """Fill the working page, whose values are `cal`, from the reference, and check them."""
        for i in range(len(working)):
            working[i] = reference[i]
        self.reference_crc = crc32(reference, 0, len(reference))
        self._take_reference_crc()
        self.sound = intact and all_in_range(working) and keeps_rules(cal, working)

    def may_write(self) -> bool:
        """Say whether the working page may change. An unsound one has nothing to go by."""
        return self.writable and self.sound

    def uses_working(self) -> bool:
        """Say which page the controller reads. One that is being restored is half old, half new."""
        return self.ecu_page == WORKING and self.restore_left == 0

    def knows_version(self) -> bool:
        """Say whether `version` is up to date, as it is a few steps after a write."""
        return self.ecu_page == REFERENCE or self.working_sum.is_done()

    def version(self) -> int:
        """The CRC-32 of the values that the controller is using."""
        return self.working_sum.crc if self.ecu_page == WORKING else self.reference_crc

    def tick(self, working: list[Byte], reference: list[Byte]) -> None:
        """Restore a slice of the working page, or else sum one."""
        end = self.restore_left
        self.restore_left = max(end - SLICE_BYTES, 0)
        for i in range(self.restore_left, end):
            working[i] = reference[i]
        self.working_sum.advance(working)

    def select(self, request: Frame, cal: Calibration, working: list[Byte]) -> Outcome:
        """SET_CAL_PAGE. The working page may have been left half edited while it was not in use."""
        mode = request.data[1]
        page = request.data[3]
        if mode & (FOR_ECU | FOR_XCP) == 0:
            return Outcome.MODE_NOT_VALID
        if mode & _ALL_SEGMENTS == 0 and request.data[2] != 0:
            return Outcome.SEGMENT_NOT_VALID
        if page >= PAGE_COUNT:
            return Outcome.PAGE_NOT_VALID
        if mode & FOR_ECU != 0:
            if page == WORKING and not (self.sound and keeps_rules(cal, working)):
                return Outcome.PAGE_NOT_VALID
            self.ecu_page = page
        if mode & FOR_XCP != 0:
            self.xcp_page = page
        return Outcome.DONE

    def copy(self, request: Frame, page_bytes: int) -> Outcome:
        """COPY_CAL_PAGE, which can only undo all tuning. `tick` does the copying."""
        source = request.data[2]
        destination = request.data[4]
        if request.data[1] != 0 or request.data[3] != 0:
            return Outcome.SEGMENT_NOT_VALID
        if source >= PAGE_COUNT or destination >= PAGE_COUNT:
            return Outcome.PAGE_NOT_VALID
        if destination == REFERENCE or not self.may_write():
            return Outcome.WRITE_PROTECTED
        if source == WORKING:
            return Outcome.DONE
        self.restore_left = page_bytes
        self._take_reference_crc()
        return Outcome.PENDING

    def describe(self, request: Frame, reply: Frame, address: int, size: int) -> Outcome:
        """Answer a question about the pages, or about their one segment."""
        if request.data[0] == Command.GET_PAG_PROCESSOR_INFO:
            append(reply, 1, 2)  # One segment, which can't be frozen.
            return Outcome.DONE
        if request.data[2] != 0:
            return Outcome.SEGMENT_NOT_VALID
        if request.data[0] == Command.GET_SEGMENT_INFO:
            return _describe_segment(request.data[1], request.data[3], reply, address, size)
        if request.data[0] == Command.GET_PAGE_INFO:
            if request.data[3] >= PAGE_COUNT:
                return Outcome.PAGE_NOT_VALID
            writable = request.data[3] == WORKING and self.may_write()
            append(reply, _READ_ACCESS | (_WRITE_ACCESS if writable else 0), 2)
            return Outcome.DONE
        if request.data[1] not in (FOR_ECU, FOR_XCP):
            return Outcome.MODE_NOT_VALID
        append(reply, 0, 2)
        append(reply, self.ecu_page if request.data[1] == FOR_ECU else self.xcp_page)
        return Outcome.DONE

    def _take_reference_crc(self) -> None:
        self.working_sum.begin(0, 0)
        self.working_sum.crc = self.reference_crc


def _describe_segment(mode: int, wanted: int, reply: Frame, address: int, size: int) -> Outcome:
    if mode == 0 and wanted <= 1:
        append(reply, 0, 3)
        append(reply, address if wanted == 0 else size, 4)
    elif mode == 1:
        append(reply, PAGE_COUNT)
        append(reply, 0, 4)  # No address extension, mapping, compression or encryption.
    else:
        return Outcome.OUT_OF_RANGE
    return Outcome.DONE
