"""The XCP slave: one connection, its view of memory, and the frames that it has to send."""

from dataclasses import dataclass

from shiftbench.controller.calibration import Calibration
from shiftbench.ecu.checksum import Checksum
from shiftbench.ecu.daq import MAX_LISTS, UNIT_10_MS, Daq
from shiftbench.ecu.identifiers import XCP_SLAVE_ID
from shiftbench.ecu.measurements import MEASURED_BYTES
from shiftbench.ecu.octets import append, get_half, get_word
from shiftbench.ecu.pages import WORKING, Pages
from shiftbench.ecu.writes import Write
from shiftbench.ecu.xcp_codes import (
    COMMAND_LENGTHS,
    ERROR_PACKET,
    FIRST_COMMAND,
    POSITIVE_PACKET,
    SERVICE_PACKET,
    SERVICE_TEXT,
    Command,
    Outcome,
)
from shiftbench.ecu.xcp_memory import Area, Memory, offset_in
from shiftbench.portable.frame import FRAME_BYTES, Frame
from shiftbench.portable.records import Byte, record, records

DOWNLOAD_BYTES = 6
MAX_BLOCK_FRAMES = 42
# MIN_ST, in 100 us. It spreads the frames of a block, and the work that they bring, over steps.
BLOCK_GAP = 20
CRC_32 = 0x09
# Only so many commands are carried out between two steps, whatever a master sends.
_QUEUE_FRAMES = 4
_UPLOAD_FRAMES_PER_STEP = 8
# A write that looks as if it goes on is taken to be over after this long.
_WRITE_PAUSE_STEPS = 20
_DROPPED_NOTICE = b"write dropped\n\0"

_NAME_ID = 0
_EPK_ID = 5
_CALIBRATION_AND_DAQ = 0x05
_INTEL_WITH_BLOCK_UPLOAD_AND_OPTIONS = 0xC0
DAQ_RUNNING = 0x40
_CONSISTENT_DAQ_EVENT = 0x84


