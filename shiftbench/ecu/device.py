"""The whole ECU: the controller, with XCP and UDS beside it.

The calibration comes in several forms. `working` and `reference` are the two pages as bytes, and
`cal` is the same memory as `working`. The port calls everything from one loop, so that a service
never runs in the midst of a step.
"""

from dataclasses import dataclass
from typing import Any

from shiftbench.controller.calibration import Calibration
from shiftbench.controller.codes import Code
from shiftbench.controller.step import Controller
from shiftbench.ecu.identifiers import (
    UDS_FUNCTIONAL_ID,
    UDS_REQUEST_ID,
    XCP_MASTER_ID,
)
from shiftbench.ecu.measurements import sample
from shiftbench.ecu.uds import UdsServer
from shiftbench.ecu.xcp import XcpSlave
from shiftbench.portable.frame import Frame
from shiftbench.portable.records import Byte, record

STANDSTILL_KMH = 0.5


@dataclass(slots=True)
class Ecu:
    """Before `start`, the port fills in `xcp.memory` and `xcp.pages.writable`."""

    xcp: XcpSlave = record(XcpSlave)
    uds: UdsServer = record(UdsServer)
    controller: Controller = record(Controller)
    # Without a usable calibration, every step commands the safe state.
    usable: bool = False
    standing: bool = True
    # The port then starts `controller` afresh, with its codes and learned values, and clears this.
    restart_due: bool = False
    control_frames_left: int = 0

    def start(
        self, intact: bool, cal: Calibration, working: list[Byte], reference: list[Byte]
    ) -> None:
        """Load the working page. `intact` says whether the reference page has the right CRC."""
        self.xcp.pages.start(intact, cal, working, reference)
        self.usable = self.xcp.pages.sound

    def receive(
        self, frame: Frame, cal: Calibration, working: list[Byte], reference: list[Byte]
    ) -> None:
        """Take any frame from the bus."""
        if frame.can_id == XCP_MASTER_ID:
            self.xcp.receive(frame, cal, working, reference)
        elif frame.can_id not in (UDS_REQUEST_ID, UDS_FUNCTIONAL_ID):
            self.controller.receive(frame)
        elif self.uds.receive(frame):
            self.uds.serve(self.controller, self.standing, self.xcp.pages)

    def step(
        self,
        cal: Calibration,
        reference_cal: Calibration,
        working: list[Byte],
        reference: list[Byte],
    ) -> None:
        """Make a control step. Then `transmit` until it has nothing left."""
        if self.usable:
            self.controller.step(cal if self.xcp.pages.uses_working() else reference_cal)
        else:
            self.controller.refuse_calibration()
        self.standing = _is_standing(self.controller)
        self.control_frames_left = self.controller.outbox.count
        self._tick_services(cal, working, reference)

    def idle(self, cal: Calibration, working: list[Byte], reference: list[Byte]) -> None:
        """Let 10 ms pass for the services alone, while there is no car to control."""
        self.standing = True
        self._tick_services(cal, working, reference)

    def transmit(self, frame: Frame, working: list[Byte], reference: list[Byte]) -> bool:
        """Fill the next frame to send, and say whether there is one. Control goes first."""
        if self.control_frames_left > 0:
            outbox = self.controller.outbox
            frame.copy_from(outbox.frames[outbox.count - self.control_frames_left])
            self.control_frames_left -= 1
            return True
        return self.uds.transmit(frame) or self.xcp.transmit(frame, working, reference)

    def _tick_services(self, cal: Calibration, working: list[Byte], reference: list[Byte]) -> None:
        self.xcp.tick(cal, working, reference)
        self.uds.tick()
        if self.uds.is_due_again(self.xcp.pages):
            self.uds.serve(self.controller, self.standing, self.xcp.pages)
        if self.xcp.connected:
            sample(self.xcp.memory.measured, self.controller)
        if self.uds.reset_asked:
            self.uds.reset_asked = False
            self.restart_due = True


def _is_standing(controller: Controller) -> bool:
    """While it commands, the controller must know so. Otherwise it only mustn't hear otherwise."""
    if controller.commanding:
        return controller.signals.trusted and abs(controller.signals.speed_kmh) < STANDSTILL_KMH
    link = controller.link
    if link.lost[Code.LOST_CHASSIS]:
        return True
    # In a car that has only just been heard, the speed's first frame may be on its way.
    awaited = link.heard_ticks > 0 and link.watches[Code.LOST_CHASSIS].counter < 0
    return not awaited and abs(link.chassis.vehicle_speed_kmh) < STANDSTILL_KMH


ENTRIES: list[Any] = [Ecu.start, Ecu.receive, Ecu.step, Ecu.idle, Ecu.transmit]
