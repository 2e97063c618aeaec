"""The controller with its services, as `shiftbench tcu` runs it."""

import ctypes
from collections.abc import Sequence
from functools import cache
from typing import Any, TypeVar

from shiftbench.calibration.a2l_services import HOST_MEASUREMENT_ADDRESS
from shiftbench.calibration.block import Block, unpack_values
from shiftbench.controller.calibration import Calibration
from shiftbench.controller.codes import CodeMemory
from shiftbench.controller.learned import Learned
from shiftbench.controller.step import Controller
from shiftbench.ecu.device import ENTRIES, Ecu
from shiftbench.ecu.identifiers import REQUEST_IDS
from shiftbench.files.text import StrPath
from shiftbench.firmware_gen.c99.kinds import Record
from shiftbench.firmware_gen.native import Library, build
from shiftbench.firmware_gen.native.mirrors import Mirrors, fetch, store
from shiftbench.hil.car import Car
from shiftbench.hil.engines import choose_engine
from shiftbench.hil.engines.packets import load_frame, packets_of
from shiftbench.hil.engines.python import powered_up
from shiftbench.hil.nodes import ControllerNode, Packet
from shiftbench.hil.services.store import Store
from shiftbench.hil.services.upload import save_page
from shiftbench.portable.frame import Frame

T = TypeVar("T")
NODE_ENTRIES: list[Any] = [*ENTRIES, Controller.shut_down]
# Learned values drift all the time, so they are saved once a second. A code is saved at once.
_SAVE_EVERY_TICKS = 100


@cache
def _library() -> Library:
    return build(NODE_ENTRIES)


class EcuNode(ControllerNode):
    """Answers at the addresses in the A2L that `shiftbench calibrate` writes by default."""

    can_reset = True

    def __init__(
        self,
        car: Car,
        engine: str | None = None,
        xcp_writes: bool = False,
        store: StrPath | None = None,
        compiled: Library | None = None,
    ) -> None:
        self._car = car
        if compiled is None and choose_engine(engine) == "native":
            compiled = _library()
        self._compiled = compiled
        self._ecu = compiled.mirror(Ecu()) if compiled else Ecu()
        self._frame = compiled.mirror(Frame()) if compiled else Frame()
        self._cal, self._working = _page(car.calibration, compiled)
        self._reference_cal, self._reference = _page(car.calibration, compiled)
        block = Block(car.calibration, car.name)
        self._ecu.xcp.memory.calibration_address = block.values_address
        self._ecu.xcp.memory.measurement_address = HOST_MEASUREMENT_ADDRESS
        self._ecu.xcp.pages.writable = xcp_writes
        self._ecu.start(True, self._cal, self._working, self._reference)
        self._store = None if store is None else Store(store, block.design_id, car.learned)
        self._saved_codes = 0
        self._ticks = 0
        if self._store is None:
            self._restart(car.learned, CodeMemory())
        else:
            self._restart(self._store.learned, self._store.codes)

    def tick(self, frames: Sequence[Packet]) -> Sequence[Packet]:
        """Make one step, and answer the tools."""
        self._receive(frames)
        self._ecu.step(self._cal, self._reference_cal, self._working, self._reference)
        return self._finish_tick()

    def serve(self, frames: Sequence[Packet]) -> Sequence[Packet]:
        """Answer the tools for 10 ms in which there is no car to control."""
        self._receive([packet for packet in frames if packet[0] in REQUEST_IDS])
        self._ecu.idle(self._cal, self._working, self._reference)
        return self._finish_tick()

    def shut_down(self) -> Sequence[Packet]:
        """Return the frames that command the safe state."""
        self._ecu.controller.shut_down()
        return packets_of(self._ecu.controller.outbox)

    def reset(self) -> None:
        """Start the controller afresh with the learned values and the stored codes."""
        self._restart(self.learned(), self._codes())

    def power_cycle(self, forget: bool) -> None:
        """Start the controller afresh, with `forget` as new. XCP goes on as it was."""
        if forget:
            self._restart(self._car.learned, CodeMemory())
        else:
            self.reset()

    def learned(self) -> Learned:
        """Copy the learned values."""
        return _copy(self._ecu.controller.learned, Learned())

    def calibration(self) -> Calibration:
        """Copy the working page."""
        return unpack_values(bytes(self._working))

    @property
    def tuned(self) -> bool:
        """Whether XCP has changed the working page."""
        return bytes(self._working) != bytes(self._reference)

    def save_calibration(self, path: StrPath) -> None:
        """Write the working page as a file that `--calibration` takes."""
        save_page(path, bytes(self._working), self._car.name)

    def problem(self) -> str | None:
        """Say why the store is out of date, if it is."""
        return self._store.problem if self._store else None

    def close(self) -> None:
        """Bring the store up to date and let go of it."""
        if self._store:
            self._store.save(self.learned(), self._codes())
            self._store.close()

    def _receive(self, frames: Sequence[Packet]) -> None:
        for packet in frames:
            frame = load_frame(self._frame, packet)
            self._ecu.receive(frame, self._cal, self._working, self._reference)

    def _finish_tick(self) -> list[Packet]:
        ecu, frame, answer = self._ecu, self._frame, []
        while ecu.transmit(frame, self._working, self._reference):
            answer.append((frame.can_id, bytes(frame.data)[: frame.length]))
        if ecu.restart_due:
            ecu.restart_due = False
            self.reset()
        self._ticks += 1
        stored = ecu.controller.codes.stored
        if self._store and (stored != self._saved_codes or self._ticks % _SAVE_EVERY_TICKS == 0):
            self._saved_codes = stored
            self._store.save(self.learned(), self._codes())
        return answer

    def _codes(self) -> CodeMemory:
        return _copy(self._ecu.controller.codes, CodeMemory())

    def _restart(self, learned: Learned, codes: CodeMemory) -> None:
        controller = powered_up(learned, _copy(codes, CodeMemory()))
        if self._compiled:
            self._compiled.copy_in(self._ecu.controller, controller)
        else:
            self._ecu.controller = controller


def _page(cal: Calibration, compiled: Library | None) -> tuple[Calibration, Any]:
    """Lay a calibration out as an ECU does, and give that memory as values and as bytes."""
    page: Any
    if compiled:
        page = compiled.mirror(cal)
    else:
        page = Mirrors(float32=False, methods=lambda _: {}).c_type(Record(Calibration))()
        store(page, Record(Calibration), cal, "calibration")
    return page, (ctypes.c_uint8 * ctypes.sizeof(page)).from_buffer(page)


def _copy(source: T, target: T) -> T:
    """Copy a record, be it Python's or compiled, over a Python one."""
    fetch(source, Record(type(target)), target)
    return target