@dataclass(slots=True)
class XcpSlave:
    """`working` and `reference` are the pages as bytes; `cal` is the values in `working`."""

    memory: Memory = record(Memory)
    connected: bool = False
    pages: Pages = record(Pages)
    write: Write = record(Write)
    daq: Daq = record(Daq)
    # A download in block mode gets one answer, at its end.
    block_bytes: int = 0
    block_left: int = 0
    block_outcome: Outcome = Outcome.DONE
    continues_write: bool = False
    pause_steps: int = 0
    # The command whose answer waits for `checksum` or for the pages, or 0.
    pending: int = 0
    checksum: Checksum = record(Checksum)
    replies: list[Frame] = records(Frame, _QUEUE_FRAMES)
    reply_count: int = 0
    replies_sent: int = 0
    upload_left: int = 0
    upload_frames: int = 0
    notice_left: int = 0

    def receive(
        self, request: Frame, cal: Calibration, working: list[Byte], reference: list[Byte]
    ) -> None:
        """Carry out a command. It must come between two steps."""
        code = request.data[0]
        if request.length == 0 or code < FIRST_COMMAND or self.reply_count == _QUEUE_FRAMES:
            return
        if not self.connected and code != Command.CONNECT:
            return
        self.upload_left = 0
        reply = self._new_reply()
        if code in (Command.SYNCH, Command.CONNECT):
            self.pending = 0  # The master has given up waiting.
        expected = self.block_left
        least = COMMAND_LENGTHS[code - FIRST_COMMAND]
        if self._is_busy() and code not in (Command.SYNCH, Command.CONNECT):
            outcome = Outcome.CMD_BUSY
        elif least == 0 or request.length < least:
            self._end_write(cal, working)
            outcome = Outcome.CMD_UNKNOWN if least == 0 else Outcome.CMD_SYNTAX
        elif code in (Command.DOWNLOAD, Command.DOWNLOAD_NEXT):
            outcome = self._download(request, cal, working)
        else:
            if not self._resumes_write(request):
                self._end_write(cal, working)
            outcome = self._execute(request, reply, cal, working, reference)
        if outcome >= 0:
            reply.length = 0
            append(reply, ERROR_PACKET)
            append(reply, outcome)
            if outcome == Outcome.SEQUENCE and code == Command.DOWNLOAD_NEXT:
                append(reply, expected)
        if outcome == Outcome.PENDING:
            self.pending = code
        elif outcome != Outcome.SILENT:
            self.reply_count += 1

    def tick(self, cal: Calibration, working: list[Byte], reference: list[Byte]) -> None:
        """Let 10 ms pass."""
        self.daq.tick()
        self.upload_frames = 0
        self._go_on(working, reference)
        if self.pause_steps == 1 and self.block_left == 0:
            self.write.commit(self.pages, cal, working)
        self.pause_steps = max(self.pause_steps - 1, 0)

    def transmit(self, frame: Frame, working: list[Byte], reference: list[Byte]) -> bool:
        """Fill the next frame that is due, and say whether there is one."""
        if self.replies_sent < self.reply_count:
            frame.copy_from(self.replies[self.replies_sent])
            self.replies_sent += 1
            return True
        self.reply_count = 0
        self.replies_sent = 0
        frame.can_id = XCP_SLAVE_ID
        frame.length = 0
        if self.upload_left > 0 and self.upload_frames < _UPLOAD_FRAMES_PER_STEP:
            self.upload_frames += 1
            append(frame, POSITIVE_PACKET)
            self._fill_upload(frame, working, reference)
        elif self.notice_left > 0:
            append(frame, SERVICE_PACKET)
            append(frame, SERVICE_TEXT)
            for _ in range(min(self.notice_left, FRAME_BYTES - frame.length)):
                append(frame, _DROPPED_NOTICE[len(_DROPPED_NOTICE) - self.notice_left])
                self.notice_left -= 1
        else:
            return self.daq.transmit(frame, self.memory.measured)
        return True

    def _new_reply(self) -> Frame:
        reply = self.replies[self.reply_count]
        reply.can_id = XCP_SLAVE_ID
        reply.length = 0
        append(reply, POSITIVE_PACKET)
        return reply

    def _is_busy(self) -> bool:
        return self.pending != 0 or self.pages.restore_left > 0

    def _go_on(self, working: list[Byte], reference: list[Byte]) -> None:
        """Do one slice of the work that is spread over steps, and answer if it was the last."""
        summing = self.pending == Command.BUILD_CHECKSUM
        if not summing:
            self.pages.tick(working, reference)
        elif self.pages.xcp_page == WORKING:
            self.checksum.advance(working)
        else:
            self.checksum.advance(reference)
        done = self.checksum.is_done() if summing else self.pages.restore_left == 0
        if self.pending != 0 and done and self.reply_count < _QUEUE_FRAMES:
            reply = self._new_reply()
            if summing:
                append(reply, CRC_32, 3)
                append(reply, self.checksum.crc, 4)
            self.reply_count += 1
            self.pending = 0

    def _execute(
        self,
        request: Frame,
        reply: Frame,
        cal: Calibration,
        working: list[Byte],
        reference: list[Byte],
    ) -> Outcome:
        match request.data[0]:
            case Command.CONNECT:
                self.connected = True
                append(reply, _CALIBRATION_AND_DAQ)
                append(reply, _INTEL_WITH_BLOCK_UPLOAD_AND_OPTIONS)
                append(reply, FRAME_BYTES)
                append(reply, FRAME_BYTES, 2)
                append(reply, 0x0101, 2)  # Major versions of the protocol and of its transport.
            case Command.DISCONNECT:
                self.connected = False
                self.daq.stop()
            case Command.GET_STATUS:
                append(reply, DAQ_RUNNING if self.daq.is_running() else 0)
                append(reply, 0, 4)  # Nothing needs a key, and no configuration is stored.
            case Command.SYNCH:
                return Outcome.CMD_SYNCH
            case Command.GET_COMM_MODE_INFO:
                append(reply, 0x000100, 3)  # Block downloads.
                append(reply, MAX_BLOCK_FRAMES)
                append(reply, BLOCK_GAP, 2)  # And no interleaving.
                append(reply, 0x10)
            case Command.GET_ID:
                self._identify(request.data[1], reply)
            case Command.GET_DAQ_EVENT_INFO:
                return self._describe_event(get_half(request.data, 2), reply)
            case Command.SET_MTA:
                self.memory.seek(request)
            case Command.UPLOAD:
                return self._upload(request.data[1], reply, working, reference)
            case Command.SHORT_UPLOAD:
                if request.data[1] >= FRAME_BYTES:
                    return Outcome.OUT_OF_RANGE
                self.memory.seek(request)
                return self._upload(request.data[1], reply, working, reference)
            case Command.BUILD_CHECKSUM:
                return self._begin_checksum(get_word(request.data, 4))
            case Command.SET_CAL_PAGE:
                return self.pages.select(request, cal, working)
            case Command.COPY_CAL_PAGE:
                return self.pages.copy(request, len(working))
            case (
                Command.GET_CAL_PAGE
                | Command.GET_PAG_PROCESSOR_INFO
                | Command.GET_SEGMENT_INFO
                | Command.GET_PAGE_INFO
            ):
                return self.pages.describe(
                    request, reply, self.memory.calibration_address, len(working)
                )
            case Command.WRITE_DAQ:
                offset = offset_in(request, self.memory.measurement_address, MEASURED_BYTES)
                if offset < 0 or offset + request.data[2] > MEASURED_BYTES:
                    return Outcome.ACCESS_DENIED
                return self.daq.write_entry(request.data[1], offset, request.data[2])
            case _:
                return self.daq.execute(request, reply)
        return Outcome.DONE

    def _identify(self, kind: int, reply: Frame) -> None:
        self.memory.show(Area.EPK if kind == _EPK_ID else Area.ECU_NAME)
        append(reply, 0, 3)
        append(reply, self.memory.bytes_ahead() if kind in (_NAME_ID, _EPK_ID) else 0, 4)

    def _describe_event(self, channel: int, reply: Frame) -> Outcome:
        if channel != 0:
            return Outcome.OUT_OF_RANGE
        self.memory.show(Area.EVENT_NAME)
        append(reply, _CONSISTENT_DAQ_EVENT)
        append(reply, MAX_LISTS)
        append(reply, self.memory.bytes_ahead())
        append(reply, 1)
        append(reply, UNIT_10_MS)
        append(reply, 0)  # The priority.
        return Outcome.DONE

    def _upload(
        self, count: int, reply: Frame, working: list[Byte], reference: list[Byte]
    ) -> Outcome:
        if count == 0:
            return Outcome.OUT_OF_RANGE
        if count > self.memory.bytes_ahead():
            return Outcome.ACCESS_DENIED
        self.upload_left = count
        self._fill_upload(reply, working, reference)
        return Outcome.DONE

    def _fill_upload(self, frame: Frame, working: list[Byte], reference: list[Byte]) -> None:
        count = min(self.upload_left, FRAME_BYTES - frame.length)
        if self.pages.xcp_page == WORKING:
            self.memory.read(frame, count, working)
        else:
            self.memory.read(frame, count, reference)
        self.upload_left -= count

    def _begin_checksum(self, count: int) -> Outcome:
        if self.memory.area != Area.CALIBRATION or count > self.memory.bytes_ahead():
            return Outcome.ACCESS_DENIED
        if count <= 0:
            return Outcome.OUT_OF_RANGE
        self.checksum.begin(self.memory.offset, self.memory.offset + count)
        self.memory.offset += count
        return Outcome.PENDING

    def _download(self, request: Frame, cal: Calibration, working: list[Byte]) -> Outcome:
        count = request.data[1]
        carried = min(count, DOWNLOAD_BYTES)
        is_next = request.data[0] == Command.DOWNLOAD_NEXT
        if request.length < 2 + carried:
            return self._refuse_write(Outcome.CMD_SYNTAX)
        # pyxcp sends the second frame of a two-frame block as another DOWNLOAD.
        if self.block_left == 0 and not is_next:
            self.continues_write = self.write.is_pending()
            self.block_bytes = count
            self.block_left = count
            self.block_outcome = self._may_download(count)
        elif count != self.block_left or count == 0:
            return self._refuse_write(Outcome.SEQUENCE)
        first = self.memory.offset + self.block_bytes - self.block_left
        for i in range(carried):
            if self.block_outcome == Outcome.DONE:
                byte = request.data[2 + i]
                self.block_outcome = self.write.add(first + i, byte, self.pages, working)
        self.block_left -= carried
        return Outcome.SILENT if self.block_left > 0 else self._end_block(cal, working)

    def _may_download(self, count: int) -> Outcome:
        if count == 0:
            return Outcome.OUT_OF_RANGE
        if count > self.memory.bytes_ahead():
            return Outcome.ACCESS_DENIED
        on_working_page = self.memory.area == Area.CALIBRATION and self.pages.xcp_page == WORKING
        if not (on_working_page and self.pages.may_write()):
            return Outcome.WRITE_PROTECTED
        return Outcome.DONE

    def _end_block(self, cal: Calibration, working: list[Byte]) -> Outcome:
        """XCP doesn't say where a write ends, but a master fills every piece except the last."""
        if self.block_outcome != Outcome.DONE:
            return self._refuse_write(self.block_outcome)
        full_block = self.block_bytes >= MAX_BLOCK_FRAMES * DOWNLOAD_BYTES
        if self.block_bytes == DOWNLOAD_BYTES or full_block or self.write.unfinished:
            self.pause_steps = _WRITE_PAUSE_STEPS
        elif not self.write.commit(self.pages, cal, working):
            return self._refuse_write(Outcome.OUT_OF_RANGE)
        self.memory.offset += self.block_bytes
        self.continues_write = self.write.is_pending()
        return Outcome.DONE

    def _refuse_write(self, outcome: Outcome) -> Outcome:
        """Drop a write. If earlier pieces go with it, no later one lands until the MTA is set."""
        if self.continues_write:
            self.memory.area = Area.NONE
        self._forget_write()
        return outcome

    def _resumes_write(self, request: Frame) -> bool:
        """Some masters set the MTA before each piece of one write."""
        sets_mta = request.data[0] == Command.SET_MTA
        return sets_mta and self.memory.is_at(request) and self.block_left == 0

    def _end_write(self, cal: Calibration, working: list[Byte]) -> None:
        """The master has moved on. Its last piece is answered already, so a refusal is a notice."""
        if self.block_left > 0 or not self.write.commit(self.pages, cal, working):
            self.notice_left = len(_DROPPED_NOTICE)
        self._forget_write()

    def _forget_write(self) -> None:
        self.write.drop()
        self.block_left = 0
        self.continues_write = False
