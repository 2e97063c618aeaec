"""Dynamic DAQ: lists of measurements that the ECU sends by itself after each step."""

from dataclasses import dataclass
from enum import IntEnum

from shiftbench.ecu.octets import append, append_bytes, get_half
from shiftbench.ecu.xcp_codes import Command, Outcome
from shiftbench.portable.frame import Frame
from shiftbench.portable.records import Byte, array, records

MAX_LISTS = 4
# An ODT is one frame, so this bounds what DAQ adds to the bus in a step.
MAX_ODTS = 20
MAX_ENTRIES = 40
ODT_BYTES = 7
TIMESTAMP_BYTES = 2
# The code by which XCP names 10 ms, for the time stamp and the event's cycle.
UNIT_10_MS = 7

_SELECTED = 0x01
_TIMESTAMP = 0x10
_RUNNING = 0x40
_DYNAMIC_WITH_PRESCALER_AND_TIMESTAMP = 0x13
_WHOLE_BYTES = 0xFF


class Allocated(IntEnum):
    """XCP allocates lists, then ODTs, then entries, and never goes back without FREE_DAQ."""

    NOTHING = 0
    LISTS = 1
    ODTS = 2
    ENTRIES = 3


@dataclass(slots=True)
class DaqList:
    """Some ODTs that are sent together."""

    first_odt: Byte = 0
    odt_count: Byte = 0
    prescaler: Byte = 1
    skip_steps: Byte = 0
    # ODTs of this step that are still to be sent.
    due: Byte = 0
    timestamp: bool = False
    selected: bool = False
    running: bool = False

    def run(self, running: bool) -> None:
        """Start or stop."""
        self.running = running
        self.selected = False
        self.skip_steps = 0
        self.due = 0


@dataclass(slots=True)
class Odt:
    """The entries that fill one frame."""

    first_entry: Byte = 0
    entry_count: Byte = 0


