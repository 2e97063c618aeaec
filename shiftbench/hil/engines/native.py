"""The rig and the controller as C that is generated from them."""

import ctypes
from collections.abc import Sequence
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np

from shiftbench.controller.codes import CodeMemory
from shiftbench.controller.learned import Learned
from shiftbench.controller.step import Controller
from shiftbench.firmware_gen.native import Library, build
from shiftbench.hil.blocks import Block, Frames, Rows
from shiftbench.hil.car import Car
from shiftbench.hil.engines.packets import load_outbox, packets_of
from shiftbench.hil.engines.pair import Engine
from shiftbench.hil.engines.python import PythonController, powered_up
from shiftbench.hil.nodes import Packet, RigNode
from shiftbench.hil.rig.loop import HEAD_COUNT, Loop, Sample
from shiftbench.hil.rig.plan import Plan
from shiftbench.hil.rig.rig import Rig
from shiftbench.hil.rig.signals import SIGNAL_COUNT, SLOT_US, SLOTS_PER_TICK
from shiftbench.hil.scenarios.planning import Setup
from shiftbench.portable.frame import FRAME_BYTES, OUTBOX_FRAMES, Frame, Outbox

T = TypeVar("T")
ENTRIES: list[Any] = [
    Loop.run,
    Rig.start,
    Rig.tick,
    Controller.receive,
    Controller.step,
    Controller.shut_down,
]


@cache
def library() -> Library:
    """Build both models, or find them in the cache. Designs and calibrations are only data."""
    return build(ENTRIES)


class CompiledLoop(Engine):
    """Runs a whole block in one call."""

    def __init__(self, car: Car, setup: Setup, compiled: Library, keep_frames: bool) -> None:
        self._library = compiled
        self._setup = setup
        self._frames_per_tick = 2 * OUTBOX_FRAMES if keep_frames else 0
        self._parameters = compiled.mirror(setup.parameters)
        self._calibration = compiled.mirror(car.calibration)
        self._plan = _fresh(compiled, Plan)
        self.replan()
        self._loop = _fresh(compiled, Loop)
        compiled.copy_in(self._loop.controller.learned, car.learned)
        self._loop.rig.start(self._parameters, self._plan)

    def advance(self, first_tick: int, cues: Rows) -> Block:
        """Run until the cues end or the controller is reset."""
        real = self._library.real
        rows = np.empty((len(cues), SIGNAL_COUNT), real)
        samples = self._library.view(Sample, rows)
        heads: Any = np.empty(len(cues) * self._frames_per_tick * HEAD_COUNT, np.int32)
        data: Any = np.empty(len(cues) * self._frames_per_tick * FRAME_BYTES, np.uint8)
        flat_cues: Any = cues.astype(real, copy=False).ravel()
        loop = self._loop
        ticks = loop.run(
            self._parameters, self._calibration, self._plan, flat_cues, samples, heads, data
        )
        if loop.reset_due:
            loop.reset_due = False
            _reset(self._library, loop.controller)
        rows = rows[:ticks].astype(np.float64, copy=False)
        if not self._frames_per_tick:
            return Block(rows, None)
        slots, can_id, length = heads.reshape(-1, HEAD_COUNT)[: loop.logged].T
        time_us = (slots.astype(np.int64) + first_tick * SLOTS_PER_TICK) * SLOT_US
        data = data.reshape(-1, FRAME_BYTES)[: loop.logged]
        return Block(rows, Frames(time_us, can_id, length, data))

    def replan(self) -> None:
        """Copy the plan across."""
        _copy_plan(self._library, self._plan, self._setup.plan)

    def learned(self) -> Learned:
        """Copy the learned values out."""
        return self._library.copy_out(self._loop.controller.learned, Learned())


class NativeRig(RigNode):
    """The compiled rig, a tick at a time, for a controller that is somewhere else."""

    def __init__(self, setup: Setup, compiled: Library) -> None:
        self._library = compiled
        self._setup = setup
        self._parameters = compiled.mirror(setup.parameters)
        self._plan = _fresh(compiled, Plan)
        self.replan()
        self._inbox = _fresh(compiled, Outbox)
        self._rig = _fresh(compiled, Rig)
        self._rig.start(self._parameters, self._plan)

    def tick(self, frames: Sequence[Packet], cue: Sequence[float]) -> Sequence[Packet]:
        """Advance 10 ms."""
        load_outbox(self._inbox, frames)
        cues: Any = np.array(cue, self._library.real)
        self._rig.tick(self._parameters, self._plan, self._inbox, cues, 0)
        return packets_of(self._rig.plant.outbox)

    def sample(self) -> Sequence[float]:
        """Copy the last row."""
        return self._rig.row[:]

    def heard(self) -> Sequence[Packet]:
        """Return what the wire let through."""
        return packets_of(self._inbox)

    def replan(self) -> None:
        """Copy the plan across."""
        _copy_plan(self._library, self._plan, self._setup.plan)

    def image(self) -> tuple[str, str, bytes, bytes, bytes, int, int]:
        """Give what another process needs to run this rig: the fields of a `RigImage`."""
        mirrors: list[Any] = [self._rig, self._rig.row, self._rig.plant.outbox]
        whole, row, outbox = map(ctypes.addressof, mirrors)
        records: list[Any] = [self._rig, self._parameters, self._plan]
        rig, parameters, plan = map(bytes, records)
        entry = f"sb_entry{ENTRIES.index(Rig.tick)}"
        return str(self._library.path), entry, rig, parameters, plan, row - whole, outbox - whole


class NativeController(PythonController):
    """The compiled controller, a tick at a time. Its mirrors step just as the records do."""

    def __init__(self, car: Car, compiled: Library) -> None:
        self._library = compiled
        self._calibration = compiled.mirror(car.calibration)
        self._controller = compiled.mirror(powered_up(car.learned))
        self._frame = _fresh(compiled, Frame)

    def reset(self) -> None:
        """Start afresh with the learned values and the stored codes."""
        _reset(self._library, self._controller)

    def learned(self) -> Learned:
        """Copy the learned values out."""
        return self._library.copy_out(self._controller.learned, Learned())


def _reset(compiled: Library, controller: Controller) -> None:
    learned = compiled.copy_out(controller.learned, Learned())
    codes = compiled.copy_out(controller.codes, CodeMemory())
    compiled.copy_in(controller, powered_up(learned, codes))


def _copy_plan(compiled: Library, mirror: Plan, plan: Plan) -> None:
    """Copy only the slots in use: most of a plan is empty, and campaigns copy thousands."""
    for name in ("speed_kmh", "gear", "seed", "step_count", "fault_count"):
        setattr(mirror, name, getattr(plan, name))
    mirror.first_cue[:] = plan.first_cue
    for i in range(plan.step_count):
        compiled.copy_in(mirror.steps[i], plan.steps[i])
    for i in range(plan.fault_count):
        compiled.copy_in(mirror.faults[i], plan.faults[i])


def _fresh(compiled: Library, kind: type[T]) -> T:
    """Make a mirror of a record at its defaults, as a copy of the bytes of the first one."""
    template: Any = _template(compiled, cast(type, kind))
    mirror: T = type(template).from_buffer_copy(template)
    return mirror


@cache
def _template(compiled: Library, kind: type) -> object:
    return compiled.mirror(kind())
