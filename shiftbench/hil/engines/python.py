"""The rig and the controller as CPython runs them."""

import copy
from collections.abc import Sequence

from shiftbench.controller.codes import CodeMemory
from shiftbench.controller.learned import Learned
from shiftbench.controller.step import Controller
from shiftbench.hil.car import Car
from shiftbench.hil.engines.packets import load_frame, load_outbox, packets_of
from shiftbench.hil.nodes import ControllerNode, Packet, RigNode
from shiftbench.hil.rig.rig import Rig
from shiftbench.hil.scenarios.planning import Setup
from shiftbench.portable.frame import Frame, Outbox


def powered_up(learned: Learned, codes: CodeMemory | None = None) -> Controller:
    """Make a controller that has just started, with what its non-volatile memory holds."""
    controller = Controller()
    controller.learned = copy.deepcopy(learned)
    if codes is not None:
        controller.codes = CodeMemory(stored=codes.stored, freeze_frames=codes.freeze_frames)
    return controller


class PythonRig(RigNode):
    """The portable rig as it stands."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._inbox = Outbox()
        self._rig = Rig()
        self._rig.start(setup.parameters, setup.plan)

    def tick(self, frames: Sequence[Packet], cue: Sequence[float]) -> Sequence[Packet]:
        """Advance 10 ms."""
        load_outbox(self._inbox, frames)
        self._rig.tick(self._setup.parameters, self._setup.plan, self._inbox, list(cue), 0)
        return packets_of(self._rig.plant.outbox)

    def sample(self) -> Sequence[float]:
        """Copy the last row."""
        return self._rig.row[:]

    def heard(self) -> Sequence[Packet]:
        """Return what the wire let through."""
        return packets_of(self._inbox)

    def replan(self) -> None:
        """Do nothing, since the rig reads the plan itself."""


class PythonController(ControllerNode):
    """The portable controller as it stands."""

    can_reset = True

    def __init__(self, car: Car) -> None:
        self._calibration = car.calibration
        self._controller = powered_up(car.learned)
        self._frame = Frame()

    def tick(self, frames: Sequence[Packet]) -> Sequence[Packet]:
        """Make one step."""
        for packet in frames:
            self._controller.receive(load_frame(self._frame, packet))
        self._controller.step(self._calibration)
        return packets_of(self._controller.outbox)

    def shut_down(self) -> Sequence[Packet]:
        """Return the frames that command the safe state."""
        self._controller.shut_down()
        return packets_of(self._controller.outbox)

    def reset(self) -> None:
        """Start afresh with the learned values and the stored codes."""
        self._controller = powered_up(self._controller.learned, self._controller.codes)

    def learned(self) -> Learned:
        """Copy the learned values."""
        return copy.deepcopy(self._controller.learned)
