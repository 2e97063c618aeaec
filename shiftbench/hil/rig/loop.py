"""The rig and the controller in one loop, which the native engine compiles whole."""

from dataclasses import dataclass

from shiftbench.controller.calibration import Calibration
from shiftbench.controller.step import Controller
from shiftbench.hil.rig.plan import CUE_COUNT, Plan
from shiftbench.hil.rig.rig import Rig
from shiftbench.hil.rig.signals import ANSWER_SLOT, SIGNAL_COUNT, SLOTS_PER_TICK
from shiftbench.plant.parameters import PlantParameters
from shiftbench.portable.frame import FRAME_BYTES, Outbox
from shiftbench.portable.records import Byte, array, record

# The log holds three numbers for each frame: its time slot, its identifier and its length.
HEAD_COUNT = 3


@dataclass(slots=True)
class Sample:
    """One tick's signals."""

    row: list[float] = array(0.0, SIGNAL_COUNT)


@dataclass(slots=True)
class Loop:
    """The two models still exchange nothing but packed frames."""

    rig: Rig = record(Rig)
    controller: Controller = record(Controller)
    logged: int = 0
    # Set when the controller has lost power. The caller resets it, and clears this.
    reset_due: bool = False

    def run(
        self,
        par: PlantParameters,
        cal: Calibration,
        plan: Plan,
        cues: list[float],
        samples: list[Sample],
        heads: list[int],
        data: list[Byte],
    ) -> int:
        """Run a tick for each cue, or until a reset is due, and return how many ran.

        With empty `heads`, no frame is logged.
        """
        rig = self.rig
        controller = self.controller
        sent = rig.plant.outbox
        ticks = len(cues) // CUE_COUNT
        self.logged = 0
        for k in range(ticks):
            was_off = rig.faults.controller_off
            rig.tick(par, plan, controller.outbox, cues, k * CUE_COUNT)
            sample = samples[k]
            for i in range(SIGNAL_COUNT):
                sample.row[i] = rig.row[i]
            if len(heads) > 0:
                self._log(controller.outbox, k * SLOTS_PER_TICK + ANSWER_SLOT, heads, data)
                self._log(sent, k * SLOTS_PER_TICK, heads, data)
            if rig.faults.controller_off:
                controller.outbox.count = 0
                self.reset_due = not was_off
                if self.reset_due:
                    return k + 1
            else:
                for i in range(sent.count):
                    controller.receive(sent.frames[i])
                controller.step(cal)
        return ticks

    def _log(self, frames: Outbox, slot: int, heads: list[int], data: list[Byte]) -> None:
        for i in range(frames.count):
            frame = frames.frames[i]
            heads[HEAD_COUNT * self.logged] = slot + i
            heads[HEAD_COUNT * self.logged + 1] = frame.can_id
            heads[HEAD_COUNT * self.logged + 2] = frame.length
            for b in range(FRAME_BYTES):
                data[FRAME_BYTES * self.logged + b] = frame.data[b]
            self.logged += 1