@dataclass(slots=True)
class Daq:
    """The lists, and the pools from which their ODTs and entries come."""

    lists: list[DaqList] = records(DaqList, MAX_LISTS)
    odts: list[Odt] = records(Odt, MAX_ODTS)
    # Each entry is a stretch of the measurement memory.
    offsets: list[Byte] = array(0, MAX_ENTRIES)
    sizes: list[Byte] = array(0, MAX_ENTRIES)
    allocated: Allocated = Allocated.NOTHING
    list_count: int = 0
    odt_count: int = 0
    entry_count: int = 0
    # The entry that WRITE_DAQ fills next, and the end of its ODT.
    pointer: int = 0
    pointer_end: int = 0
    clock_steps: int = 0

    def is_running(self) -> bool:
        """Say whether any list is being sent."""
        running = False
        for daq_list in self.lists:
            running = running or daq_list.running
        return running

    def stop(self) -> None:
        """Stop every list."""
        for daq_list in self.lists:
            daq_list.run(False)

    def tick(self) -> None:
        """The 10 ms event: the lists whose turn it is fall due."""
        self.clock_steps = (self.clock_steps + 1) & 0xFFFF
        for daq_list in self.lists:
            if daq_list.skip_steps > 0:
                daq_list.skip_steps -= 1
            elif daq_list.running:
                daq_list.skip_steps = daq_list.prescaler - 1
                daq_list.due = daq_list.odt_count

    def transmit(self, frame: Frame, measured: list[Byte]) -> bool:
        """Add the next due ODT to an empty frame, and say whether there was one."""
        for daq_list in self.lists:
            if daq_list.due > 0:
                number = daq_list.first_odt + daq_list.odt_count - daq_list.due
                daq_list.due -= 1
                append(frame, number)
                if daq_list.timestamp and number == daq_list.first_odt:
                    append(frame, self.clock_steps, TIMESTAMP_BYTES)
                odt = self.odts[number]
                for entry in range(odt.first_entry, odt.first_entry + odt.entry_count):
                    append_bytes(frame, measured, self.offsets[entry], self.sizes[entry])
                return True
        return False

    def execute(self, request: Frame, reply: Frame) -> Outcome:
        """Carry out a DAQ command that names no address."""
        match request.data[0]:
            case Command.GET_DAQ_PROCESSOR_INFO:
                append(reply, _DYNAMIC_WITH_PRESCALER_AND_TIMESTAMP)
                append(reply, MAX_LISTS, 2)
                append(reply, 1, 2)  # Event channels.
                append(reply, 0, 2)  # No predefined list; a frame starts with its ODT's number.
            case Command.GET_DAQ_RESOLUTION_INFO:
                append(reply, 1)
                append(reply, ODT_BYTES)
                append(reply, 1, 2)  # No stimulation.
                append(reply, (UNIT_10_MS << 4) | TIMESTAMP_BYTES)
                append(reply, 1, 2)
            case Command.GET_DAQ_CLOCK:
                append(reply, 0, 3)
                append(reply, self.clock_steps, 4)
            case Command.FREE_DAQ:
                self._free()
            case Command.ALLOC_DAQ:
                return self._allocate_lists(get_half(request.data, 2))
            case Command.START_STOP_SYNCH:
                return self._switch_selected(request.data[1])
            case _:
                allocates = request.data[0] in (Command.ALLOC_ODT, Command.ALLOC_ODT_ENTRY)
                if allocates and self.allocated == Allocated.NOTHING:
                    return Outcome.SEQUENCE
                number = get_half(request.data, 2)
                if number >= self.list_count:
                    return Outcome.OUT_OF_RANGE
                return self._execute_on(self.lists[number], request, reply)
        return Outcome.DONE

    def write_entry(self, bit_offset: int, offset: int, size: int) -> Outcome:
        """WRITE_DAQ, for a stretch that is known to lie in the measurement memory."""
        if self.is_running():
            return Outcome.DAQ_ACTIVE
        if bit_offset != _WHOLE_BYTES or size > ODT_BYTES or self.pointer >= self.pointer_end:
            return Outcome.OUT_OF_RANGE
        self.offsets[self.pointer] = offset
        self.sizes[self.pointer] = size
        self.pointer += 1
        return Outcome.DONE

    def _execute_on(self, daq_list: DaqList, request: Frame, reply: Frame) -> Outcome:
        match request.data[0]:
            case Command.ALLOC_ODT:
                return self._allocate_odts(daq_list, request.data[4])
            case Command.ALLOC_ODT_ENTRY:
                return self._allocate_entries(daq_list, request.data[4], request.data[5])
            case Command.SET_DAQ_PTR:
                return self._point(daq_list, request.data[4], request.data[5])
            case Command.SET_DAQ_LIST_MODE:
                return _set_mode(daq_list, request)
            case Command.GET_DAQ_LIST_MODE:
                _get_mode(daq_list, reply)
            case Command.START_STOP_DAQ_LIST:
                append(reply, daq_list.first_odt)
                return self._switch(daq_list, request.data[1])
            case Command.CLEAR_DAQ_LIST:
                self._clear(daq_list)
        return Outcome.DONE

    def _free(self) -> None:
        for daq_list in self.lists:
            self._clear(daq_list)
            daq_list.odt_count = 0
        for odt in self.odts:
            odt.entry_count = 0
        self.allocated = Allocated.NOTHING
        self.list_count = 0
        self.odt_count = 0
        self.entry_count = 0
        self.pointer_end = 0

    def _clear(self, daq_list: DaqList) -> None:
        daq_list.run(False)
        daq_list.timestamp = False
        daq_list.prescaler = 1
        for number in range(daq_list.first_odt, daq_list.first_odt + daq_list.odt_count):
            odt = self.odts[number]
            for i in range(odt.entry_count):
                self.sizes[odt.first_entry + i] = 0

    def _allocate_lists(self, count: int) -> Outcome:
        if self.allocated > Allocated.LISTS:
            return Outcome.SEQUENCE
        if count > MAX_LISTS:
            return Outcome.MEMORY_OVERFLOW
        self.allocated = Allocated.LISTS
        self.list_count = count
        return Outcome.DONE

    def _allocate_odts(self, daq_list: DaqList, count: int) -> Outcome:
        if self.allocated > Allocated.ODTS or daq_list.odt_count > 0:
            return Outcome.SEQUENCE
        if self.odt_count + count > MAX_ODTS:
            return Outcome.MEMORY_OVERFLOW
        self.allocated = Allocated.ODTS
        daq_list.first_odt = self.odt_count
        daq_list.odt_count = count
        self.odt_count += count
        return Outcome.DONE

    def _allocate_entries(self, daq_list: DaqList, number: int, count: int) -> Outcome:
        if self.allocated < Allocated.ODTS:
            return Outcome.SEQUENCE
        if number >= daq_list.odt_count:
            return Outcome.OUT_OF_RANGE
        odt = self.odts[daq_list.first_odt + number]
        if odt.entry_count > 0:
            return Outcome.SEQUENCE
        if self.entry_count + count > MAX_ENTRIES:
            return Outcome.MEMORY_OVERFLOW
        self.allocated = Allocated.ENTRIES
        odt.first_entry = self.entry_count
        odt.entry_count = count
        self.entry_count += count
        return Outcome.DONE

    def _point(self, daq_list: DaqList, number: int, entry: int) -> Outcome:
        if self.is_running():
            return Outcome.DAQ_ACTIVE
        if number >= daq_list.odt_count:
            return Outcome.OUT_OF_RANGE
        odt = self.odts[daq_list.first_odt + number]
        if entry >= odt.entry_count:
            return Outcome.OUT_OF_RANGE
        self.pointer = odt.first_entry + entry
        self.pointer_end = odt.first_entry + odt.entry_count
        return Outcome.DONE

    def _switch(self, daq_list: DaqList, mode: int) -> Outcome:
        """Stop (0), start (1) or select (2) one list."""
        if mode > 2:
            return Outcome.MODE_NOT_VALID
        if mode == 1 and not self._fits(daq_list):
            return Outcome.DAQ_CONFIG
        if mode == 2:
            daq_list.selected = True
        else:
            daq_list.run(mode == 1)
        return Outcome.DONE

    def _switch_selected(self, mode: int) -> Outcome:
        """Stop all lists (0), or start (1) or stop (2) the selected ones."""
        if mode > 2:
            return Outcome.MODE_NOT_VALID
        for daq_list in self.lists:
            if mode == 1 and daq_list.selected and not self._fits(daq_list):
                return Outcome.DAQ_CONFIG
        for daq_list in self.lists:
            if mode == 0 or daq_list.selected:
                daq_list.run(mode == 1)
        return Outcome.DONE

    def _fits(self, daq_list: DaqList) -> bool:
        """Say whether a list has ODTs, and each fits a frame."""
        for number in range(daq_list.odt_count):
            odt = self.odts[daq_list.first_odt + number]
            size = TIMESTAMP_BYTES if daq_list.timestamp and number == 0 else 0
            for i in range(odt.entry_count):
                size += self.sizes[odt.first_entry + i]
            if size > ODT_BYTES:
                return False
        return daq_list.odt_count > 0


def _set_mode(daq_list: DaqList, request: Frame) -> Outcome:
    if daq_list.running:
        return Outcome.DAQ_ACTIVE
    if request.data[1] & ~_TIMESTAMP != 0:
        return Outcome.MODE_NOT_VALID
    if get_half(request.data, 4) != 0:
        return Outcome.OUT_OF_RANGE
    daq_list.timestamp = request.data[1] == _TIMESTAMP
    daq_list.prescaler = max(request.data[6], 1)
    return Outcome.DONE


def _get_mode(daq_list: DaqList, reply: Frame) -> None:
    mode = _SELECTED if daq_list.selected else 0
    mode |= _TIMESTAMP if daq_list.timestamp else 0
    mode |= _RUNNING if daq_list.running else 0
    append(reply, mode, 3)
    append(reply, 0, 2)  # The event channel.
    append(reply, daq_list.prescaler)
    append(reply, 0)  # The priority.
