"""One direction of the bus, where frames get lost, late, repeated or corrupted."""

from dataclasses import dataclass

from shiftbench.hil.rig.plan import FaultKind, Plan
from shiftbench.hil.rig.signals import TICKS_PER_S
from shiftbench.portable.frame import FRAME_BYTES, OUTBOX_FRAMES, Frame, Outbox
from shiftbench.portable.maths import next_seed
from shiftbench.portable.records import array, record, records

MAX_DELAY_S = 0.25
# Room for every frame that one node sends within the longest delay.
QUEUE_FRAMES = 160
# One more than the longest `bus_delay_s`, in ticks.
DELAY_SLOTS = 6


@dataclass(slots=True)
class Delay:
    """The time that every frame takes on a healthy bus."""

    ticks: int = 0
    slots: list[Outbox] = records(Outbox, DELAY_SLOTS)
    next_slot: int = 0

    def pass_on(self, frames: Outbox) -> Outbox:
        """Take this tick's frames, and return those that arrive in it."""
        self.slots[self.next_slot].copy_from(frames)
        self.next_slot = self.next_slot + 1 if self.next_slot < self.ticks else 0
        return self.slots[self.next_slot]


@dataclass(slots=True)
class Wire:
    """`sender` is the fault target that means all frames on this wire."""

    sender: int = 0
    seed: int = 1
    passed: Outbox = record(Outbox)
    # The frames that are sent again in place of new ones.
    frozen: Outbox = record(Outbox)
    late: list[Frame] = records(Frame, QUEUE_FRAMES)
    due_tick: list[int] = array(0, QUEUE_FRAMES)
    late_count: int = 0
    late_next: int = 0

    def carry(self, plan: Plan, active: int, tick: int, frames: Outbox) -> None:
        """Change one tick's frames into those that arrive."""
        if active == 0 or not _is_active(plan, active, FaultKind.REPEATED_FRAMES):
            self.frozen.count = 0
        if active == 0 or not _is_active(plan, active, FaultKind.LATE_FRAMES):
            self.late_count = 0
            self.late_next = 0
        if active == 0:
            return
        self.passed.count = 0
        for i in range(self.late_count):
            if self.due_tick[i] == tick:
                self._deliver(self.late[i])
        for i in range(frames.count):
            self._treat(plan, active, tick, frames.frames[i])
        frames.copy_from(self.passed)

    def _treat(self, plan: Plan, active: int, tick: int, frame: Frame) -> None:
        for i in range(plan.fault_count):
            fault = plan.faults[i]
            aimed = fault.target == frame.can_id or fault.target == self.sender
            if not aimed or (active >> i) & 1 == 0:
                continue
            if fault.kind == FaultKind.LOST_FRAMES or fault.kind == FaultKind.SILENT_NODE:
                return
            if fault.kind == FaultKind.LATE_FRAMES:
                self._hold_back(frame, tick + int(fault.amount * TICKS_PER_S + 0.5))
                return
            if fault.kind == FaultKind.REPEATED_FRAMES:
                self._repeat(frame)
            elif fault.kind == FaultKind.CORRUPTED_FRAMES:
                self._flip_a_bit(frame)
        self._deliver(frame)

    def _deliver(self, frame: Frame) -> None:
        if self.passed.count < OUTBOX_FRAMES:
            self.passed.add().copy_from(frame)

    def _hold_back(self, frame: Frame, due_tick: int) -> None:
        self.late[self.late_next].copy_from(frame)
        self.due_tick[self.late_next] = due_tick
        self.late_count = max(self.late_count, self.late_next + 1)
        self.late_next = (self.late_next + 1) % QUEUE_FRAMES

    def _repeat(self, frame: Frame) -> None:
        """The first frame arrives twice, and then again in place of each later one."""
        for i in range(self.frozen.count):
            if self.frozen.frames[i].can_id == frame.can_id:
                frame.copy_from(self.frozen.frames[i])
                return
        if self.frozen.count < OUTBOX_FRAMES:
            self.frozen.add().copy_from(frame)
            self._deliver(frame)

    def _flip_a_bit(self, frame: Frame) -> None:
        self.seed = next_seed(self.seed)
        byte = (self.seed >> 3) % FRAME_BYTES
        frame.data[byte] = frame.data[byte] ^ (1 << (self.seed & 7))


def _is_active(plan: Plan, active: int, kind: FaultKind) -> bool:
    for i in range(plan.fault_count):
        if (active >> i) & 1 == 1 and plan.faults[i].kind == kind:
            return True
    return False
