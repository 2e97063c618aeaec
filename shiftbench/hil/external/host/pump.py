"""Runs whole blocks of ticks beside the controller, through pump.c."""

import ctypes
import struct
from ctypes import addressof, c_int32, c_void_p
from mmap import mmap
from typing import Any, NamedTuple

from shiftbench.errors import BenchError
from shiftbench.hil.external.host.library import ENDLESS, OUTBOX_FRAMES

_RESET_DUE = -1
_CONTROLLER_FAILED = -2
_FRAME = struct.Struct("=ii8s")
OUTBOX_BYTES = 4 + OUTBOX_FRAMES * _FRAME.size


class RigImage(NamedTuple):
    """The compiled rig at its start: its code, its records as bytes, and places within them."""

    library: str
    entry: str
    rig: bytes
    parameters: bytes
    plan: bytes
    row_offset: int
    outbox_offset: int


class Layout(NamedTuple):
    """Where a block lies in the shared memory. That begins with the count of finished ticks."""

    cue_count: int
    signal_count: int
    off_signal: int
    cues_offset: int
    rows_offset: int
    # For each tick, the frames that the plant heard and those that it sent. 0 keeps none.
    log_offset: int


class _Pump(ctypes.Structure):
    _fields_ = (
        *((name, c_void_p) for name in ("rig_tick", "tick", "receive", "step", "transmit")),
        *((name, c_void_p) for name in ("rig", "parameters", "plan", "row", "sent")),
        *((name, c_void_p) for name in ("done", "cues", "rows", "log")),
        *((name, c_int32) for name in ("cue_count", "signal_count", "off_signal", "off")),
        ("answer", ctypes.c_ubyte * OUTBOX_BYTES),
    )


class Pump:
    """The rig and a controller, joined."""

    def __init__(
        self, code: ctypes.CDLL, controller: Any, image: RigImage, layout: Layout, memory: mmap
    ) -> None:
        self._run, self._controller = code.pump_run, controller
        self._done = c_int32.from_buffer(memory)
        self._rig, self._parameters, self._plan = (
            ctypes.create_string_buffer(each) for each in (image.rig, image.parameters, image.plan)
        )
        self._sent = memoryview(self._rig).cast("B")[image.outbox_offset :]
        self._failure: Exception = BenchError(ENDLESS)
        self._callback = ctypes.CFUNCTYPE(c_int32)(self._tick)
        own = getattr(controller, "functions", None)
        functions = [None, *own] if own else [self._callback, None, None, None]
        rig, shared = addressof(self._rig), addressof(self._done)
        self._pump = _Pump(
            *(
                ctypes.cast(f, c_void_p)
                for f in (ctypes.CDLL(image.library)[image.entry], *functions)
            ),
            rig,
            addressof(self._parameters),
            addressof(self._plan),
            rig + image.row_offset,
            rig + image.outbox_offset,
            shared,
            shared + layout.cues_offset,
            shared + layout.rows_offset,
            shared + layout.log_offset if layout.log_offset else None,
            layout.cue_count,
            layout.signal_count,
            layout.off_signal,
        )
        self._answer = memoryview(self._pump.answer).cast("B")

    def run(self, count: int) -> int:
        """Run up to this many ticks. Return the reason for which the rig trapped, or 0."""
        status = int(self._run(ctypes.byref(self._pump), count))
        if status == _CONTROLLER_FAILED:
            raise self._failure
        if status == _RESET_DUE:
            self._controller.start()
        return max(status, 0)

    def replan(self, plan: bytes) -> None:
        """Overwrite the plan."""
        self._plan.raw = plan

    def _tick(self) -> int:
        try:
            (count,) = struct.unpack_from("i", self._sent)
            sent = _FRAME.iter_unpack(self._sent[4 : 4 + count * _FRAME.size])
            answer = self._controller.tick([(key, data[:length]) for key, length, data in sent])
            struct.pack_into("i", self._answer, 0, len(answer))
            for i, (key, data) in enumerate(answer):
                _FRAME.pack_into(self._answer, 4 + i * _FRAME.size, key, len(data), data)
        except Exception as error:  # C can't pass it on.
            self._failure = error
            return 1
        return 0
