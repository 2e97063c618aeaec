"""The user's controller as a node, and the engine that runs the compiled rig beside it."""

import io
import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from shiftbench.errors import BenchError, InputError, ShiftbenchError
from shiftbench.firmware_gen.fmu.ports import import_fmpy
from shiftbench.firmware_gen.native.library import TRAPS, TrapError
from shiftbench.hil.blocks import Block, Frames, Rows
from shiftbench.hil.engines.native import NativeRig, library
from shiftbench.hil.engines.pair import Engine
from shiftbench.hil.external.compiling import SUFFIX, pump_library
from shiftbench.hil.external.fitting import OwnController
from shiftbench.hil.external.host.library import OUTBOX_FRAMES
from shiftbench.hil.external.host.pump import Layout, RigImage
from shiftbench.hil.external.host.serving import Drive
from shiftbench.hil.external.process import MEMORY_BYTES, Host, timeout_s
from shiftbench.hil.nodes import ControllerNode, Packet
from shiftbench.hil.rig.plan import CUE_COUNT
from shiftbench.hil.rig.signals import (
    ANSWER_SLOT,
    SIGNAL_COUNT,
    SLOT_US,
    SLOTS_PER_TICK,
    TICKS_PER_S,
    Signal,
)
from shiftbench.hil.scenarios.planning import Setup

_BLOCK_TICKS = 2048
_FRAME = np.dtype([("can_id", np.int32), ("length", np.int32), ("data", np.uint8, 8)])
_OUTBOX = np.dtype([("count", np.int32), ("frames", _FRAME, OUTBOX_FRAMES)])
_SHARED = np.dtype(
    [
        ("done", np.int32, 16),
        ("cues", np.float64, (_BLOCK_TICKS, CUE_COUNT)),
        ("rows", np.float64, (_BLOCK_TICKS, SIGNAL_COUNT)),
        ("log", _OUTBOX, (_BLOCK_TICKS, 2)),
    ]
)
assert _SHARED.itemsize <= MEMORY_BYTES


class OwnNode(ControllerNode):
    """Each one has a fresh process, and so the controller's globals are as they were built."""

    can_reset = True

    def __init__(self, controller: OwnController, start: bool = True) -> None:
        self.controller = controller
        self.ticks = 0
        allowed_s, pump = timeout_s(), pump_library()
        self.host = Host.take()
        self._closed = False
        try:
            path = self._unpacked()
            self._ask(Drive(path, controller.wiring, pump, allowed_s, os.getcwd()))
            if start:
                self.reset()
        except BaseException:
            self.close()
            raise

    def tick(self, frames: Sequence[Packet]) -> Sequence[Packet]:
        """Make one step."""
        answer: list[Packet] = self.call("tick", list(frames))
        self.ticks += 1
        return answer

    def reset(self) -> None:
        """Power it up. What it keeps from before is up to the controller."""
        self.call("start")

    def facts(self) -> dict[str, Any]:
        """Say which controller ran."""
        own = self.controller
        known = {"controller": own.source, "controller_sha256": own.sha256}
        return known | {"notes": list(own.notes), "text": f"The controller is {own.source}."}

    def close(self) -> None:
        """End its process."""
        if not self._closed:
            self._closed = True
            self.host.release()

    def call(self, name: str, *arguments: object) -> Any:
        """Have the controller's process do something."""
        return self._ask((name, arguments))

    def failure(self, error: ShiftbenchError) -> BenchError:
        """Say when the controller did what an error of its process says."""
        time_s = self.ticks / TICKS_PER_S
        return BenchError(f"at {time_s:.2f} s, the controller {self.controller.source} {error}")

    def _ask(self, request: object) -> Any:
        if self._closed:
            raise BenchError("the drive has been closed")
        try:
            return self.host.ask(request)
        except InputError as error:
            raise InputError(f"{self.controller.source}: {error}") from None
        except BenchError as error:
            raise self.failure(error) from error

    def _unpacked(self) -> str:
        """A library is loaded where it lies, beside what it needs, unless that has changed."""
        own = self.controller
        if own.wiring is None:
            with suppress(OSError):
                if Path(own.path).read_bytes() == own.content:
                    return own.path
        folder = self.host.folder / "controller" / own.sha256[:16]
        library_path = folder / f"controller{SUFFIX}"
        if not folder.exists():
            shutil.rmtree(folder.parent, ignore_errors=True)
            folder.mkdir(parents=True)
            try:
                if own.wiring is None:
                    library_path.write_bytes(own.content)
                else:
                    import_fmpy(own.source).extract(io.BytesIO(own.content), folder)
            except Exception as error:  # FMPy raises nothing narrower.
                raise InputError(f"{own.source}: can't be unpacked: {error}") from None
        return str(folder if own.wiring else library_path)


class OwnLoop(Engine):
    """Runs whole blocks in the controller's process. What ran before a crash is still read."""

    def __init__(self, node: OwnNode, setup: Setup, keep_frames: bool) -> None:
        self._node, self._keep_frames = node, keep_frames
        self._rig = NativeRig(setup, library())
        if pump_library() is None:
            raise BenchError("the C compiler can't build the bench's loop; give --engine python")
        self._shared: Any = np.ndarray((), _SHARED, node.host.memory)
        fields: Any = _SHARED.fields
        cues, rows, log = (fields[name][1] for name in ("cues", "rows", "log"))
        off = int(Signal.CONTROLLER_OFF)
        layout = Layout(CUE_COUNT, SIGNAL_COUNT, off, cues, rows, log if keep_frames else 0)
        node.call("join", RigImage(*self._rig.image()), layout)

    def advance(self, first_tick: int, cues: Rows) -> Block:
        """Run until the cues end, the controller is reset, or a second has passed."""
        if self._shared is None:
            raise BenchError("the drive has been closed")
        shared, count = self._shared, min(len(cues), _BLOCK_TICKS)
        shared["done"][0] = 0
        shared["cues"][:count] = cues[:count]
        self.stopped = failed = None
        try:
            if trap := self._node.host.ask(("run", (count,))):
                self.stopped = TrapError(f"the compiled rig stopped: {TRAPS.get(trap, trap)}")
        except KeyboardInterrupt as interrupt:
            self.stopped = interrupt
        except BenchError as error:
            failed = error
        done = min(max(int(shared["done"][0]), 0), count)
        self._node.ticks = first_tick + done
        if failed:
            self.stopped = self._node.failure(failed)
        frames = _frames(shared["log"][:done], first_tick) if self._keep_frames else None
        return Block(shared["rows"][:done].copy(), frames)

    def replan(self) -> None:
        """Send the plan across."""
        self._rig.replan()
        self._node.call("replan", RigImage(*self._rig.image()).plan)

    def learned(self) -> None:
        """The bench can't see what it has learned."""

    def close(self) -> None:
        """End the controller's process."""
        self._shared = None
        self._node.close()


def _frames(log: Any, first_tick: int) -> Frames:
    places = np.arange(OUTBOX_FRAMES)
    used = places < log["count"][..., None]
    ticks = first_tick + np.arange(len(log), dtype=np.int64)
    slots = ticks[:, None, None] * SLOTS_PER_TICK + np.array([ANSWER_SLOT, 0])[:, None] + places
    frames = log["frames"][used]
    columns = (np.ascontiguousarray(frames[name]) for name in ("can_id", "length", "data"))
    return Frames(slots[used] * SLOT_US, *columns)
